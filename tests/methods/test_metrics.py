"""Each metric against SciPy's, and rows that would be near to everything."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.neighbors import NearestNeighbors

import overstory as ov
from overstory.kernels import KNNKernel
from tests.doubts import said

SCIPY = {"manhattan": "cityblock", "correlation": "correlation", "jaccard": "jaccard"}
METHODS = [ov.TSNE, ov.IsolationTSNE, ov.PHATE, ov.DiffusionGeodesic, ov.MDS]
pytestmark = pytest.mark.filterwarnings("ignore:The rows fall into")


def agreement(points, labels):
    near = NearestNeighbors(n_neighbors=10).fit(points).kneighbors(return_distance=False)
    return np.mean([np.bincount(labels[row]).argmax() for row in near] == labels)


def topics(rng, n_rows=240):
    """Counts of 600 words in documents on four topics."""
    topic = np.arange(n_rows) % 4
    odds = 1 + 9 * (np.arange(600) // 40 == np.arange(4)[:, None])
    return rng.poisson(odds[topic] / 20).astype(float), topic


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("metric", SCIPY)
def test_neighbours_are_those_of_scipy(metric, form, rng):
    X = rng.lognormal(size=(150, 40)) * (rng.random((150, 40)) < 0.5)
    X = X > 0 if metric == "jaccard" else X
    picked = (
        KNNKernel(5, metric=metric, scale="none").fit(form(X[:120])).similarities(form(X[120:])) > 0
    )
    true = cdist(X[120:], X[:120], SCIPY[metric])
    np.testing.assert_allclose(np.sort(true[picked].reshape(30, 5)), np.sort(true)[:, :5], 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("metric", ["manhattan", "jaccard"])
def test_a_metric_maps_and_places_as_its_precomputed_distances_do(method, metric, rng, tmp_path):
    X, topic = topics(rng)
    X = X > 0 if metric == "jaccard" else X / 4 + 0.1 * (np.arange(600) % 4 == topic[:, None])
    distances = cdist(X, X[:200], SCIPY[metric])
    for own, rows in ((metric, X), ("precomputed", distances)):
        model = method(metric=own).fit(rows[:200])
        ov.save(model, tmp_path / "model")
        points = np.vstack([model.embedding_, ov.load(tmp_path / "model").transform(rows[200:])])
        assert agreement(points, topic) > 0.85
    kept = [
        ov.quality.neighbors_kept(rows[:200], model.embedding_, metric=own, scale="none").mean()
        for own, rows in ((metric, X), ("precomputed", distances))
    ]
    assert kept[0] == pytest.approx(kept[1], abs=0.01)
    assert ov.explore(model, distances[:200], target=topic[:200]).html


def test_mds_gives_back_precomputed_distances(rng):
    distances = cdist(*[1e6 * rng.normal(size=(50, 2))] * 2)
    points = ov.MDS(metric="precomputed").fit_transform(distances)
    np.testing.assert_allclose(cdist(points, points), distances, atol=1e3)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda D: D[:, :9], "must be a square"),
        (lambda D: np.exp(-D), "0 on the diagonal"),
        (lambda D: D * (1 - 2 * np.eye(30, k=1)), "must be 0 or more"),
        (sparse.csr_array, "must be dense"),
    ],
)
def test_what_is_not_distances_is_refused(change, cause, rng):
    with pytest.raises(ov.InputError, match=cause):
        ov.MDS(metric="precomputed").fit(change(cdist(*[rng.normal(size=(30, 3))] * 2)))


def test_distances_that_are_taken_for_anything_else_are_named(rng):
    distances = cdist(*[rng.normal(size=(30, 3))] * 2) + 1e-9 * np.eye(30)
    for model in (ov.MDS(), ov.MDS(kernel="precomputed")):
        assert "'precomputed'" in said(lambda model=model: model.fit(distances))
    assert said(lambda: ov.MDS(kernel="precomputed").fit(np.exp(-distances))) == ""


@pytest.mark.parametrize("method", [ov.TSNE, ov.IsolationTSNE, ov.PHATE])
@pytest.mark.parametrize("blank", ["cosine", "zeros", "sparse zeros", "missing"])
def test_blank_rows_leave_the_others_their_map(method, blank, rng):
    X, topic = topics(rng)
    X /= np.linalg.norm(X, axis=1, keepdims=True)
    blanks = np.where(rng.random((8, 600)) < 0.9 * (blank == "missing"), np.nan, 0)
    form = sparse.csr_array if blank == "sparse zeros" else np.asarray
    model = method(metric="cosine" if blank == "cosine" else "euclidean")
    alone = agreement(model.fit_transform(form(X)), topic)
    with pytest.warns(ov.OverstoryWarning, match="8 of the rows are all zeros, or mostly missing"):
        points = model.fit_transform(form(np.vstack([X, blanks])))
    assert agreement(points[:240], topic) > alone - 0.05 > 0.7


def test_zeros_among_few_columns_are_an_ordinary_point(rng):
    X = rng.integers(-2, 3, size=(200, 2))
    points = ov.MDS(scale="none").fit_transform(X)
    np.testing.assert_allclose(cdist(points, points), cdist(X, X), atol=0.01)


@pytest.mark.parametrize("form", [np.array, list, lambda one: str(one.tolist())])
def test_a_column_of_vectors_is_mapped_by_its_angles(form, rng, tmp_path):
    vectors = rng.normal(size=(60, 8)) * rng.lognormal(size=(60, 1))
    table = pd.DataFrame({"vector": list(map(form, vectors))})
    model, plain = ov.MDS().fit(table), ov.MDS(metric="cosine").fit(vectors)
    np.testing.assert_array_equal(model.embedding_, plain.embedding_)
    ov.save(model, tmp_path / "model")
    np.testing.assert_array_equal(
        ov.load(tmp_path / "model").transform(table), plain.transform(vectors)
    )
    beside = ov.MDS(scale="none").fit(table.assign(x=vectors[:, 0]))
    np.testing.assert_array_equal(
        beside.embedding_, ov.MDS(scale="none").fit_transform(vectors[:, [*range(8), 0]])
    )


def test_a_column_of_vectors_has_one_importance_and_one_length(rng):
    vectors = rng.normal(size=(90, 6))
    table = pd.DataFrame({"noise": rng.normal(size=90), "vector": list(vectors)})
    model = ov.RFPHATE(n_estimators=40).fit(table, vectors[:, 2] + vectors[:, 3] > 0)
    assert model.feature_importances_.shape == (2,)
    assert model.feature_importances_[1] > 0.1 > model.feature_importances_[0]
    table.at[7, "vector"] = vectors[7, :5]
    for work in (model.transform, ov.MDS().fit):
        with pytest.raises(ov.InputError, match="vectors of 6 numbers, but one of its rows has 5"):
            work(table)


@pytest.mark.parametrize("proximity", ["gap", "oob", "oob-kerf"])
def test_new_rows_are_as_far_out_as_training_rows(proximity, rng):
    X = rng.normal(size=(400, 4))
    model = ov.MDS(kernel=ov.kernels.ForestKernel(100, proximity=proximity))
    model.fit(X[:200], X[:200, 0] + X[:200, 1] > 0)
    assert model.transform(X[200:]).std() == pytest.approx(model.embedding_.std(), rel=0.25)
