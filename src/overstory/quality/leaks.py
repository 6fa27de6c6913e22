"""Find a column that gives the target away."""

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from overstory.arrays import Array
from overstory.forests.defaults import labels_to_learn
from overstory.tables.target import Target

_ROWS_SAMPLED = 5000
_ROWS_NEEDED = 30
#: The share of the errors made by chance that one column must remove.
_GIVEAWAY = 0.99


def leaks_target(column: Array, target: Target) -> bool:
    """Tell whether one encoded column, alone, predicts the target."""
    column = column[target.labelled]
    rows = np.random.default_rng(0).permutation(len(column))[:_ROWS_SAMPLED]
    if len(rows) < _ROWS_NEEDED:
        return False
    x = rankdata(column[rows], "dense", nan_policy="omit")
    y = (labels_to_learn(target) if target.classes is None else target.values)[rows]
    half = len(rows) // 2
    # Missing values stand apart, as one more value.
    x = np.nan_to_num(x, nan=-len(rows))
    predicted = _by_nearest_value(x[:half], y[:half], x[half:], target.classes is not None)
    if target.classes is None:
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
