"""Hold a t-SNE map to the large shape of another map (Kury, Kobak and Damrich 2025).

Each point, or each group of near points, is drawn to its location in the other map, which is moved
and scaled to fit the points.
"""

from dataclasses import dataclass, replace

import numpy as np

from overstory.kernels.k_means import quick_k_means
from overstory.runtime.parallel import compiled
from overstory.support.arrays import Array
from overstory.support.ranking import mean_ranks

#: The number of random pairs of rows whose distances `ShapeGauge` compares.
_PAIRS = 6000
#: Up to this strength, an anchor moves only groups. What it has beyond that pulls on single rows.
MOST_FOR_GROUPS = 0.03
_ROWS_A_GROUP = 20
_FEWEST_GROUPS, _MOST_GROUPS = 20, 200


@dataclass(frozen=True)
class Anchor:
    """Adds `strength * weights / n * (y - s * shape)` to the attraction, for the best scale s."""

    shape: Array
    weights: Array
    strength: float

    @classmethod
    def of(cls, shape: Array, strength: float, weights: Array | None = None) -> "Anchor":
        weights = np.ones(len(shape)) if weights is None else weights / weights.mean()
        centred = shape - np.average(shape, axis=0, weights=weights)
        return cls(centred.astype(np.float32), weights.astype(np.float32), strength)

    def of_rows(self, rows: Array) -> "Anchor":
        return replace(self, shape=self.shape[rows], weights=self.weights[rows])

    def add_pull(self, points: Array, pull: Array) -> None:
        _add_pull(points, self.shape, self.weights, self.strength / len(points), pull)


class GroupAnchor:
    """An anchor that draws each group of near points, as one body, to its mean location.

    A row's own location in the other map is rough, so a pull toward it tears the row from its
    neighbours. A pull on whole groups keeps the large shape as well, and leaves the detail free.
    """

    def __init__(self, anchor: Anchor, points: Array, seed: int) -> None:
        n_rows = len(points)
        count = min(int(np.clip(n_rows // _ROWS_A_GROUP, _FEWEST_GROUPS, _MOST_GROUPS)), n_rows)
        self._groups = quick_k_means(points, count, np.random.default_rng(seed)).astype(np.int32)
        self._sizes = np.bincount(self._groups).astype(np.float32)
        self._shape = self._means(anchor.shape)
        self._rate = min(anchor.strength, MOST_FOR_GROUPS) / n_rows
        excess = anchor.strength - MOST_FOR_GROUPS
        self._of_rows = replace(anchor, strength=excess) if excess > 0 else None

    def _means(self, points: Array) -> Array:
        sums = np.zeros((len(self._sizes), points.shape[1]))
        _sum_by_group(points, self._groups, sums)
        return sums / self._sizes[:, None]

    def add_pull(self, points: Array, pull: Array) -> None:
        means = self._means(points)
        means -= self._sizes @ means / len(points)
        overlap = self._sizes @ np.vecdot(means, self._shape)
        scale = max(overlap / (self._sizes @ np.vecdot(self._shape, self._shape) + 1e-30), 0)
        forces = self._rate * (means - scale * self._shape)
        _add_by_group(forces.astype(np.float32), self._groups, pull)
        if self._of_rows is not None:
            self._of_rows.add_pull(points, pull)


class ShapeGauge:
    """Measures the rank correlation of a map's distances with those of one other map."""

    def __init__(self, shape: Array, seed: int) -> None:
        rng = np.random.default_rng(seed)
        n_rows = len(shape)
        self._first_rows = rng.integers(n_rows, size=_PAIRS)
        self._second_rows = (self._first_rows + rng.integers(1, n_rows, size=_PAIRS)) % n_rows
        self._ranks = self._ranked(shape)

    def distances(self, points: Array) -> Array:
        return np.linalg.norm(points[self._first_rows] - points[self._second_rows], axis=1)

    def _ranked(self, points: Array) -> Array:
        """Return the ranks of the pairs' distances, centred and scaled to length 1."""
        ranks = mean_ranks(self.distances(points)) - (_PAIRS + 1) / 2
        return ranks / (np.linalg.norm(ranks) or 1)

    def __call__(self, points: Array) -> float:
        return float(self._ranks @ self._ranked(points))


@compiled
def _add_pull(points: Array, shape: Array, weights: Array, rate: float, pull: Array) -> None:
    """Add each point's offset from `shape` to `pull`, with `shape` fitted by least squares."""
    overlap = 0.0
    shape_square = 1e-30
    for axis in range(points.shape[1]):
        for row in range(len(points)):
            overlap += weights[row] * shape[row, axis] * points[row, axis]
            shape_square += weights[row] * shape[row, axis] * shape[row, axis]
    scale = max(overlap / shape_square, 0.0)
    for axis in range(points.shape[1]):
        centre = 0.0
        for row in range(len(points)):
            centre += weights[row] * points[row, axis]
        centre /= len(points)
        for row in range(len(points)):
            offset = points[row, axis] - centre - scale * shape[row, axis]
            pull[row, axis] += rate * weights[row] * offset


@compiled
def _sum_by_group(points: Array, groups: Array, sums: Array) -> None:
    for axis in range(points.shape[1]):
        # Rows are in order of place, so a group's come in runs, each of which is summed at once.
        group, total = groups[0], 0.0
        for row in range(len(points)):
            if groups[row] != group:
                sums[group, axis] += total
                group, total = groups[row], 0.0
            total += points[row, axis]
        sums[group, axis] += total


@compiled
def _add_by_group(forces: Array, groups: Array, pull: Array) -> None:
    for axis in range(pull.shape[1]):
        for row in range(len(pull)):
            pull[row, axis] += forces[np.uint32(groups[row]), axis]
