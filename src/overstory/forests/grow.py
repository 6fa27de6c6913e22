"""Grow the forest behind a map."""

import math
import warnings
from typing import Any

import joblib
import numpy as np
from sklearn.base import clone
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

from overstory import progress
from overstory.arrays import Array, Matrix
from overstory.cluster.workers import is_spreading, tree_growers
from overstory.parallel import require_memory
from overstory.tables.target import Target


def count_rows(n_rows: int, per_split: int) -> int:
    """Return how many rows a tree learns from. Its cost is these times the variables a split."""
    return min(n_rows, int(np.clip(1_000_000 // per_split, 30_000, 100_000)))


def count_trees(n_rows: int, n_features: int, per_split: int) -> int:
    """Return enough trees for each variable to be tried at 100 roots, as far as time allows."""
    wanted = np.clip(100 * n_features / per_split, 300, 5000)
    affordable = min(2_500_000 / n_rows, 30_000_000 / (n_rows * per_split))
    return int(min(wanted, max(100, affordable)))


def default_forest(
    target: Target, n_features: int, n_estimators: int | str, max_features: int | float | str
) -> Any:
    """Return an unfitted forest. The variables per split are R's defaults, as in the paper."""
    n_rows = len(target.values)
    if max_features == "auto":
        # With one variable a split, the labels would have no say in which.
        max_features = max(2, n_features // 3 if target.classes is None else math.isqrt(n_features))
    if isinstance(max_features, str):
        per_split = {"sqrt": np.sqrt, "log2": np.log2}[max_features](n_features)
    else:
        per_split = max_features * n_features if isinstance(max_features, float) else max_features
    per_split = int(np.clip(per_split, 1, n_features))
    per_tree = count_rows(n_rows, per_split)
    settings = {
        "n_estimators": count_trees(n_rows, n_features, per_split)
        if n_estimators == "auto"
        else n_estimators,
        "max_features": per_split,
        "max_samples": per_tree if per_tree < n_rows else None,
    }
    if target.classes is not None and len(target.classes) > 2:
        _require_room(int(settings["n_estimators"] or 0), per_tree, len(target.classes))
        # Gini tends to peel off one class at a time. Entropy splits classes into like families,
        # which keeps more of the important variables in the map.
        return RandomForestClassifier(criterion="entropy", **settings)
    # A mean, or the share of one class in two, is better estimated from nodes of five rows.
    # Tiny tables would then have no splits.
    smallest_split = int(np.clip(n_rows // 5, 2, 6))
    kind = RandomForestRegressor if target.classes is None else RandomForestClassifier
    return kind(min_samples_split=smallest_split, **settings)


def _require_room(n_trees: int, n_rows: int, n_classes: int) -> None:
    """Every node holds a share for every class, and a node for four rows is usual."""
    n_nodes = max(n_rows // 4, n_classes)
    require_memory(
        8 * n_trees * n_nodes * n_classes,
        f"A forest for {n_classes:,} classes",
        "Lower --trees or --sample (in Python, n_estimators), or merge rare classes.",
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


def grow(forest: Any, X: Matrix, y: Array, n_jobs: int | None, seed: int) -> Any:
    """Return a fitted copy of `forest`."""
    forest = clone(forest).set_params(n_jobs=n_jobs)
    if forest.random_state is None:
        forest.set_params(random_state=seed)
    if not isinstance(X, np.ndarray):
        X = X.tocsc()

    # A warm start grows the same trees in batches, which is what lets a bar move.
    total, warm_start = forest.n_estimators, forest.warm_start
    batch = total
    if progress.is_shown() and not is_spreading():
        batch = max(total // 10, 4 * joblib.effective_n_jobs(n_jobs), 100_000 // len(y))
    with (
        progress.bar(f"Growing {total:,} trees", total) as advance,
        warnings.catch_warnings(),
        tree_growers(),
    ):
        warnings.filterwarnings("ignore", "The number of unique classes|class_weight presets")
        for done in range(0, total, batch):
            forest.set_params(n_estimators=min(done + batch, total), warm_start=True).fit(X, y)
            advance(batch)
    return forest.set_params(warm_start=warm_start)
