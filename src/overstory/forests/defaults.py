"""The rules that shape the default forest."""

import math

import numpy as np

from overstory.forests.hist.bagging import Settings
from overstory.support.arrays import Array
from overstory.tables.targets.base import Target


def count_trees(n_rows: int, n_features: int, per_split: int) -> int:
    """Return enough trees for each variable to be tried at 100 roots, as far as time allows."""
    wanted = np.clip(100 * n_features / per_split, 300, 5000)
    affordable = min(5_000_000 / n_rows, 60_000_000 / (n_rows * per_split))
    return int(min(wanted, max(100, affordable)))


def default_settings(
    target: Target, n_features: int, n_estimators: int | str, max_features: int | float | str
) -> Settings:
    """The variables a split are R's defaults, as in the paper."""
    n_rows = len(target.values)
    if max_features == "auto":
        # With one variable a split, the labels would have no say in which.
        max_features = max(2, n_features // 3 if target.classes is None else math.isqrt(n_features))
    if isinstance(max_features, str):
        per_split = {"sqrt": np.sqrt, "log2": np.log2}[max_features](n_features)
    else:
        per_split = max_features * n_features if isinstance(max_features, float) else max_features
    per_split = int(np.clip(per_split, 1, n_features))
    if isinstance(n_estimators, str):
        n_estimators = count_trees(n_rows, n_features, per_split)
    # A mean, or the share of one class in two, is better estimated from nodes of five rows.
    # Tiny tables would then have no splits.
    many_classes = target.classes is not None and len(target.classes) > 2
    return Settings(
        int(n_estimators), per_split, 2 if many_classes else int(np.clip(n_rows // 5, 2, 6))
    )


def labels_to_learn(target: Target) -> Array:
    """Return the target in a form that scikit-learn's trees take and can split on."""
    if target.classes is None:
        # Trees stop at a variance of 1e-16, found from sums of squares that must not overflow.
        centre, spread = np.median(target.values), np.ptp(target.values / 2)
        usable = 1e-4 < spread < 1e50 and abs(centre) < 1e4 * spread
        return target.values if usable else (target.values - centre) / spread
    classes = target.classes
    whole = classes.dtype.kind in "biu" or (classes.dtype.kind == "f" and not (classes % 1).any())
    return (classes if whole else classes.astype(str))[target.values]
