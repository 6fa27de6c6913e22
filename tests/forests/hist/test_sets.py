import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import overstory as ov
from overstory.forests.flat import find_leaves, flatten
from overstory.forests.hist import export
from overstory.forests.hist.bagging import Settings, grow_forest
from overstory.kernels import ForestKernel
from overstory.runtime import parallel


def shops(rng, n_rows, n_shops, n_classes):
    """Return a table whose shop settles the target, in no order of its spelling."""
    shop = rng.integers(n_shops, size=n_rows)
    effects = rng.permutation(n_shops)
    X = pd.DataFrame(rng.normal(size=(n_rows, 6))).add_prefix("noise ")
    X["shop"] = [f"shop {at:03}" for at in shop]
    X["open"] = rng.choice(["yes", "no"], n_rows)
    if n_classes:
        return X, (effects[shop] % n_classes).astype(str)
    return X, effects[shop] / n_shops + rng.normal(size=n_rows) / 20


@pytest.mark.parametrize("n_classes", [None, 2, 8])
def test_levels_are_grouped_however_they_are_spelt(rng, n_classes):
    assert ForestKernel(60).fit(*shops(rng, 1000, 60, n_classes)).oob_score_ > 0.9


@pytest.mark.parametrize("n_classes", [None, 2, 5])
def test_a_noise_column_of_many_levels_is_no_more_tempting_than_numbers(rng, n_classes):
    X = np.column_stack([rng.integers(300, size=1200), rng.normal(size=(1200, 3))])
    y = rng.integers(n_classes, size=1200) if n_classes else rng.normal(size=1200)
    grown = grow_forest(
        X.astype(np.float32),
        y,
        n_classes,
        np.arange(1200),
        Settings(60, 2, 5),
        0,
        categorical=np.arange(4) == 0,
    )
    assert (grown.flat.feature[grown.flat.roots] == 0).mean() < 0.5
    assert (grown.flat.feature == 0).sum() < 1.2 * (grown.flat.feature == 1).sum()


def test_random_labels_stay_at_chance(rng):
    X, y = shops(rng, 1500, 400, 2)
    assert ForestKernel(60).fit(X, rng.permutation(y)).oob_score_ == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize("n_classes", [None, 2, 5])
@pytest.mark.parametrize("kind", ["dense", "missing", "sparse"])
def test_rows_follow_their_sets_and_no_label_out_of_bag_is_read(rng, kind, n_classes):
    X = rng.integers(-1, [5, 30, 900, 50], (2500, 4)).astype(np.float32)
    y = (X[:, 1] * 7 + X[:, 0] + rng.integers(2, size=2500)) % (n_classes or 11)
    if kind == "missing":
        X[rng.random(X.shape) < 0.1] = np.nan
    matrix = sparse.csr_array(X) if kind == "sparse" else X

    def grow(y, n_trees):
        settings = Settings(n_trees, 2, 2)
        categorical = np.arange(4) < 3
        return grow_forest(
            matrix, y, n_classes, np.arange(2500), settings, 0, categorical=categorical
        )

    with parallel.threads(2):
        grown = grow(y, 6)
    np.testing.assert_array_equal(grown.leaves, find_leaves(grown.flat, matrix))
    inside = grown.counts[:, 0] > 0
    leaves = grown.leaves[inside, 0]
    if n_classes:
        assert (grown.leaf_values[leaves, y[inside].astype(int)] > 0).all()
        other = grow(np.where(inside, y, 0), 1)
        np.testing.assert_array_equal(other.leaves[:, 0], grown.leaves[:, 0])


@pytest.mark.parametrize("n_classes", [None, 3])
@pytest.mark.parametrize("shared", [False, True])
def test_the_export_predicts_as_the_forest_does(rng, monkeypatch, n_classes, shared):
    X, y = shops(rng, 300, 9, n_classes)
    kernel = ForestKernel(30).fit(X, y)
    ours = kernel.ensemble()
    X.loc[:20, "shop"] = "new"
    X.loc[21:40, "shop"] = None
    rows = ours.encode(X)
    if shared:
        monkeypatch.setattr(export, "_MOST_BYTES_UNFOLDED", 0)
        with pytest.warns(ov.OverstoryWarning, match="share their subtrees"):
            forest = kernel.forest_
    else:
        forest = kernel.forest_
        gains = [
            np.bincount(ours.flat.feature[nodes] + 1, ours.gains[nodes], 9)[1:]
            for nodes in np.split(np.arange(len(ours.gains)), ours.flat.roots[1:])
        ]
        np.testing.assert_allclose(
            forest[0].feature_importances_, gains[0] / gains[0].sum(), atol=1e-6
        )
        assert sum(tree.tree_.node_count for tree in forest) > len(ours.flat.feature)
    packed = pickle.dumps(forest)
    assert b"overstory" not in packed
    forest = pickle.loads(packed)
    np.testing.assert_array_equal(find_leaves(flatten(forest), rows), find_leaves(ours.flat, rows))
    predicted = forest.predict_proba(rows) if n_classes else forest.predict(rows)[:, None]
    np.testing.assert_allclose(predicted, ours.scores(rows), atol=1e-12)
    assert forest[0].decision_path(rows).sum(axis=1).max() <= forest[0].get_depth() + 1


def test_sets_are_shown_and_saved(rng, tmp_path):
    X, y = shops(rng, 300, 12, 2)
    model = ov.RFPHATE(n_estimators=40, refine=False).fit(X, y)
    paths = ov.forest_paths(model)
    assert set(paths.thresholds(1, "shop")["level"]) == set(X["shop"])
    assert {level for rank in range(1, 6) for level in paths.thresholds(rank, "open")["level"]} == {
        "no"
    }
    ov.save(model, tmp_path / "model.overstory")
    loaded = ov.load(tmp_path / "model.overstory")
    np.testing.assert_allclose(loaded.predict_proba(X), model.predict_proba(X), atol=1e-6)


def test_levels_that_matter_only_with_another_column_are_grouped(rng):
    X, y = shops(rng, 1500, 20, 2)
    assert ForestKernel(60).fit(X, (y == "1") ^ (X["noise 0"] > 0)).oob_score_ > 0.93
