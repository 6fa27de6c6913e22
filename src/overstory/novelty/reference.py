"""The training rows that a model keeps, and a conformal p-value against them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from overstory.novelty.order import Clocks, follow_each_other
from overstory.novelty.scores import NEIGHBORS, Known
from overstory.runtime import progress
from overstory.store.records import stored
from overstory.store.shapes import Sizes
from overstory.support.arrays import Array, Matrix
from overstory.tables.groups import folds_of, with_copies
from overstory.tables.schema import Schema

_MOST_ROWS = 4000
_FEWEST_ROWS = 300
_MOST_VALUES = 1_000_000
_FOLDS = 5
#: A time series is cut into so many runs.
_RUNS = 10
#: The shares of the false alarms that go to the two measures of `Known.scores`.
_BUDGETS = np.array([0.7, 0.3])


def rows_to_keep(n_rows: int, values_a_row: int, seed: int) -> Array:
    """Return the positions of the training rows that a model keeps. Wide tables keep fewer."""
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
        """The rows that new ones are scored against, and the kept rows' out-of-fold scores.

        Each fold is scaled, too, by the others alone, since a row never exceeds its own range.
        """
        if self.sign:
            return None, self.nearest(self.matrix, self.positions)[:, None]
        matrix = self._clocks.stopped(self.matrix)
        folds = self._folds(matrix)
        outside_fold = {
            fold: Known(self.known.schema, matrix[folds != fold]) for fold in np.unique(folds)
        }
        scores = [known.scores(matrix[folds == fold]) for fold, known in outside_fold.items()]
        return outside_fold[0], np.vstack(scores)

    @cached_property
    def _clocks(self) -> Clocks:
        return Clocks.of(self.known.schema, self.matrix)

    def _folds(self, matrix: Matrix) -> Array:
        """Deal the rows so that each is as new to the other folds as a later row will be.

        Groups and copies stay together, and so do runs of rows that follow each other.
        """
        n_rows = matrix.shape[0]
        groups = with_copies(self.groups, matrix, None)
        if groups is None or groups.max() < _FOLDS:
            groups = np.arange(n_rows)
        # Groups are numbered in the order of their first rows.
        first_rows = np.unique(groups, return_index=True)[1]
        with progress.hidden():
            is_series = follow_each_other(Known(self.known.schema, matrix[first_rows]).points)
        if not is_series:
            return folds_of(groups, _FOLDS, 0)
        return groups * _RUNS // len(first_rows) % _FOLDS

    def nearest(self, relations: Matrix, positions: Array | None = None) -> Array:
        """Return the mean of each row's closest relations, without that at its `positions`."""
        if sparse.issparse(relations):
            relations = sparse.csr_array(relations).toarray()
        apart = self.sign * relations.astype(float)
        if positions is not None:
            apart[np.flatnonzero(positions >= 0), positions[positions >= 0]] = np.inf
        k = min(NEIGHBORS, apart.shape[1] - 1)
        return np.partition(apart, k - 1, axis=1)[:, :k].mean(axis=1)

    def p_values(self, matrix: Matrix) -> Array:
        return self.judged(matrix)[1]

    def judged(self, matrix: Matrix) -> tuple[Array, Array]:
        """Return each row's outlier score, and the share of training rows that are as strange."""
        known, usual = self._calibration
        if known is None:
            scores = self.nearest(matrix)[:, None]
        else:
            scores = known.scores(self._clocks.stopped(matrix))
        ordered = np.sort(usual, axis=0)

        def combined_rank(measures: Array, is_new: bool) -> Array:
            """Return each row's best rank by any measure, over its budget. Low is strange."""
            n_measures = measures.shape[1]
            n_ranked = len(usual) + 1 if is_new else len(usual)
            ranks = [
                n_ranked - np.searchsorted(ordered[:, at], measures[:, at])
                for at in range(n_measures)
            ]
            return (np.column_stack(ranks) / _BUDGETS[:n_measures]).min(axis=1)

        usual_ranks = np.sort(combined_rank(usual, is_new=False))
        as_strange = np.searchsorted(usual_ranks, combined_rank(scores, is_new=True), "right")
        distances = scores[:, 0]
        typical = np.median(usual[:, 0]) or usual[:, 0].mean() or 1
        distances = (
            typical / np.minimum(distances, -1e-30) if self.sign < 0 else distances / typical
        )
        return distances, np.maximum(as_strange, 1) / (len(usual) + 1)

    def check_against(self, sizes: Sizes) -> None:
        sizes.positions(self.positions, "rows", "kept")
        if isinstance(self.matrix, np.ndarray):
            sizes.array(self.matrix, "float", "kept", self.schema.width, finite=False)
        else:
            sizes.axis("kept", self.matrix.shape[0])
            sizes.axis(self.schema.width, self.matrix.shape[1])
        if self.groups is not None:
            sizes.positions(self.groups, "kept", "kept")
