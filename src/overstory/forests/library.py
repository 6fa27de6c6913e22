"""A user's own scikit-learn forest: fit a copy of it, and read its bags."""

import warnings
from typing import Any

import joblib
import numpy as np
from sklearn.base import clone

from overstory.errors import InputError
from overstory.runtime import progress
from overstory.support.arrays import Array, Matrix


def fit_copy(forest: Any, X: Matrix, y: Array, n_jobs: int | None, seed: int) -> Any:
    """Return a fitted copy of `forest`."""
    forest = clone(forest).set_params(n_jobs=n_jobs)
    if forest.random_state is None:
        forest.set_params(random_state=seed)
    if not isinstance(X, np.ndarray):
        X = X.tocsc()

    # A warm start grows the same trees in batches, which is what lets a bar move.
    total, warm_start = forest.n_estimators, forest.warm_start
    batch = total
    if progress.is_shown():
        batch = max(total // 10, 4 * joblib.effective_n_jobs(n_jobs), 100_000 // len(y))
    with (
        progress.bar(f"Growing {total:,} trees", total) as advance,
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "The number of unique classes|class_weight presets")
        for done in range(0, total, batch):
            forest.set_params(n_estimators=min(done + batch, total), warm_start=True).fit(X, y)
            advance(batch)
    return forest.set_params(warm_start=warm_start)


def bag_counts(forest: Any, n_rows: int) -> Array:
    """Return how often each tree (axis 1) drew each training row (axis 0)."""
    counts = np.zeros((len(forest), n_rows), np.uint8)
    for tree, drawn in enumerate(forest.estimators_samples_):
        counts[tree] = np.minimum(np.bincount(drawn, minlength=n_rows)[:n_rows], 255)
    return np.ascontiguousarray(counts.T)


def require_training_rows(forest: Any, X: Matrix, leaves: Array, counts: Array) -> None:
    """Refuse rows other than those on which a forest was fitted elsewhere.

    A forest does not keep its rows, so they are checked against what it does keep: the number
    of rows in each leaf. With no bootstrap, nothing depends on them.
    """
    has_missing = np.isnan(X if isinstance(X, np.ndarray) else X.data).any()
    for tree, estimator in enumerate(forest.estimators_[:5] if forest.bootstrap else []):
        sizes = estimator.tree_.n_node_samples[estimator.tree_.children_left < 0].astype(int)
        own = leaves[:, tree] - sum(one.tree_.n_leaves for one in forest.estimators_[:tree])
        drawn = counts[:, tree] > 0
        found, by_chance = (
            np.bincount(own[bag], minlength=len(sizes)) for bag in (drawn, np.roll(drawn, 1))
        )
        # Before 1.9, a tree does not count rows of weight 0, and may miscount those with NaN.
        lacking = [np.maximum(sizes - one, 0).sum() for one in (found, by_chance)]
        miscounted = (has_missing or sizes.sum() < drawn.sum()) and lacking[0] <= lacking[1] / 2
        if not (np.array_equal(found, sizes) or miscounted):
            raise InputError(
                "The forest was not fitted on these labelled rows in this order, so its "
                "out-of-bag rows are unknown. Pass its own training rows here and the others to "
                "transform, or pass the forest unfitted."
            )
