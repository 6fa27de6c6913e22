"""Hold a t-SNE map to the large shape of another map (Kury, Kobak and Damrich 2025).

Each point is drawn to its location in the other map, which is moved and scaled to fit the points.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import rankdata

from overstory.runtime.parallel import compiled
from overstory.support.arrays import Array

#: The number of random pairs of rows whose distances `ShapeGauge` compares.
_PAIRS = 6000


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
        ranks = rankdata(self.distances(points)) - (_PAIRS + 1) / 2
        return ranks / (np.linalg.norm(ranks) or 1)

    def __call__(self, points: Array) -> float:
        return float(self._ranks @ self._ranked(points))


@compiled
def _add_pull(points: Array, shape: Array, weights: Array, rate: float, pull: Array) -> None:
    """Add each point's offset from `shape` to `pull`, with `shape` fitted by least squares."""
    overlap = 0.0
    shape_square = 1e-30
    for row in range(len(points)):
        for axis in range(points.shape[1]):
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
