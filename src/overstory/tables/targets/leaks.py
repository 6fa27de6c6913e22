"""Find a column that gives the target away."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from overstory.errors import warn
from overstory.support.arrays import Array, Matrix, Table
from overstory.tables import stream
from overstory.tables.frames import as_table
from overstory.tables.sampling import subsample_rows
from overstory.tables.targets.base import Target

_ROWS_SCREENED = 400
_MOST_SUSPECTS = 5
_SPARSE_COLUMNS = 5000
_VALUES_AT_ONCE = 2**23
_ROWS_SAMPLED = 5000
_ROWS_NEEDED = 30
#: The share of the errors made by chance that one column must remove.
_GIVEAWAY = 0.99


def warn_of_leaks(
    X: Table, encode: Callable[[Table], Matrix], names: Sequence[str], target: Target
) -> None:
    """Warn of each column of `encode(X)` that, alone, predicts the target."""
    table, labelled = as_table(X), np.flatnonzero(target.labelled)
    known = replace(target, labelled=np.ones(len(labelled), bool), groups=None)
    y = target.values if target.classes is not None else target.standardised()

    def encoded(rows: Array) -> Matrix:
        return encode(stream.rows_of(table, labelled[rows]))

    rows = subsample_rows(len(y), _ROWS_SCREENED, known)
    rows = np.random.default_rng(0).permutation(rows)
    if not len(suspects := _suspects(encoded(rows), y[rows], target.classes is not None)):
        return
    rows = subsample_rows(len(y), _ROWS_SAMPLED, known)
    parts = np.array_split(rows, 1 + len(rows) * stream.values_a_row(table) // _VALUES_AT_ONCE)
    columns = np.vstack([_dense(encoded(part)[:, suspects]) for part in parts])
    for at, column in zip(suspects, columns.T, strict=True):
        if leaks_target(column, y[rows], target.classes is not None):
            warn(
                f"'{names[at]}' alone gives '{target.name}' away. If it is derived from the "
                "target, leave it out (with --drop)."
            )


def _dense(matrix: Matrix) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def _suspects(matrix: Matrix, y: Array, classify: bool) -> Array:
    """Return the columns in whose order the target changes least, and far less than at random."""
    columns = np.arange(matrix.shape[1])
    if not isinstance(matrix, np.ndarray):
        stored = np.bincount(matrix.indices, minlength=len(columns))
        columns = np.argsort(-stored, kind="stable")[:_SPARSE_COLUMNS]
        matrix = matrix[:, columns].toarray()

    def roughness(ordered: Array) -> Array:
        steps = np.diff(ordered, axis=-1)
        return np.mean(steps != 0 if classify else np.abs(steps), axis=-1)

    found = roughness(y[np.ascontiguousarray(matrix.T).argsort(kind="stable")])
    smoothest = np.argsort(found, kind="stable")[:_MOST_SUSPECTS]
    # With many classes, even rows in the target's own order often differ.
    least = roughness(np.sort(y))
    return columns[smoothest[found[smoothest] - least < (roughness(y) - least) / 2]]


def leaks_target(column: Array, y: Array, classify: bool) -> bool:
    """Tell whether one column of numbers predicts `y`, learning from half of the rows."""
    rows = np.random.default_rng(0).permutation(len(column))
    if len(rows) < _ROWS_NEEDED:
        return False
    x = rankdata(column[rows], "dense", nan_policy="omit")
    y, half = y[rows], len(rows) // 2
    # Missing values stand apart, as one more value.
    x = np.nan_to_num(x, nan=-len(rows))
    predicted = _by_nearest_value(x[:half], y[:half], x[half:], classify)
    if not classify:
        # Absolute errors, since a few extreme rows beyond the learnt range would swamp squares.
        errors, by_chance = np.abs(predicted - y[half:]), np.abs(y[half:] - np.median(y))
        return bool(
            np.median(errors) <= (1 - _GIVEAWAY) * np.median(by_chance)
            and errors.sum() < 0.1 * by_chance.sum()
        )
    wrong_by_chance = half - np.unique(y[half:], return_counts=True)[1].max()
    return bool(
        wrong_by_chance >= 5 and (predicted != y[half:]).sum() <= (1 - _GIVEAWAY) * wrong_by_chance
    )


def _by_nearest_value(x: Array, y: Array, asked: Array, classify: bool) -> Array:
    """Return the commonest class, or the mean, of the rows at the nearest value of `x`."""
    known = pd.DataFrame({"x": x, "y": y})
    if classify:
        known = known.value_counts().reset_index().drop_duplicates("x")
    answers = known.groupby("x")["y"].mean()
    halfway = (answers.index[1:] + answers.index[:-1]) / 2
    return answers.to_numpy()[np.searchsorted(halfway, asked)]
