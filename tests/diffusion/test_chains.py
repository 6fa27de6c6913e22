import numpy as np
import pytest
from scipy.sparse.csgraph import floyd_warshall

import overstory as ov
from benchmarks.diffusion_geodesic.manifolds import row_pearson, sphere
from overstory.diffusion.chains import chained, shortest_paths


@pytest.mark.parametrize("n_rows", [3, 48, 301])
def test_shortest_paths_are_scipys(n_rows, rng):
    lengths = np.triu(
        rng.uniform(0.1, 1, (n_rows, n_rows)) * (rng.random((n_rows, n_rows)) < 0.02), 1
    )
    lengths += lengths.T
    dense = np.where((lengths > 0) | np.eye(n_rows, dtype=bool), lengths, 1e30).astype(np.float32)
    np.testing.assert_allclose(
        shortest_paths(dense), floyd_warshall(lengths).clip(max=1e30), rtol=1e-5
    )


def test_a_distance_that_levels_off_becomes_straight():
    apart = np.abs(np.arange(300) - np.arange(300)[:, None])
    found, has_short_cuts = chained(np.minimum(apart, 40).astype(np.float32))
    np.testing.assert_allclose(found, apart, rtol=1e-4)
    assert not has_short_cuts


def test_chains_follow_the_true_geodesics_better_than_the_walk():
    shape = sphere(1000, 7)
    found, plain = (ov.DiffusionGeodesic(chain=one).fit(shape.points) for one in ("auto", False))
    truth = shape.geodesics(np.arange(1000))
    assert found.chained_ and found.anisotropic_
    assert (
        1 - row_pearson(found.distances(), truth) < (1 - row_pearson(plain.distances(), truth)) / 2
    )


def test_a_bridge_between_two_folds_is_noticed():
    along = np.arange(300)
    apart = np.minimum(np.abs(along - along[:, None]), 40).astype(np.float32)
    apart[0, 299] = apart[299, 0] = apart[30, 200] = apart[200, 30] = 14
    assert chained(apart)[1]
