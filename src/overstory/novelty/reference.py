"""The training rows that a model keeps, and a conformal p-value against them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from overstory.novelty.scores import NEIGHBORS, Known
from overstory.store.records import stored
from overstory.store.shapes import Sizes
from overstory.support.arrays import Array, Matrix
from overstory.tables.groups import folds_of
from overstory.tables.schema import Schema

_MOST_ROWS, _FEWEST_ROWS, _MOST_VALUES = 4000, 300, 1_000_000
_FOLDS = 5
#: The shares of the false alarms that each measure may raise.
_BUDGETS = np.array([0.7, 0.3])


def rows_to_keep(n_rows: int, values_a_row: int, seed: int) -> Array:
    count = int(np.clip(_MOST_VALUES // values_a_row, _FEWEST_ROWS, _MOST_ROWS))
    return np.sort(np.random.default_rng(seed).choice(n_rows, min(count, n_rows), replace=False))


@stored("Reference", "schema matrix positions groups sign")
@dataclass(frozen=True)
class Reference:
    """`matrix` has the training rows at `positions`, and `groups` their subjects.

    If a row is its relations to the training rows, `sign` is 1 for distances, and -1 for
    similarities. Otherwise it is 0.
    """

    schema: Schema
    matrix: Matrix
    positions: Array
    groups: Array | None
    sign: int

    @cached_property
    def known(self) -> Known:
        return Known.of(self.schema, self.matrix)

    @cached_property
    def _calibration(self) -> tuple[Known | None, Array]:
        """What new rows are scored against, and the kept rows' scores against others like it.

        Each fold is scaled, too, by the others alone, since a row never exceeds its own range.
        """
        if self.sign:
            return None, self.nearest(self.matrix, self.positions)[:, None]
        n_rows = len(self.positions)
        groups = (
            np.arange(n_rows) if self.groups is None or self.groups.max() < _FOLDS else self.groups
        )
        folds = folds_of(groups, _FOLDS, 0)
        others = {
            fold: Known(self.known.schema, self.matrix[folds != fold]) for fold in np.unique(folds)
        }
        return others[0], np.vstack(
            [one.scores(self.matrix[folds == fold]) for fold, one in others.items()]
        )

    def nearest(self, relations: Matrix, own: Array | None = None) -> Array:
        """Return the mean of each row's closest relations, but for that at its `own` position."""
        apart = self.sign * (
            sparse.csr_array(relations).toarray() if sparse.issparse(relations) else relations
        ).astype(float)
        if own is not None:
            apart[np.flatnonzero(own >= 0), own[own >= 0]] = np.inf
        k = min(NEIGHBORS, apart.shape[1] - 1)
        return np.partition(apart, k - 1, axis=1)[:, :k].mean(axis=1)

    def p_values(self, matrix: Matrix) -> Array:
        return self.judged(matrix)[1]

    def judged(self, matrix: Matrix) -> tuple[Array, Array]:
        """Return each row's outlier score, and the share of training rows that are as strange."""
        known, usual = self._calibration
        scores = self.nearest(matrix)[:, None] if known is None else known.scores(matrix)
        ordered = np.sort(usual, axis=0)

        def combined(own: Array, itself: int) -> Array:
            tails = [
                1 - itself + len(usual) - np.searchsorted(ordered[:, at], own[:, at])
                for at in range(own.shape[1])
            ]
            return (np.column_stack(tails) / _BUDGETS[: own.shape[1]]).min(axis=1)

        as_strange = np.searchsorted(np.sort(combined(usual, 1)), combined(scores, 0), "right")
        far, typical = scores[:, 0], np.median(usual[:, 0]) or usual[:, 0].mean() or 1
        far = typical / np.minimum(far, -1e-30) if self.sign < 0 else far / typical
        return far, np.maximum(as_strange, 1) / (len(usual) + 1)

    def check_against(self, sizes: Sizes) -> None:
        sizes.positions(self.positions, "rows", "kept")
        if isinstance(self.matrix, np.ndarray):
            sizes.array(self.matrix, "float", "kept", self.schema.width, finite=False)
        else:
            sizes.axis("kept", self.matrix.shape[0])
            sizes.axis(self.schema.width, self.matrix.shape[1])
        if self.groups is not None:
            sizes.positions(self.groups, "kept", "kept")
