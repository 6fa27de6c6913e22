from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.datasets import load_wine
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.tree import DecisionTreeRegressor

import overstory as ov
from overstory.forests.ensemble import Ensemble
from overstory.forests.features import Encoder, named_features
from overstory.forests.flat import join
from overstory.forests.paths.forest_paths import ForestPaths


def listed(forest):
    """Every path from a root to a leaf, as (its tree, its nodes)."""
    for estimator in forest.estimators_:
        tree, waiting = estimator.tree_, [[0]]
        while waiting:
            nodes = waiting.pop()
            below = tree.children_left[nodes[-1]], tree.children_right[nodes[-1]]
            if below[0] < 0:
                yield tree, nodes
            else:
                waiting += [[*nodes, child] for child in below]


def taken(forest, X):
    for estimator in forest.estimators_:
        for row in estimator.decision_path(X).tolil().rows:
            yield estimator.tree_, row


def brute_links(paths):
    names = [[f"x{tree.feature[node]}" for node in nodes[:-1]] for tree, nodes in paths]
    depth = max(1, *map(len, names))
    padded = [path + [None] * (depth + 1 - len(path)) for path in names]
    return Counter((at + 1, *path[at : at + 2]) for path in padded for at in range(depth))


def as_counter(frame):
    rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
    return Counter({tuple(row[:-1]): row[-1] for row in rows})


def grown(seed, n_rows=60, n_trees=5):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n_rows, 4)).astype(np.float32)
    y = (X[:, 0] + rng.normal(size=n_rows) > 0).astype(int) + (X[:, 1] > 1)
    return X, RandomForestClassifier(n_trees, random_state=seed).fit(X, y)


@given(st.integers(0, 10_000), st.integers(3, 80))
def test_counts_equal_a_listing_of_the_paths(seed, n_rows):
    X, forest = grown(seed, n_rows)
    paths = ov.forest_paths(forest)
    assert as_counter(paths.links) == brute_links(listed(forest))
    assert as_counter(paths.weighted_by(X[::3]).links) == brute_links(taken(forest, X[::3]))


def test_the_worked_case():
    """The trees A(T, B(T, A(T, T))) and B(T, T)."""
    below = [(1, 2), (-1, -1), (3, 4), (-1, -1), (5, 6), (-1, -1), (-1, -1)]
    below += [(1, 2), (-1, -1), (-1, -1)]
    splits = np.array([0, 0, 1, 0, 0, 0, 0, 1, 0, 0])
    flat = join(np.array([7, 3]), np.array(below), splits, np.zeros(10), np.zeros(10))
    features = named_features("AB", 2)
    ensemble = Ensemble(flat, features, Encoder(features, False), np.ones((6, 1)), splits, None, 0)
    assert as_counter(ForestPaths(ensemble, np.ones(6, int), None, "paths").links) == {
        **{(1, "A", None): 1, (1, "A", "B"): 3, (1, "B", None): 2},
        **{(2, None, None): 3, (2, "B", None): 1, (2, "B", "A"): 2},
        **{(3, None, None): 4, (3, "A", None): 2},
    }


def test_flow_is_conserved_and_max_rank_only_cuts():
    _, forest = grown(0, 300, 20)
    paths = ov.forest_paths(forest)
    links, blocks = paths.links, as_counter(paths.blocks)
    assert set(links.groupby("rank")["count"].sum()) == {len(list(listed(forest)))} == {paths.total}
    for (rank, feature), count in blocks.items():
        for end, step in (("source", rank), ("target", rank - 1)):
            own = links[(links["rank"] == step) & (links[end].fillna("") == (feature or ""))]
            assert own["count"].sum() == count or step in (0, links["rank"].max() + 1)
    cut = ov.forest_paths(forest, max_rank=3)
    assert as_counter(cut.links) == as_counter(links[links["rank"] <= 3])
    assert cut.blocks["rank"].max() == 3


def test_classes_and_trees_part_the_paths():
    _, forest = grown(1)
    paths = ov.forest_paths(forest)
    for label in forest.classes_:
        own = [(t, nodes) for t, nodes in listed(forest) if t.value[nodes[-1]].argmax() == label]
        assert as_counter(paths.of_class(label).links) == brute_links(own)
    third = [path for path in listed(forest) if path[0] is forest.estimators_[2].tree_]
    assert as_counter(paths.of_tree(2).links) == brute_links(third)


