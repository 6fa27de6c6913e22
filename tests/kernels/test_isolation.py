from itertools import pairwise

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

import overstory as ov
from overstory.kernels import IsolationKernel, voronoi
from overstory.kernels.sparsify import KEPT, sparsify_rows
from tests import references


def centres(kernel, X):
    """Each partition's centres, as rows of X."""
    partitions = kernel.partitions_
    dense = [
        part.toarray() if sparse.issparse(part) else part
        for part in (partitions.pool, kernel.points_)
    ]
    rows = cdist(*dense).argmin(axis=1)[partitions.centres]
    return [X[some] for some in np.split(rows, partitions.starts[1:-1])]


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("psi", [7, [3, 40], "auto"])
def test_the_kernel_equals_its_definition(rng, metric, form, psi):
    X = (rng.normal(size=(150, 12)) + 0.5).clip(0) * rng.uniform(1, 9, 12)
    kernel = IsolationKernel(psi, n_partitions=40, metric=metric, scale="none").fit(form(X))
    drawn = centres(kernel, X)
    assert {len(np.unique(some, axis=0)) for some in drawn} == set(np.atleast_1d(kernel.psi_))
    expected = references.isolation_kernel(X, drawn, metric)
    np.testing.assert_allclose(kernel.similarities(), expected, atol=1e-5)
    np.testing.assert_allclose(kernel.similarities(X[:9]), expected[:9], atol=1e-5)


def test_a_tie_goes_to_the_first_centre():
    partitions = voronoi.Partitions(
        np.float32([[-1], [1]]), np.int32([0, 1, 1, 0]), np.array([0, 2, 4]), None
    )
    assert partitions.cells(np.float32([[0]])).tolist() == [[0, 2]]


def test_looking_among_neighbours_finds_the_same_cells(rng, monkeypatch):
    X = rng.normal(size=(900, 5))
    exact = IsolationKernel().fit(X)
    monkeypatch.setattr(voronoi, "WHOLE_SEARCH_ROWS", 100)
    quick = IsolationKernel().fit(X)
    assert quick.partitions_.index is not None
    expected, found = (kernel.partitions_.cells(kernel.points_) for kernel in (exact, quick))
    missed = found == voronoi.NO_CELL
    assert missed.mean() < 0.01
    assert (found != expected)[~missed].mean() < 1e-4


def test_a_kernel_learnt_from_many_rows_maps_a_sample(rng):
    X = rng.normal(size=(3000, 4))
    kernel = IsolationKernel(32, n_partitions=50).fit(X)
    model = ov.TSNE(kernel=kernel, max_iter=50).fit(X[:100])
    expected = references.isolation_kernel(X[:100], centres(kernel, X))
    np.testing.assert_allclose(model.kernel_.similarities(), expected, atol=1e-5)
    assert (kernel.n_rows, len(model.embedding_)) == (3000, 100)


def test_rows_alone_in_every_cell_get_their_nearest_neighbours(rng):
    X = rng.normal(size=(40, 3))
    affinities = IsolationKernel(psi=40).fit(X).affinities(exact=True).toarray()
    nearest = np.sort(cdist(X, X).argsort(axis=1)[:, 1:4])
    np.testing.assert_array_equal(np.nonzero(affinities)[1].reshape(40, 3), nearest)


@pytest.mark.parametrize("psi", [2, 30])
def test_thinning_keeps_weight_and_mean_partner(rng, psi):
    X = rng.normal(size=(1200, 3))
    kernel = IsolationKernel(psi).fit(X)
    exact, thin = kernel.affinities(exact=True), kernel.affinities(exact=False)
    assert np.diff(thin.indptr).max() <= KEPT < np.diff(exact.indptr).mean()
    assert not thin.diagonal().any()
    np.testing.assert_allclose(thin.sum(axis=1), exact.sum(axis=1), rtol=0.05)
    # Keeping the strongest partners instead would draw their mean towards the row itself.
    expected, found = (K @ X / K.sum(axis=1)[:, None] for K in (exact, thin))
    assert (found * X).sum() == pytest.approx((expected * X).sum(), rel=0.02)
    alone = sparsify_rows(kernel.factors_.Q[[700]], kernel.factors_.W, training=False)
    assert (
        alone != sparsify_rows(kernel.factors_.Q, kernel.factors_.W, training=False)[[700]]
    ).nnz == 0


@pytest.mark.parametrize("psi", [[], [0], [2.5], [[2]]])
def test_a_bad_list_of_psi(psi):
    with pytest.raises(ov.InputError, match="psi must be"):
        IsolationKernel(psi).fit(np.eye(5))


@pytest.mark.parametrize("searched", [False, True])
def test_auto_takes_half_of_a_centres_own_reach_off_its_distances(rng, monkeypatch, searched):
    if searched:
        monkeypatch.setattr("overstory.kernels.voronoi.WHOLE_SEARCH_ROWS", 100)
    X = rng.normal(size=(400, 60))
    kernel = IsolationKernel(n_partitions=60).fit(X)
    partitions, squared = kernel.partitions_, cdist(kernel.points_, kernel.points_, "sqeuclidean")
    corrected = squared - np.sort(squared)[:, 1:11].mean(axis=1) / 2
    expected = [
        start + corrected[:, partitions.centres[start:stop]].argmin(axis=1)
        for start, stop in pairwise(partitions.starts)
    ]
    assert (kernel.hubs_, kernel.psi_, partitions.index is not None) == (True, [100, 200], searched)
    assert np.mean(expected == partitions.cells(kernel.points_).T) > (0.98 if searched else 0.999)


def test_a_numeric_psi_and_rows_with_no_hubs_keep_the_papers_kernel(rng):
    for psi, X in (
        ([100, 200], rng.normal(size=(400, 60))),
        ("auto", rng.normal(size=(400, 3))),
        ("auto", np.repeat(rng.normal(size=(8, 3)), 50, axis=0)),
    ):
        kernel = IsolationKernel(psi, n_partitions=6).fit(X)
        assert (kernel.hubs_, kernel.partitions_.allowances) == (False, None)
