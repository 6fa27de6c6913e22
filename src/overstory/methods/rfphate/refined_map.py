"""A refined RF-PHATE map, and how new rows are placed on it.

A new row goes where its leaf-mates are densest, since their mean could fall between groups.
"""

from dataclasses import dataclass

import numpy as np

from overstory.forests.ensemble import NO_BAGS
from overstory.forests.votes import VoteTable
from overstory.kernels.leaf_mates import LeafMembers
from overstory.runtime.parallel import compiled, inlined, over_blocks
from overstory.store.records import stored
from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Array

MOST_DIMENSIONS = 3
_PLACING_MATES = 64
#: Mean shift takes one step from each of this many starts, and goes on from the densest.
_STARTS = 16
_STEPS = 2
#: The axes of a location. A map of fewer dimensions is padded with zeros.
_X, _Y, _Z = 0, 1, 2


@stored("RefinedMap", "points predictions members", renamed={"ballot": "vote_table"})
@dataclass(frozen=True)
class RefinedMap:
    """The training rows' `points` and `predictions`, and the leaves that they are in."""

    points: Array
    predictions: Array
    members: LeafMembers
    vote_table: VoteTable

    def place(self, leaves: Array) -> Array:
        """Put each new row where its leaf-mates of like prediction are densest."""
        order = leaves[:, 0].argsort()  # rows that are alike read the same leaves, from cache
        leaves = leaves[order]
        mates = self.members.draw(leaves, NO_BAGS, _PLACING_MATES)
        weights = self.vote_table.votes(leaves, NO_BAGS).likeness(self.predictions, mates)
        placed = np.empty((len(order), self.points.shape[1]), np.float32)
        placed[order] = _modes(self.points, mates, weights)
        return placed

    def check_against(self, sizes: Sizes) -> None:
        members = self.members
        table = self.vote_table
        sizes.array(self.points, "float32", "rows", "dims")
        sizes.array(self.predictions, "float32", "rows")
        sizes.positions(members.rows, "rows", "members")
        sizes.starts(members.starts, "members", sizes["leaves"] + 1)
        sizes.array(members.weights, "float32", "leaves" if members.weights.size else 0)
        sizes.sparse(table.leaf_values, "float", "leaves", "outputs")
        sizes.array(table.baseline, "float", "outputs")
        require(
            sizes["dims"] <= 3 and sizes["members"] and sizes["outputs"], "its axes or its leaves"
        )
        require((members.weights >= 0).all() and 0 < table.width < np.inf, "a weight")


def _modes(points: Array, mates: Array, weights: Array) -> Array:
    """Return, for each row, where mean shift leads from its best-supported mate."""
    padded = np.zeros((len(points), MOST_DIMENSIONS), np.float32)
    padded[:, : points.shape[1]] = points
    placed = np.empty((len(mates), MOST_DIMENSIONS), np.float32)

    def place(rows: slice) -> None:
        mate_points = np.empty((MOST_DIMENSIONS, mates.shape[1]), np.float32)
        _find_modes(padded, mates[rows], weights[rows], mate_points, placed[rows])

    over_blocks(place, len(placed), 2048)
    return placed[:, : points.shape[1]]


@inlined
def _mean_shift(
    mate_points: Array, weights: Array, x: float, y: float, z: float
) -> tuple[float, float, float, float]:
    """Return the density of the mates around a location, then their mean along each axis."""
    total = sum_x = sum_y = sum_z = np.float32(0)
    for at in range(len(weights)):
        dx = mate_points[_X, at] - x
        dy = mate_points[_Y, at] - y
        dz = mate_points[_Z, at] - z
        falloff = np.float32(1) + dx * dx + dy * dy + dz * dz
        weight = weights[at] / (falloff * falloff)
        total += weight
        sum_x += weight * dx
        sum_y += weight * dy
        sum_z += weight * dz
    return total, x + sum_x / total, y + sum_y / total, z + sum_z / total  # type: ignore[return-value]


@compiled
def _find_modes(
    points: Array, mates: Array, weights: Array, mate_points: Array, placed: Array
) -> None:
    """Fill in `placed`. `mate_points` is scratch space for one row, laid out as axes x mates."""
    n_mates = mates.shape[1]
    for row in range(len(placed)):
        for at in range(n_mates):
            for axis in range(MOST_DIMENSIONS):
                mate_points[axis, at] = points[np.uint32(mates[row, at]), axis]
        best_density = x = y = z = np.float32(0)
        for start in range(_STARTS):
            # Each run of mates starts from its heaviest, so no start is wasted on an unlike one.
            heaviest = start * n_mates // _STARTS
            for at in range(heaviest, (start + 1) * n_mates // _STARTS):
                heaviest = at if weights[row, at] > weights[row, heaviest] else heaviest
            density, mean_x, mean_y, mean_z = _mean_shift(
                mate_points,
                weights[row],
                mate_points[_X, heaviest],
                mate_points[_Y, heaviest],
                mate_points[_Z, heaviest],
            )
            if density > best_density:
                best_density = density
                x, y, z = mean_x, mean_y, mean_z
        for _ in range(_STEPS - 1):
            best_density, x, y, z = _mean_shift(mate_points, weights[row], x, y, z)
        placed[row, _X] = x
        placed[row, _Y] = y
        placed[row, _Z] = z
