"""The Isolation kernel of a long table, whose cells are found by a neighbour search."""

import pickle

import numpy as np
import pytest
from sklearn.datasets import make_blobs

import overstory as ov
from overstory.kernels import IsolationKernel, shared_centres, voronoi
from overstory.quality import neighbor_vote_error


@pytest.fixture(autouse=True)
def _searched(monkeypatch):
    monkeypatch.setattr(voronoi, "WHOLE_SEARCH_ROWS", 100)


@pytest.mark.parametrize("width", [3, 60])
@pytest.mark.parametrize("n_partitions", [5, 200, 256])
def test_counting_shared_centres_gives_the_kernel(rng, monkeypatch, width, n_partitions):
    monkeypatch.setattr(shared_centres, "KEPT", 1000)
    kernel = IsolationKernel(n_partitions=n_partitions).fit(rng.normal(size=(400, width)))
    cells = kernel.partitions_.cells(kernel.points_)
    expected = ((cells[:, None] == cells) & (cells != voronoi.NO_CELL)).mean(axis=2)
    np.fill_diagonal(expected, 0)
    counted = shared_centres.thinned_rows(kernel.partitions_, kernel.points_)
    np.testing.assert_allclose(counted.toarray(), expected, atol=1e-6)


@pytest.mark.parametrize("n_copies", [0, 600])
def test_thinning_keeps_each_rows_weight(rng, n_copies):
    X = np.vstack([rng.normal(size=(896, 8)), np.zeros((n_copies, 8))])
    kernel = IsolationKernel().fit(X)
    exact, thin = kernel.affinities(exact=True), kernel.affinities(exact=False)
    assert np.diff(thin.indptr).max() <= 48 < np.diff(exact.indptr).mean()
    assert not thin.diagonal().any()
    ratios = thin.sum(axis=1) / exact.sum(axis=1)
    assert np.quantile(np.abs(ratios - 1), 0.9) < 0.05
    assert ratios.mean() == pytest.approx(1, abs=0.02)


def test_new_rows_are_placed_by_their_nearest_and_stay_there_when_saved(tmp_path):
    X, y = make_blobs(4400, n_features=6, centers=8, random_state=0)
    model = ov.IsolationTSNE(max_iter=100).fit(X[:4000])
    placed = model.transform(X[4000:])
    assert (model.kernel_._has_small_cells, model._map.on_mesh) == (True, True)
    assert neighbor_vote_error(model.embedding_, y[:4000], placed, y[4000:]) < 0.01
    ov.save(model, tmp_path / "model.overstory")
    for restored in (ov.load(tmp_path / "model.overstory"), pickle.loads(pickle.dumps(model))):
        np.testing.assert_array_equal(restored.transform(X[4000:]), placed)
    np.testing.assert_array_equal(model._placer()(X[[4321]]), placed[[321]])


def test_a_kernel_that_is_applied_to_other_rows_places_by_its_cells(rng):
    X = rng.normal(size=(500, 3))
    model = ov.TSNE(kernel=IsolationKernel().fit(X), max_iter=20).fit(X[:200])
    assert model.kernel_.new_affinities(model.schema_.encode(X[:5])).shape == (5, 200)
    assert not model.kernel_._has_small_cells
