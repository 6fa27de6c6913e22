import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from scipy.stats import entropy
from sklearn.datasets import make_blobs

import overstory as ov
from overstory.kernels import (
    AdaptiveGaussianKernel,
    AlphaDecayKernel,
    GaussianKernel,
    KNNKernel,
    PrecomputedKernel,
    search,
)
from overstory.kernels.search import NeighborIndex


@pytest.fixture
def X(rng):
    return rng.normal(size=(200, 6))


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("k", [1, 20, 1499])
def test_the_search_is_exact_on_small_data_with_ties(rng, form, k):
    points = rng.integers(4, size=(1500, 5)).astype(np.float32)
    found, squared = NeighborIndex.of(form(points), 0).own_neighbors(k)
    distances = cdist(points, points, "sqeuclidean") + np.diag(np.full(1500, np.inf))
    np.testing.assert_array_equal(squared, np.sort(distances)[:, :k])
    np.testing.assert_array_equal(np.take_along_axis(distances, found, 1), squared)
    assert (np.diff(np.sort(found)) > 0).all()


def test_the_search_of_large_data_finds_nearly_all(monkeypatch):
    points = make_blobs(5000, n_features=10, centers=8, random_state=0)[0].astype(np.float32)
    expected = NeighborIndex.of(points, 0).own_neighbors(10)[0]
    monkeypatch.setattr(search, "WHOLE_SEARCH_ROWS", 1000)
    monkeypatch.setattr(search, "_CANDIDATES", 600)
    index = NeighborIndex.of(points, 0)
    assert index.centres is not None
    assert (index.own_neighbors(10)[0][:, :, None] == expected[:, None]).any(axis=2).mean() > 0.99


@pytest.mark.parametrize("perplexity", [2, 30, 150])
def test_gaussians_have_the_perplexity_asked_for(X, perplexity):
    weights = GaussianKernel(perplexity).fit(X).affinities(exact=True).toarray()
    np.testing.assert_allclose(np.exp(entropy(weights, axis=1)), perplexity, rtol=1e-3)
    near = weights[0] > 1e-6
    squared = cdist(X[:1], X, "sqeuclidean")[0, near]
    assert np.corrcoef(np.log(weights[0, near]), squared)[0, 1] == pytest.approx(-1)


def test_the_adaptive_decay_and_knn_kernels_equal_their_definitions(X):
    D = cdist(X, X)
    width = np.sort(D)[:, 7]
    np.testing.assert_allclose(
        AdaptiveGaussianKernel(7).fit(X).similarities(),
        np.exp(-(D**2) / np.outer(width, width)),
        atol=1e-5,
    )
    decayed = np.exp(-((D / width) ** 10))
    np.testing.assert_allclose(
        AlphaDecayKernel(7, decay=10).fit(X).similarities(), (decayed + decayed.T) / 2, atol=1e-5
    )
    picks = (width[:, None] >= D) * 1.0
    np.testing.assert_array_equal(KNNKernel(7).fit(X).similarities(), (picks + picks.T) / 2)


def test_precomputed_matrices_are_checked(X):
    for matrix, cause in [
        (X, "square"),
        (-np.eye(5), "0 or more"),
        (np.zeros((5, 5)), "0 everywhere"),
    ]:
        with pytest.raises(ov.InputError, match=cause):
            PrecomputedKernel().fit(matrix)
    with pytest.warns(ov.OverstoryWarning, match="as distances are"):
        PrecomputedKernel().fit(cdist(X, X))
