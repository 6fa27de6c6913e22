import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist, squareform

from overstory.diffusion.low_rank import compress, multiply
from overstory.diffusion.potential import Potential
from tests import references


def potentials(K, sizes, t, kind):
    P = (K * sizes / (K @ sizes)[:, None]).astype(np.float32)
    return Potential.of(P, sizes.astype(np.float32), t, kind, 0.1)(P)


@pytest.fixture
def K(rng):
    points = rng.uniform(size=(60, 2))
    return np.exp(-cdist(points, points, "sqeuclidean") / 0.02)


@pytest.mark.parametrize("kind", ["log", "sqrt"])
@pytest.mark.parametrize("t", [1, 2, 7, 90])
def test_distances_equal_the_plain_formula(K, t, kind):
    expected = references.potential_distances(K, t, kind)
    found = squareform(pdist(potentials(K, np.ones(60), t, kind)))
    np.testing.assert_allclose(found, expected, atol=2e-4 * expected.max())


@pytest.mark.parametrize("kind", ["log", "sqrt"])
def test_a_landmark_stands_exactly_for_identical_rows(K, kind, rng):
    sizes = rng.integers(1, 5, size=60)
    rows = np.repeat(np.arange(60), sizes)
    expected = references.potential_distances(K[rows][:, rows], 5, kind)
    found = squareform(pdist(potentials(K, sizes, 5, kind)[rows]))
    np.testing.assert_allclose(found, expected, atol=2e-4 * expected.max())


def test_a_very_long_walk_keeps_its_slowest_mode(K):
    late, later = (potentials(K, np.ones(60), t, "log") for t in (300, 5000))
    assert references.agreement(late, later) > 0.99


def test_only_matrices_of_low_rank_are_compressed(rng):
    thin = rng.normal(size=(400, 20)) @ rng.normal(size=(20, 400))
    assert compress(thin)[0].shape == (400, 64)
    np.testing.assert_allclose(multiply(np.eye(400), compress(thin)), thin, atol=1e-8)
    assert len(compress(rng.normal(size=(400, 400)))) == 1