def test_single_leaves_and_a_feature_named_terminus():
    X = pd.DataFrame({"Terminus": [0.0, 1, 2, 3], "leaf": 0.0})
    stump = ov.forest_paths(DecisionTreeRegressor().fit(X, np.ones(4)))
    assert as_counter(stump.links) == {(1, None, None): 1}
    assert stump.chains().empty
    paths = ov.forest_paths(DecisionTreeRegressor().fit(X, [0, 0, 1, 1]))
    assert as_counter(paths.links) == {(1, "Terminus", None): 2}


@pytest.mark.parametrize("length", [2, 3, 4])
def test_chains_are_runs_that_trees_really_hold(length):
    _, forest = grown(2, 200)
    runs = Counter()
    for tree, nodes in listed(forest):
        names = [f"x{tree.feature[node]}" for node in nodes[:-1]]
        runs.update(tuple(names[at : at + length]) for at in range(len(names)))
    found = ov.forest_paths(forest).chains(length).drop(columns=["places", "gain"])
    assert as_counter(found) == {run: n for run, n in runs.items() if len(set(run)) == length}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rule", ["all", "product"])
def test_a_planted_interaction_ranks_first(seed, rule):
    rng = np.random.default_rng(seed)
    X = rng.uniform(-1, 1, (1500, 20))
    signal = (X[:, [3, 8, 15]] > -0.3).all(axis=1) if rule == "all" else None
    y = np.prod(X[:, [3, 8, 15]] + 1, axis=1) > 0.5 if signal is None else signal
    y = y ^ (rng.random(len(y)) < 0.05)
    paths = ov.forest_paths(RandomForestClassifier(50, random_state=seed).fit(X, y))
    for ordered in (True, False):
        assert set(paths.chains(3, ordered=ordered).iloc[0, :3]) == {"x3", "x8", "x15"}


def test_the_heatmap_finds_a_pair_that_matters_only_together(rng):
    X = rng.normal(size=(1500, 8))
    y = X[:, 0] + X[:, 1] + 3 * (X[:, 2] > 0) * X[:, 3]
    forest = RandomForestRegressor(60, max_features=3, min_samples_leaf=10, random_state=0)
    found = ov.forest_paths(forest.fit(X, y)).interactions()
    assert set(found.stack().idxmax()) == {"x2", "x3"}
    pd.testing.assert_frame_equal(found, found.T)


def test_thresholds_and_rows_through_a_link():
    X, forest = grown(3, 200, 20)
    paths, cuts = ov.forest_paths(forest), Counter()
    for tree, nodes in listed(forest):
        if len(nodes) > 2 and tree.feature[nodes[1]] == 0:
            cuts[tree.threshold[nodes[1]]] += 1
    found = paths.thresholds(2, "x0")
    np.testing.assert_allclose(found, sorted(cuts.items()), rtol=1e-6)

    down = [[tree.feature[n] for n in nodes[1:3]] == [0, 1] for tree, nodes in taken(forest, X)]
    expected = np.reshape(down, (20, -1)).sum(axis=0)
    assert expected.any()
    np.testing.assert_array_equal(paths.rows_through(X, 2, "x0", "x1"), expected)


def test_partial_dependence_is_the_mean_prediction_with_the_column_held():
    X, forest = grown(4)
    found = ov.forest_paths(forest).partial_dependence(X, "x1")
    held = np.arange(X.shape[1]) == 1
    expected = [forest.predict_proba(np.where(held, at, X)).mean(axis=0) for at in found.index]
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_prototypes_are_typical_of_their_class():
    X, y = load_wine(return_X_y=True, as_frame=True)
    forest = RandomForestClassifier(50, random_state=0).fit(X, y)
    found = ov.forest_paths(forest).prototypes(X)
    assert forest.predict(found.xs("50%", level=1)).tolist() == [0, 1, 2]
    assert (found.xs("25%", level=1) <= found.xs("75%", level=1)).all(axis=None)


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda paths: paths.of_class("maybe"), "no class 'maybe'"),
        (lambda paths: paths.of_tree(5), "from 0 to 4"),
        (lambda paths: paths.chains(1), "length must be"),
        (lambda paths: paths.thresholds(1, "x9"), "no feature 'x9'"),
        (lambda paths: paths.weighted_by(np.ones((2, 3))), "fitted on 4 columns"),
    ],
)
def test_bad_requests_are_named(ask, cause):
    with pytest.raises(ov.InputError, match=cause):
        ask(ov.forest_paths(grown(0)[1]))
