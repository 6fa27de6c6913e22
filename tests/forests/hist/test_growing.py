import numpy as np
import pytest
from scipy import sparse
from scipy.stats import entropy
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import balanced_accuracy_score

from overstory.forests.flat import LEAF, find_leaves
from overstory.forests.hist.bagging import Settings, grow_forest
from overstory.kernels import ForestKernel
from overstory.runtime import parallel


def loss(y, weights, n_classes):
    if not weights.any():
        return np.inf
    if n_classes is None:
        return weights @ (y - np.average(y, weights=weights)) ** 2
    shares = np.bincount(y, weights) / weights.sum()
    return weights.sum() * (entropy(shares, base=2) if n_classes > 2 else 1 - shares @ shares)


def cost(y, weights, right, n_classes):
    """Return the loss of a cut's two sides, with the penalty for the classes that it divides."""
    total = loss(y, weights * right, n_classes) + loss(y, weights * ~right, n_classes)
    if (n_classes or 0) > 2:
        total += np.log2(n_classes) * len(np.intersect1d(y[right], y[~right]))
    return total


def least_loss(X, y, weights, n_classes):
    """Try every cut of every column, with the missing values on each side."""
    sides = [
        (column <= cut) | (np.isnan(column) & missing_left)
        for column in X.T
        for cut in np.unique(column)
        for missing_left in (False, True)[: 1 + np.isnan(column).any()]
    ]
    return min(cost(y, weights, side, n_classes) for side in sides)


def table(rng, kind, n_rows):
    X = np.column_stack([rng.normal(size=(n_rows, 2)), rng.integers(4, size=n_rows)])
    score = X @ [1, -1, 0.5] + rng.normal(size=n_rows) / 2
    if kind != "dense":
        X[rng.random(X.shape) < [0.1, 0.85, 0.4]] = np.nan if kind == "missing" else 0
    X = X.astype(np.float32)
    return X, sparse.csr_array(X) if kind == "sparse" else X, score


@pytest.mark.parametrize("n_classes", [None, 2, 4])
@pytest.mark.parametrize("kind", ["dense", "missing", "sparse"])
def test_every_split_is_as_good_as_an_exhaustive_search_finds(rng, kind, n_classes):
    X, matrix, y = table(rng, kind, 240)
    if n_classes:
        y = np.argsort(np.argsort(y)) * n_classes // len(y)
    grown = grow_forest(matrix, y, n_classes, np.arange(len(y)), Settings(1, 3, 6), 0)
    flat, counts = grown.flat, grown.counts[:, 0].astype(float)
    waiting, n_splits = [(0, np.flatnonzero(counts))], 0
    for node, rows in waiting:
        own = loss(y[rows], counts[rows], n_classes)
        assert grown.losses[node] == pytest.approx(own, abs=1e-4)
        if flat.feature[node] == LEAF:
            alike = len(np.unique(np.nan_to_num(X[rows], nan=99), axis=0)) == 1
            assert len(rows) < 6 or own < 1e-9 or alike
            wanted = np.eye(n_classes)[y[rows]] if n_classes else y[rows, None]
            value = grown.leaf_values[[flat.children[node, 0]]].toarray()[0]
            np.testing.assert_allclose(value, np.average(wanted, 0, counts[rows]), atol=1e-12)
            continue
        column = X[rows, flat.feature[node]]
        right = (
            np.where(np.isnan(column), flat.missing_child[node], column > flat.threshold[node]) > 0
        )
        best = least_loss(X[rows], y[rows], counts[rows], n_classes)
        assert cost(y[rows], counts[rows], right, n_classes) == pytest.approx(best, abs=1e-3)
        if np.isfinite(flat.threshold[node]):
            halfway = (np.nanmax(column[~right]) + np.nanmin(column[right])) / 2
            assert flat.threshold[node] == pytest.approx(halfway, abs=1e-6)
        waiting += zip(flat.children[node], (rows[~right], rows[right]), strict=True)
        n_splits += 1
    assert n_splits > 10


