import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

from overstory.layouts import placing
from overstory.layouts.gradient import KLGradient
from overstory.layouts.map_index import MapIndex
from overstory.layouts.mesh import Mesh
from overstory.runtime import parallel
from overstory.support.arrays import from_cells


def clusters(rng, n_rows, size, dims=2):
    centres = 5 * rng.normal(size=(10, dims))[rng.integers(10, size=n_rows)]
    return (size * (rng.normal(size=(n_rows, dims)) + centres)).astype(np.float32)


@pytest.mark.parametrize("size", [1e-5, 1e-2, 0.3, 2])
@pytest.mark.parametrize("stretch", [1, 0])
def test_the_mesh_matches_the_exact_sum(rng, size, stretch):
    points = (clusters(rng, 3000, size) + np.float32(20 * size)) * np.float32([1, stretch])
    q = 1 / (1 + cdist(points, points, "sqeuclidean"))
    expected = (q**2).sum(axis=1)[:, None] * points - q**2 @ points
    push = np.empty_like(points)
    total = Mesh.over(points).push(points, push)
    assert np.linalg.norm(push - expected) < 0.02 * np.linalg.norm(expected)
    assert total == pytest.approx(q.sum(), rel=0.005)


def test_a_far_point_or_a_third_axis_leaves_the_push_to_the_tree(rng):
    points = clusters(rng, 4000, 1)
    assert Mesh.suits(points)
    assert not Mesh.suits(np.vstack([points, np.float32([[0, 1e6]])]))
    assert not Mesh.suits(clusters(rng, 4000, 1, dims=3))


def test_the_forces_hold_as_a_map_outgrows_its_mesh_on_any_threads(rng):
    points = clusters(rng, 3000, 0.5)
    P = from_cells(rng.integers(3000, size=(3000, 11)), np.full((3000, 11), 1 / 33_000), 3000)
    exact, alone = KLGradient(P, points, exact=True), KLGradient(P, points, exact=False)
    suited = set()
    with parallel.threads(4):
        shared = KLGradient(P, points, exact=False)
        for step in range(12):
            points *= np.float32(1.2)
            suited.add(Mesh.suits(points))
            for gradient in (exact, alone, shared):
                gradient.update(renew=step % 3 == 0)
            np.testing.assert_array_equal(shared.gradient(), alone.gradient())
            error = np.linalg.norm(alone.repulsion - exact.repulsion)
            assert error < 0.03 * np.linalg.norm(exact.repulsion)
    assert suited == {True, False}


def test_a_mesh_places_rows_where_a_tree_does_whatever_their_batch(rng):
    points = clusters(rng, 4000, 3)
    nearest = MapIndex(points).nearest(points[:300] + 0.2, 40)
    weights = rng.random(nearest.shape) * (np.arange(40) < rng.integers(1, 41, (300, 1)))
    affinities = from_cells(nearest, weights / weights.sum(axis=1, keepdims=True), 4000)
    Z = (1 / (1 + cdist(points, points, "sqeuclidean"))).sum() - 4000
    mesh = Mesh.over(points, placing.REACH)
    placed = placing.place_by_mesh(7 * affinities, points, mesh, Z)
    by_tree = placing.place_by_tree(affinities, points, Z)
    assert np.quantile(np.linalg.norm(placed - by_tree, axis=1), 0.95) < 0.05
    alone = placing.place_by_mesh(sparse.csr_array(7 * affinities)[[123]], points, mesh, Z)
    np.testing.assert_array_equal(alone[0], placed[123])


@pytest.mark.parametrize("dims", [1, 2, 3])
@pytest.mark.parametrize("k", [1, 17])
def test_our_index_of_a_map_finds_the_nearest_points(rng, dims, k):
    points = np.vstack([clusters(rng, 5003, 1, dims), np.zeros((100, dims), np.float32)])
    locations = np.vstack([points[-150:], clusters(rng, 150, 4, dims)])
    nearest = MapIndex(points).nearest(locations, k)
    distances = cdist(locations, points)
    expected = np.sort(distances)[:, :k]
    np.testing.assert_allclose(np.take_along_axis(distances, nearest, 1), expected, atol=1e-4)
    assert (np.diff(np.sort(nearest)) > 0).all()
