import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import approx_fprime

from overstory.layouts.gradient import KLGradient
from overstory.layouts.tsne import joint_probabilities
from overstory.runtime import parallel
from tests import references


def affinities(rng, n, density):
    K = sparse.random_array((n, n), density=density, rng=rng, dtype=np.float32, format="lil")
    K.setdiag(0)
    return sparse.csr_array(K)


def forces_at(P, points, exact):
    field = KLGradient(P, points.astype(np.float32), exact)
    field.update()
    return field


@pytest.mark.parametrize("dims", [2, 3])
def test_the_gradient_matches_finite_differences(rng, dims):
    K, points = affinities(rng, 70, 0.5), 2 * rng.normal(size=(70, dims))
    P = references.joint_probabilities(K.toarray().astype(float))
    field = forces_at(joint_probabilities(K), points, exact=True)
    expected = approx_fprime(
        points.ravel(), lambda flat: references.divergence(P, flat.reshape(70, dims)), 1e-6
    )
    np.testing.assert_allclose(
        field.gradient().ravel(), expected, atol=1e-4 * np.abs(expected).max()
    )
    assert field.divergence() == pytest.approx(references.divergence(P, points), rel=1e-5)


@pytest.mark.parametrize("dims", [2, 3])
@pytest.mark.parametrize("size", [1e-3, 0.3, 5])
def test_the_tree_matches_the_exact_sum(rng, dims, size):
    points = size * (
        rng.normal(size=(3000, dims)) + 5 * rng.normal(size=(10, dims))[rng.integers(10, size=3000)]
    )
    P = joint_probabilities(affinities(rng, 3000, 0.005))
    exact, tree = (forces_at(P, points, exact) for exact in (True, False))
    assert np.linalg.norm(tree.repulsion - exact.repulsion) < 0.02 * np.linalg.norm(exact.repulsion)
    np.testing.assert_allclose(tree.Z, exact.Z, rtol=0.005)
    np.testing.assert_allclose(
        tree.attraction, exact.attraction, atol=1e-5 * np.abs(exact.attraction).max()
    )


def test_threads_share_the_work_without_changing_it(rng):
    P, points = (
        joint_probabilities(affinities(rng, 2000, 0.01)),
        rng.normal(size=(2000, 2)).astype(np.float32),
    )
    alone = KLGradient(P, points, exact=False)
    with parallel.threads(4):
        shared = KLGradient(P, points, exact=False)
        for _ in range(30):
            points *= np.float32(1.1)
            alone.update()
            shared.update()
            np.testing.assert_array_equal(shared.gradient(), alone.gradient())