@pytest.mark.parametrize("n_classes", [None, 2, 300])
@pytest.mark.parametrize(
    ("kind", "n_rows"), [("missing", 3000), ("sparse", 3000), ("dense", 70_000)]
)
def test_rows_follow_their_thresholds_whatever_the_threads(rng, kind, n_rows, n_classes):
    _, matrix, y = table(rng, kind, n_rows)
    y = np.argsort(np.argsort(y)) * n_classes // len(y) if n_classes else y
    units = np.where(np.arange(n_rows) % 10, np.arange(n_rows), -1)
    found = []
    for n_jobs in (1, 3):
        with parallel.threads(n_jobs):
            found.append(grow_forest(matrix, y, n_classes, units, Settings(3, 2, 2), 0))
    np.testing.assert_array_equal(found[0].leaves, find_leaves(found[0].flat, matrix))
    assert not found[0].counts[::10].any()
    for one, other in zip(found[0].flat, found[1].flat, strict=True):
        np.testing.assert_array_equal(one, other)


@pytest.mark.parametrize("n_common", [1, 3])
def test_a_rare_class_in_a_narrow_band_of_a_skewed_column_is_found(rng, n_common):
    X = rng.lognormal(0, 3, (12_000, 4))
    low, high = np.quantile(X[:, 0], [0.9, 0.905])
    y = np.where(
        (low < X[:, 0]) & (X[:, 0] < high), n_common, (X[:, 1] ** 0.3).astype(int) % n_common
    )
    ours = ForestKernel(40).fit(X, y).out_of_bag_predictions()
    theirs = RandomForestClassifier(40, oob_score=True, random_state=0).fit(X, y)
    expected = balanced_accuracy_score(y, theirs.oob_decision_function_.argmax(axis=1))
    assert balanced_accuracy_score(y, ours) > max(expected - 0.015, 0.9)


@pytest.mark.parametrize("weighted", [False, True])
def test_many_classes_that_each_have_a_marker_column_are_told_apart(rng, weighted):
    y = rng.integers(70, size=3500)
    X = (4.5 * np.eye(70)[y] + rng.normal(size=(3500, 70))).astype(np.float32)
    units = np.where(np.arange(3500) < 3000, np.arange(3500), -1)
    weights = rng.uniform(0.05, 1, 3500) if weighted else None
    grown = grow_forest(X, y, 70, units, Settings(60, 8, 2), 0, weights=weights)
    votes = sum(grown.leaf_values[leaves] for leaves in grown.leaves[3000:].T)
    assert (votes.toarray().argmax(axis=1) == y[3000:]).mean() > 0.9


@pytest.mark.parametrize("n_classes", [3, 12])
@pytest.mark.parametrize("signs", [[1], [1, -1]])
def test_a_long_chain_of_sparse_splits_is_the_tree_of_the_same_rows_held_densely(
    rng, n_classes, signs
):
    X = (rng.random((600, 150)) < 0.02) * rng.integers(1, 4, (600, 150)) * rng.choice(signs, 150)
    X = X.astype(np.float32)
    y = np.abs(X @ rng.integers(n_classes, size=150) + (rng.random(600) < 0.1)) % n_classes
    dense, held_sparse = (
        grow_forest(matrix, y, n_classes, np.arange(600), Settings(5, 12, 2), 0)
        for matrix in (X, sparse.csr_array(X))
    )
    np.testing.assert_array_equal(held_sparse.leaves, find_leaves(held_sparse.flat, X))
    np.testing.assert_array_equal(
        held_sparse.leaves, find_leaves(held_sparse.flat, sparse.csr_array(X))
    )
    if signs == [1]:  # Negative values are scanned in the other order, which breaks ties otherwise.
        for ours, wanted in zip(held_sparse.flat, dense.flat, strict=True):
            np.testing.assert_array_equal(ours, wanted)
        np.testing.assert_array_equal(held_sparse.losses, dense.losses)
        assert (held_sparse.leaf_values != dense.leaf_values).nnz == 0
