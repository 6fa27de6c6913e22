"""Place rows among others that already have coordinates, by the steps of a walk."""

import math
from dataclasses import dataclass

import numpy as np

from overstory.kernels.factored import Factored, membership
from overstory.runtime import progress
from overstory.runtime.parallel import each, over_blocks
from overstory.store.records import stored
from overstory.support.arrays import Array, Sparse

_MOST_STEPS = 50
_TOLERANCE = 3e-4


@stored("StepMean", "sums")
@dataclass(frozen=True)
class StepMean:
    """Where one step of the walk from a row lands, on average.

    `sums` has a row for each cell: the weighted sum of its members' points, then their weight.
    """

    sums: Array

    @classmethod
    def of(cls, kernel: Factored, weights: Array, points: Array) -> "StepMean":
        return cls(kernel.W.T @ np.column_stack([points * weights[:, None], weights]))

    def __call__(self, query: Sparse) -> Array:
        """Return the mean for each row of `Q`. A row that is like no other gets the origin."""
        sums = query @ self.sums
        return sums[:, :-1] / np.where(sums[:, -1:] > 0, sums[:, -1:], 1)


def spread(kernel: Factored, weights: Array, groups: Array, landmarks: Array) -> Array:
    """Return points that vary smoothly over the kernel, each group's mean lying near its landmark.

    It takes many steps, since after one, all rows with no neighbour outside their group coincide.
    """
    means = membership(groups)
    means.data /= np.bincount(groups)[groups[means.indices]]
    block_size = max(8192, math.ceil(kernel.n_rows / 8))
    Q_blocks = over_blocks(lambda rows: kernel.Q[rows], kernel.n_rows, block_size)
    points = landmarks[groups]
    tolerance = _TOLERANCE * np.ptp(landmarks)
    with progress.bar("Placing rows", _MOST_STEPS) as advance:
        for _ in range(_MOST_STEPS):
            centred = points + (landmarks - means @ points)[groups]
            before = points
            points = np.concatenate(each(StepMean.of(kernel, weights, centred), Q_blocks))
            advance(1)
            if np.abs(points - before).mean() <= tolerance / _MOST_STEPS:
                break
    return points
