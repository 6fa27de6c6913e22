"""Place a row where its partners are thickest on a map. Their mean could fall between groups."""

import numpy as np

from overstory.runtime.parallel import compiled, inlined, over_blocks
from overstory.support.arrays import Array

_STARTS = 16
_STEPS = 2


def modes(points: Array, partners: Array, weights: Array) -> Array:
    """Return, for each row, where mean shift leads from its best-supported partner."""
    solid = np.zeros((len(points), 3), np.float32)
    solid[:, : points.shape[1]] = points
    placed = np.empty((len(partners), 3), np.float32)

    def place(rows: slice) -> None:
        gathered = np.empty((3, partners.shape[1]), np.float32)
        _modes(solid, partners[rows], weights[rows], gathered, placed[rows])

    over_blocks(place, len(placed), 2048)
    return placed[:, : points.shape[1]]


@inlined
def _around(
    gathered: Array, weights: Array, x: float, y: float, z: float
) -> tuple[float, float, float, float]:
    """Return the weight of the partners near a location, then their mean along each axis."""
    total = sum_x = sum_y = sum_z = np.float32(0)
    for at in range(len(weights)):
        dx, dy, dz = gathered[0, at] - x, gathered[1, at] - y, gathered[2, at] - z
        fall = np.float32(1) + dx * dx + dy * dy + dz * dz
        weight = weights[at] / (fall * fall)
        total += weight
        sum_x, sum_y, sum_z = sum_x + weight * dx, sum_y + weight * dy, sum_z + weight * dz
    return total, x + sum_x / total, y + sum_y / total, z + sum_z / total  # type: ignore[return-value]


@compiled
def _modes(points: Array, partners: Array, weights: Array, gathered: Array, placed: Array) -> None:
    count = partners.shape[1]
    for row in range(len(placed)):
        for at in range(count):
            for axis in range(3):
                gathered[axis, at] = points[np.uint32(partners[row, at]), axis]
        most = x = y = z = np.float32(0)
        for start in range(_STARTS):
            # The weightiest of each run, so that a start is never wasted on an unlike partner.
            best = start * count // _STARTS
            for at in range(best, (start + 1) * count // _STARTS):
                best = at if weights[row, at] > weights[row, best] else best
            found = _around(
                gathered, weights[row], gathered[0, best], gathered[1, best], gathered[2, best]
            )
            if found[0] > most:
                most, x, y, z = found
        for _ in range(_STEPS - 1):
            most, x, y, z = _around(gathered, weights[row], x, y, z)
        placed[row, 0], placed[row, 1], placed[row, 2] = x, y, z
