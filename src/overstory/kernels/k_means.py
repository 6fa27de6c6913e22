"""A quick, rough k-means, for when groups need only be compact."""

import numpy as np

from overstory.kernels.factored import membership
from overstory.runtime.parallel import over_blocks
from overstory.support.arrays import Array

_SEEDING_ROUNDS = 4
_LLOYD_ROUNDS = 2


def k_means(points: Array, n_groups: int, rng: np.random.Generator) -> Array:
    """Return each point's group, numbered from 0 with none empty. Some may be lost."""
    # scikit-learn's KMeans seeds one centre at a time, which costs more here than the whole map,
    # and its sums depend on the number of threads.
    groups, apart = np.zeros(len(points), int), np.full(len(points), 1e100)
    for seats in np.array_split(np.arange(n_groups), min(_SEEDING_ROUNDS, n_groups)):
        # Drawing by squared distance from the centres so far gives small, distant groups their own.
        chances = apart + 1e-30
        drawn = rng.choice(len(points), len(seats), replace=False, p=chances / chances.sum())
        nearest, squared = nearest_centres(points, points[drawn])
        groups = np.where(squared < apart, seats[nearest], groups)
        apart = np.minimum(apart, squared)
    for _ in range(_LLOYD_ROUNDS):
        members = membership(np.unique(groups, return_inverse=True)[1])
        groups, _ = nearest_centres(points, members @ points / members.sum(axis=1)[:, None])
    return np.unique(groups, return_inverse=True)[1]


def nearest_centres(points: Array, centres: Array) -> tuple[Array, Array]:
    """Return each point's nearest centre, and its squared distance from it."""
    halves = (centres**2).sum(axis=1) / 2

    def nearest(rows: slice) -> tuple[Array, Array]:
        scores = points[rows] @ centres.T
        scores -= halves
        best = scores.argmax(axis=1)
        return best, ((points[rows] - centres[best]) ** 2).sum(axis=1)

    best, squared = zip(*over_blocks(nearest, len(points), 256), strict=True)
    return np.concatenate(best), np.concatenate(squared)
