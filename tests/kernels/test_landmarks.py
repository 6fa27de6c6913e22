import numpy as np
from scipy.spatial.distance import cdist

from overstory.kernels.base import group_rows
from overstory.kernels.factored import Factored
from overstory.kernels.k_means import nearest_centres
from overstory.support.arrays import from_cells


def test_a_tiny_separate_group_gets_a_landmark_of_its_own(rng):
    cells = (rng.integers(5, size=(4000, 10)) + 6 * np.arange(10)).astype(np.int32)
    cells[:3] = 5 + 6 * np.arange(10)
    Q = from_cells(cells, np.ones(cells.shape), 60)
    groups = group_rows(Factored(Q, Q), 100, seed=0)
    assert set(groups[:3]).isdisjoint(groups[3:])
    assert np.bincount(groups).min() > 0


def test_nearest_centres(rng):
    points, centres = rng.normal(size=(700, 5)), rng.normal(size=(20, 5))
    nearest, squared = nearest_centres(points, centres)
    np.testing.assert_array_equal(nearest, cdist(points, centres).argmin(axis=1))
    np.testing.assert_allclose(squared, cdist(points, centres).min(axis=1) ** 2)
