"""Find a column that gives the target away."""

import numpy as np
from scipy.stats import rankdata
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from overstory.arrays import Array
from overstory.forests.defaults import labels_to_learn
from overstory.tables.target import Target

_ROWS_SAMPLED = 5000
_ROWS_NEEDED = 30
#: The share of the errors made by chance that one column must remove.
_GIVEAWAY = 0.99


def gives_away(column: Array, target: Target) -> bool:
    """Tell whether one encoded column, alone, predicts the target."""
    column = column[target.labelled]
    rows = np.random.default_rng(0).permutation(len(column))[:_ROWS_SAMPLED]
    if len(rows) < _ROWS_NEEDED:
        return False
    x, y = (
        rankdata(column[rows], "dense", nan_policy="omit")[:, None],
        labels_to_learn(target)[rows],
    )
    half = len(rows) // 2
    tree = DecisionTreeRegressor if target.classes is None else DecisionTreeClassifier
    predicted = tree(random_state=0).fit(x[:half], y[:half]).predict(x[half:])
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
