"""A quick, rough k-means, for when groups need only be compact."""

import numpy as np

from overstory.kernels.factored import membership
from overstory.runtime.parallel import over_blocks
from overstory.support.arrays import Array

_SEEDING_ROUNDS = 4
_LLOYD_ROUNDS = 2
_SAMPLED_A_GROUP = 40
_SCORES_AT_ONCE = 2**16


def k_means(points: Array, n_groups: int, rng: np.random.Generator) -> Array:
    """Return each point's cluster, numbered from 0 with none empty.

    Clusters that end up with no points are dropped, so there may be fewer than `n_groups`.
    """
    # scikit-learn's KMeans seeds one centre at a time, which costs more here than the whole map,
    # and its sums depend on the number of threads.
    groups = np.zeros(len(points), int)
    least_squared = np.full(len(points), 1e100)
    for new_groups in np.array_split(np.arange(n_groups), min(_SEEDING_ROUNDS, n_groups)):
        # As in k-means++, far points are likelier centres, so small, distant clusters get one.
        chances = least_squared + 1e-30
        drawn = rng.choice(len(points), len(new_groups), replace=False, p=chances / chances.sum())
        nearest, squared = nearest_centres(points, points[drawn])
        groups = np.where(squared < least_squared, new_groups[nearest], groups)
        least_squared = np.minimum(least_squared, squared)
    for _ in range(_LLOYD_ROUNDS):
        groups, _ = nearest_centres(points, _means(points, _renumbered(groups)))
    return _renumbered(groups)


def quick_k_means(points: Array, n_groups: int, rng: np.random.Generator) -> Array:
    """As `k_means`, with centres from a sample. A tiny, distant cluster may get none of its own."""
    if len(points) <= 2 * _SAMPLED_A_GROUP * n_groups:
        return k_means(points, n_groups, rng)
    sample = points[rng.choice(len(points), _SAMPLED_A_GROUP * n_groups, replace=False)]
    groups, _ = nearest_centres(points, _means(sample, k_means(sample, n_groups, rng)))
    return _renumbered(groups)


def _renumbered(groups: Array) -> Array:
    return ((np.bincount(groups) > 0).cumsum() - 1)[groups]


def _means(points: Array, groups: Array) -> Array:
    members = membership(groups)
    return members @ points / members.sum(axis=1)[:, None]


def nearest_centres(points: Array, centres: Array) -> tuple[Array, Array]:
    """Return each point's nearest centre, and its squared distance from it."""
    half_squares = (centres**2).sum(axis=1) / 2

    def nearest(rows: slice) -> tuple[Array, Array]:
        scores = points[rows] @ centres.T
        scores -= half_squares
        best = scores.argmax(axis=1)
        offsets = points[rows] - centres[best]
        return best, np.einsum("ij,ij->i", offsets, offsets)

    size = max(_SCORES_AT_ONCE // max(centres.shape), 256)
    best, squared = zip(*over_blocks(nearest, len(points), size), strict=True)
    return np.concatenate(best), np.concatenate(squared)
