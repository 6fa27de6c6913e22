import numpy as np
import pytest
from scipy import sparse
from sklearn.ensemble import ExtraTreesRegressor, RandomForestClassifier

from overstory.forests import packed
from overstory.forests.flat import LEAF, find_leaves, flatten


def nodes_reached(forest, X):
    flat = flatten(forest)
    return np.flatnonzero(flat.feature == LEAF)[find_leaves(flat, X)] - flat.roots


@pytest.mark.parametrize("kind", [RandomForestClassifier, ExtraTreesRegressor])
@pytest.mark.parametrize("form", ["dense", "gaps", "sparse"])
def test_rows_reach_the_same_leaves_as_in_scikit_learn(kind, form, rng):
    X = rng.normal(size=(1500, 6)).astype(np.float32)
    y = X[:, 0] + X[:, 1] > 0
    if form != "dense":
        X[rng.random(X.shape) < 0.4] = np.nan if form == "gaps" else 0
    X = sparse.csr_array(X) if form == "sparse" else X
    forest = kind(8, random_state=0).fit(X[:300], y[:300])
    np.testing.assert_array_equal(nodes_reached(forest, X), forest.apply(X))


def test_a_threshold_between_adjacent_floats():
    X = np.array([[1e7 + step] for step in range(8)], np.float32)
    forest = RandomForestClassifier(1, bootstrap=False).fit(X, [0, 1] * 4)
    assert len(np.unique(forest.apply(X))) == 8
    np.testing.assert_array_equal(nodes_reached(forest, X), forest.apply(X))


def test_a_tree_of_one_leaf():
    X = np.zeros((4, 1), np.float32)
    assert not nodes_reached(RandomForestClassifier(2).fit(X, [0, 1, 0, 1]), X).any()


def test_the_packed_walk_finds_the_same_leaves(rng, monkeypatch):
    X = rng.normal(size=(5000, 4)).astype(np.float32)
    X[rng.random(X.shape) < 0.1] = np.nan
    y = np.arange(len(X)) < 2  # so that some trees are a single leaf
    forest = flatten(RandomForestClassifier(37, random_state=0).fit(X[:300], y[:300]))
    expected = find_leaves(forest, X)
    monkeypatch.setattr("overstory.forests.flat._WORTH_PACKING", 0)
    assert (forest.feature[forest.roots] < 0).any()
    np.testing.assert_array_equal(find_leaves(forest, X), expected)


def test_the_packed_walk_reads_sets_of_any_spread(rng, monkeypatch):
    X = rng.integers(-3, [5, 200, 100_000], (3000, 3)).astype(np.float32)
    forest = flatten(RandomForestClassifier(20, random_state=0).fit(X, rng.integers(2, size=3000)))
    sets = {
        int(node): np.unique(rng.choice(X[:, forest.feature[node]], rng.integers(0, 400)))
        for node in np.flatnonzero(forest.feature >= 0)[::2]
    }
    sizes = np.zeros(len(forest.feature) + 1, np.int32)
    sizes[np.array(list(sets)) + 1] = [len(codes) for codes in sets.values()]
    codes = np.concatenate(list(sets.values())).astype(np.int32)
    forest = forest._replace(set_starts=sizes.cumsum(dtype=np.int32), set_codes=codes)
    odd = rng.random(X.shape) < 0.1
    X[odd] = rng.choice([np.nan, 3e38, -3e38, 2.5, -0.5], odd.sum())
    expected = find_leaves(forest, X)
    monkeypatch.setattr("overstory.forests.flat._WORTH_PACKING", 0)
    np.testing.assert_array_equal(find_leaves(forest, X), expected)
    assert packed.is_packed(forest.roots)
