import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.datasets import make_blobs

from overstory.kernels import search
from overstory.kernels.search import NeighborIndex


@pytest.mark.parametrize("k", [1, 20, 2100])
def test_panels_search_exactly_with_ties(rng, k):
    points = rng.integers(4, size=(2101, 5)).astype(np.float32)
    index = NeighborIndex.exact(points)
    assert index._panels is not None
    rows = rng.permutation(2101)[:203]
    neighbors, squared = index.own_neighbors(k, rows)
    distances = (cdist(points, points, "sqeuclidean") + np.diag(np.full(2101, np.inf)))[rows]
    np.testing.assert_array_equal(squared, np.sort(distances)[:, :k])
    np.testing.assert_array_equal(np.take_along_axis(distances, neighbors, 1), squared)
    assert (np.diff(np.sort(neighbors)) > 0).all()


@pytest.fixture
def in_pieces(monkeypatch):
    monkeypatch.setattr(search, "WHOLE_SEARCH_ROWS", 1000)
    monkeypatch.setattr(search, "_CANDIDATES", 300)


@pytest.mark.parametrize("effort", [0.4, 1, 100])
def test_panels_visit_the_pieces_that_matrix_products_do(in_pieces, monkeypatch, effort):
    points = make_blobs(5000, n_features=30, centers=2, random_state=0)[0].astype(np.float32)
    quick, plain = NeighborIndex.of(points[:4000], 0), NeighborIndex.of(points[:4000], 0)
    neighbors, _ = quick.neighbors(points[4000:], 10, effort)
    np.testing.assert_array_equal(quick.neighbors(points[[4500]], 10, effort)[0], neighbors[[500]])
    monkeypatch.setattr(search, "_MOST_AXES_IN_PANELS", 0)
    assert np.mean(plain.neighbors(points[4000:], 10, effort)[0] == neighbors) > 0.999
    assert (quick._panels is not None, plain._panels) == (True, None)


def test_a_heap_of_copies_and_a_query_that_overflows(in_pieces, rng):
    points = np.vstack([np.zeros((3000, 3)), rng.normal(size=(500, 3))]).astype(np.float32)
    index = NeighborIndex.of(points, 0)
    neighbors, squared = index.own_neighbors(5)
    assert not squared[:3000].any()
    assert (neighbors != np.arange(3500)[:, None]).all()
    with np.errstate(all="ignore"):
        neighbors, squared = index.neighbors(np.full((1, 3), 3e38, np.float32), 5)
    assert np.isinf(squared).all()
    assert 0 <= neighbors.min() <= neighbors.max() < 3500
