import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from overstory.layouts import mds
from tests import references


def lay_out(D, weights, dims):
    D, weights = D.astype(np.float32), (weights / weights.sum()).astype(np.float32)
    return mds.metric_mds(D, weights, mds.classical_mds(D, weights, dims, seed=0))


@pytest.fixture
def cloud(rng):
    return rng.normal(size=(80, 6)) * [5, 3, 2, 1, 1, 1]


def test_classical_equals_the_plain_form(cloud):
    D = cdist(cloud, cloud)
    found = mds.classical_mds(D.astype(np.float32), np.full(80, 1 / 80, np.float32), 3, seed=0)
    np.testing.assert_allclose(pdist(found), pdist(references.classical_mds(D, 3)), atol=1e-3)


@pytest.mark.parametrize("dims", [2, 3, 5])
def test_stress_is_as_low_as_scikit_learns(cloud, dims):
    D = cdist(cloud, cloud)
    ours = references.stress(D, lay_out(D, np.ones(80), dims))
    assert ours <= 1.02 * references.stress(D, references.metric_mds(D, dims))


def test_a_weight_acts_as_repeated_rows(cloud, rng):
    sizes = rng.integers(1, 4, size=80)
    rows = np.repeat(np.arange(80), sizes)
    weighted = lay_out(cdist(cloud, cloud), sizes, 2)[rows]
    repeated = lay_out(cdist(cloud[rows], cloud[rows]), np.ones(len(rows)), 2)
    assert references.agreement(weighted, repeated) > 0.999


def test_placing_finds_points_from_their_distances(rng):
    anchors, points = rng.normal(size=(50, 2)), rng.normal(size=(20, 2))
    anchors -= anchors.mean(axis=0)
    inputs = (
        cdist(points, anchors),
        np.full(50, 0.02),
        anchors,
        points + rng.normal(size=(20, 2)) / 3,
    )
    found = mds.place(*(array.astype(np.float32) for array in inputs))
    np.testing.assert_allclose(found, points, atol=0.03)


def test_more_dimensions_than_points_and_no_distances():
    triangle = 1 - np.eye(3)
    np.testing.assert_allclose(pdist(lay_out(triangle, np.ones(3), 5)), 1, atol=1e-4)
    assert not lay_out(np.zeros((4, 4)), np.ones(4), 2).any()
