"""A refined RF-PHATE map, and how new rows are placed on it.

A new row goes where its leaf-mates are densest, since their mean could fall between groups. Then
it settles among the labels there.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from overstory.forests.ensemble import NO_BAGS
from overstory.forests.votes import VoteTable, joint_likeness
from overstory.kernels.forest import ForestKernel
from overstory.kernels.leaf_mates import LeafMembers
from overstory.methods.rfphate.settling import Surroundings, settle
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


@stored("Guide", "forest vote_table predictions labels weights")
@dataclass(frozen=True)
class Guide:
    """What one target's forest says of the training rows. `forest` is its place in the kernel.

    `predictions` are out of bag. `labels` are on the same scale, with NaN where there is none.
    """

    forest: int
    vote_table: VoteTable
    predictions: Array
    labels: Array
    #: How much each row's label counts, if they differ.
    weights: Array | None

    def check_against(self, sizes: Sizes, leaf_counts: Sequence[int]) -> None:
        require(isinstance(self.forest, int) and 0 <= self.forest < len(leaf_counts), "no forest")
        self.vote_table.check_against(Sizes(leaves=leaf_counts[self.forest]))
        sizes.array(self.predictions, "float32", "rows")
        sizes.array(self.labels, "float32", "rows", finite=False)
        require(np.isfinite(self.labels).any(), "no labels")
        sizes.optional(self.weights, "float", "rows")
        require(self.weights is None or (self.weights > 0).all(), "a weight")


@stored("RefinedMap", "points predictions members guides", renamed={"ballot": "vote_table"})
@dataclass(frozen=True)
class RefinedMap:
    """The training rows' `points`, the leaves that they are in, and the targets that guide them.

    A map that was stored with no `guides` has one forest's `predictions` and `vote_table` instead,
    and its new rows do not settle.
    """

    points: Array
    predictions: Array | None
    members: LeafMembers
    vote_table: VoteTable | None
    guides: Sequence[Guide] = ()

    def place(self, kernel: ForestKernel, leaves: Array) -> Array:
        """Put each new row where its leaf-mates of like prediction are densest."""
        order = leaves[:, 0].argsort()  # rows that are alike read the same leaves, from cache
        leaves = leaves[order]
        if self.guides:
            parts = list(kernel.by_forest(leaves, NO_BAGS))
            votes = [guide.vote_table.votes(*parts[guide.forest]) for guide in self.guides]
            predictions = [guide.predictions for guide in self.guides]
        else:
            assert self.vote_table is not None and self.predictions is not None
            votes, predictions = [self.vote_table.votes(leaves, NO_BAGS)], [self.predictions]
        mates = self.members.draw(leaves, NO_BAGS, _PLACING_MATES * len(votes))
        modes = _modes(self.points, mates, joint_likeness(votes, predictions, mates))
        if self.guides:
            settle(modes, self._surroundings, votes)
        placed = np.empty(modes.shape, np.float32)
        placed[order] = modes
        return placed

    @cached_property
    def _surroundings(self) -> list[Surroundings]:
        return [Surroundings(self.points, guide.labels, guide.weights) for guide in self.guides]

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_surroundings"}

    def check_against(self, sizes: Sizes, leaf_counts: Sequence[int]) -> None:
        """Check the arrays, given the number of leaves in each of the kernel's forests."""
        members = self.members
        n_leaves = sum(leaf_counts)
        sizes.array(self.points, "float32", "rows", "dims")
        sizes.positions(members.rows, "rows", "members")
        sizes.starts(members.starts, "members", n_leaves + 1)
        sizes.array(members.weights, "float32", n_leaves if members.weights.size else 0)
        require(sizes["dims"] <= 3 and sizes["members"], "its axes or its leaves")
        require((members.weights >= 0).all(), "a weight")
        for guide in self.guides:
            guide.check_against(sizes, leaf_counts)
        if not self.guides:
            require(self.vote_table is not None, "no votes")
            assert self.vote_table is not None
            sizes.array(self.predictions, "float32", "rows")
            self.vote_table.check_against(Sizes(leaves=n_leaves))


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
