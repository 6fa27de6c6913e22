"""The rules that shape the default forest."""

import numpy as np

from overstory.forests.hist.bagging import Settings
from overstory.forests.objectives import objective_of
from overstory.tables.targets.base import Target


def count_trees(n_rows: int, n_features: int, per_split: int) -> int:
    """Return enough trees for each variable to be tried at 100 roots, as far as time allows."""
    wanted = np.clip(100 * n_features / per_split, 300, 5000)
    affordable = min(5_000_000 / n_rows, 60_000_000 / (n_rows * per_split))
    # The more rows each tree has learnt, the less another tree adds.
    affordable = min(affordable, 500 * (10_000 / n_rows) ** 2)
    return int(min(wanted, max(100, affordable)))


def default_settings(
    target: Target, n_features: int, n_estimators: int | str, max_features: int | float | str
) -> Settings:
    """Return the settings, with "auto" and the other shorthands turned into numbers."""
    n_rows = len(target.values)
    objective = objective_of(target)
    if max_features == "auto":
        # With one variable a split, the labels would not affect which variable is chosen.
        max_features = max(2, objective.usual_per_split(n_features))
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
