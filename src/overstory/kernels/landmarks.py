"""Group rows that a kernel finds alike, so that each group can stand as one landmark."""

import numpy as np

from overstory import progress
from overstory.arrays import Array
from overstory.kernels.factored import Factored, membership
from overstory.parallel import over_blocks

_PROBES = 32
_SEEDING_ROUNDS = 4
_LLOYD_ROUNDS = 2


def group_rows(kernel: Factored, n_groups: int, seed: int) -> Array:
    """Return each row's group, numbered from 0 with none empty. There may be fewer than asked.

    Two steps of diffusion turn random vectors into a sketch of where each row's walk goes, and
    k-means groups the sketches. Neither needs the kernel to be formed.
    """
    rng = np.random.default_rng(seed)
    with progress.bar("Choosing landmarks", 3) as advance:
        sketch: Array = rng.standard_normal((kernel.n_rows, _PROBES), np.float32)
        for _ in range(2):
            sketch = kernel.dot(sketch) / kernel.degrees[:, None]
            advance(1)
        # A walk that stays among few rows leaves a long sketch. Keeping the root of that length
        # lets small, separate groups stand out without outliers taking all the landmarks.
        sketch -= sketch.mean(axis=0)
        sketch /= np.sqrt(np.linalg.norm(sketch, axis=1, keepdims=True)) + 1e-30
        return _k_means(sketch, n_groups, rng)


def _k_means(points: Array, n_groups: int, rng: np.random.Generator) -> Array:
    # scikit-learn's KMeans seeds one centre at a time, which costs more here than the whole map,
    # and its sums depend on the number of threads.
    groups, gaps = np.zeros(len(points), int), np.full(len(points), 1e30)
    for seats in np.array_split(np.arange(n_groups), min(_SEEDING_ROUNDS, n_groups)):
        # Drawing by squared distance from the centres so far gives small, distant groups their own.
        chances = gaps + 1e-30
        drawn = rng.choice(len(points), len(seats), replace=False, p=chances / chances.sum())
        nearest, squared = nearest_centres(points, points[drawn])
        groups = np.where(squared < gaps, seats[nearest], groups)
        gaps = np.minimum(gaps, squared)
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
