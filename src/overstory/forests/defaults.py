"""The rules that shape the default forest."""

import numpy as np

from overstory.forests.hist.bagging import Settings
from overstory.forests.hist.screening import LONG_ROWS, is_worth_screening
from overstory.forests.objectives import Objective, objective_of
from overstory.support.arrays import Matrix
from overstory.tables.targets.base import Target


def count_trees(n_rows: int, n_features: int, per_split: int) -> int:
    """Return enough trees for each variable to be tried at 100 roots, as far as time allows."""
    wanted = np.clip(100 * n_features / per_split, 300, 5000)
    affordable = min(5_000_000 / n_rows, 60_000_000 / (n_rows * per_split))
    # The more rows each tree has learnt, the less another tree adds.
    affordable = min(affordable, 500 * (10_000 / n_rows) ** 2)
    return int(min(wanted, max(100, affordable)))


def _usual_per_split(objective: Objective, matrix: Matrix) -> int:
    n_rows, n_features = matrix.shape
    # With one variable a split, the labels would not affect which variable is chosen.
    usual = max(2, objective.usual_per_split(n_features))
    if objective.n_classes is None or not isinstance(matrix, np.ndarray) or n_rows > LONG_ROWS:
        return usual
    # On a short table, screening the usual draw loses accuracy. Screening twice as many columns
    # gains some, and is still quicker than scanning the usual draw.
    return 2 * usual if is_worth_screening(n_rows, objective.n_classes, 2 * usual) else usual


def default_settings(
    target: Target, matrix: Matrix, n_estimators: int | str, max_features: int | float | str
) -> Settings:
    """Return the settings, with "auto" and the other shorthands turned into numbers."""
    n_rows, n_features = len(target.values), matrix.shape[1]
    objective = objective_of(target)
    if max_features == "auto":
        max_features = _usual_per_split(objective, matrix)
    if isinstance(max_features, str):
        per_split = {"sqrt": np.sqrt, "log2": np.log2}[max_features](n_features)
    elif isinstance(max_features, float):
        per_split = max_features * n_features
    else:
        per_split = max_features
    per_split = int(np.clip(per_split, 1, n_features))
    if isinstance(n_estimators, str):
        n_estimators = count_trees(n_rows, n_features, per_split)
    return Settings(int(n_estimators), per_split, objective.smallest_split())
