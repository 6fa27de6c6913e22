import numpy as np
import pytest
from scipy.sparse.csgraph import floyd_warshall

import overstory as ov
from benchmarks.diffusion_geodesic.manifolds import roll, row_pearson, sphere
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


@pytest.mark.parametrize(
    ("shape", "least", "anisotropic"),
    [(sphere(1000, 7), 0.97, True), (roll(2000, 7, 1.0), 0.9, False)],
    ids=["clean", "noisy"],
)
def test_chains_follow_the_true_geodesics(shape, least, anisotropic):
    model, rows = ov.DiffusionGeodesic().fit(shape.points), np.arange(len(shape.points))
    assert row_pearson(model.distances(), shape.geodesics(rows)) > least
    assert model.chained_ and model.anisotropic_ == anisotropic
