"""A k-d tree over a map, which sums t-SNE's repulsion in O(n log n) (Barnes and Hut 1986).

The tree is balanced and implicit: node k has children 2k and 2k + 1, and the leaves cut `order`
into equal runs. Two sibling leaves share one list of sources, made of nearby points and of
distant nodes taken whole. Summing over a list is a flat loop, which vectorises.
"""

from typing import NamedTuple

import numpy as np

from overstory.runtime.parallel import compiled, inlined
from overstory.support.arrays import Array

_LEAF = 32
#: A list's length is a multiple of this, so that the vectorised loop has no remainder.
_LANES = 32
#: A node is taken whole if its diagonal is under this share of its distance.
THETA = 1.0
# The columns of `Tree.nodes`.
_CENTRE, _COUNT, _LOW, _VARIANCE, _HIGH, _DIAGONAL = 0, 3, 4, 7, 8, 11


class Tree(NamedTuple):
    """`placed` holds the three coordinates of the points, in the tree's `order`."""

    order: Array
    placed: Array
    nodes: Array

    @classmethod
    def over(cls, points: Array) -> "Tree":
        n_leaves = 1 << ((len(points) - 1) // _LEAF).bit_length()
        tree = cls(
            np.arange(len(points), dtype=np.int32),
            np.zeros((3, len(points)), np.float32),
            np.zeros((2 * n_leaves, 12), np.float32),
        )
        tree.follow(points, reorder=True)
        return tree

    @property
    def n_leaves(self) -> int:
        return len(self.nodes) // 2

    def follow(self, points: Array, reorder: bool) -> None:
        """Take in the points' new positions. A stale order costs speed, and never accuracy."""
        _gather(points, self.order, self.placed)
        if reorder:
            _split(self.order, self.placed, self.n_leaves)
        _summarise(self.placed, self.nodes)

    def scratch(self) -> Array:
        """Return room for one list: x, y, z, count, and the 1 in `1 + d^2`."""
        return np.empty((5, len(self.order) + _LANES), np.float32)


@inlined
def run_start(part: int, n_parts: int, n_points: int) -> int:
    return part * n_points // n_parts


@compiled
def _gather(points: Array, order: Array, placed: Array) -> None:
    for axis in range(points.shape[1]):
        for at in range(len(order)):
            placed[axis, at] = points[order[at], axis]


@compiled
def _split(order: Array, placed: Array, n_leaves: int) -> None:
    """Split each node's run at the median of its widest axis, by Hoare's selection."""
    width = 1
    while width < n_leaves:
        for part in range(width):
            low, high = (
                run_start(part, width, len(order)),
                run_start(part + 1, width, len(order)) - 1,
            )
            middle = run_start(2 * part + 1, 2 * width, len(order))
            keys, widest = placed[0], np.float32(-1)
            for axis in range(3):
                least = most = placed[axis, low]
                for at in range(low, high + 1, 1 + (high - low) // 32):
                    least, most = min(least, placed[axis, at]), max(most, placed[axis, at])
                if most - least > widest:
                    keys, widest = placed[axis], most - least
            while low < high:
                pivot, left, right = keys[middle], low, high
                while left <= right:
                    while keys[left] < pivot:
                        left += 1
                    while keys[right] > pivot:
                        right -= 1
                    if left <= right:
                        order[left], order[right] = order[right], order[left]
                        for axis in range(3):
                            placed[axis, left], placed[axis, right] = (
                                placed[axis, right],
                                placed[axis, left],
                            )
                        left, right = left + 1, right - 1
                low, high = left if right < middle else low, right if middle < left else high
        width *= 2


@compiled
def _summarise(placed: Array, nodes: Array) -> None:
    n_leaves, n_points = len(nodes) // 2, placed.shape[1]
    for k in range(2 * n_leaves - 1, 0, -1):
        node = nodes[k]
        variance = diagonal = np.float32(0)
        for axis in range(3):
            if k >= n_leaves:
                start = run_start(k - n_leaves, n_leaves, n_points)
                values = placed[axis, start : run_start(k - n_leaves + 1, n_leaves, n_points)]
                low = high = values[0]
                count, total, squares = np.float32(len(values)), np.float32(0), np.float32(0)
                for at in range(len(values)):
                    offset = values[at] - values[0]
                    total, squares = total + offset, squares + offset * offset
                    low, high = min(low, values[at]), max(high, values[at])
                centre = values[0] + total / count
                variance += (squares - total * total / count) / count
            else:
                one, two = nodes[2 * k], nodes[2 * k + 1]
                count = one[_COUNT] + two[_COUNT]
                share, diff = two[_COUNT] / count, two[_CENTRE + axis] - one[_CENTRE + axis]
                centre = one[_CENTRE + axis] + share * diff
                low, high = (
                    min(one[_LOW + axis], two[_LOW + axis]),
                    max(one[_HIGH + axis], two[_HIGH + axis]),
                )
                variance += share * (np.float32(1) - share) * diff * diff
                if axis == 0:
                    variance += one[_VARIANCE] + share * (two[_VARIANCE] - one[_VARIANCE])
            node[_CENTRE + axis], node[_LOW + axis], node[_HIGH + axis] = centre, low, high
            node[_COUNT] = count
            diagonal += (high - low) * (high - low)
        node[_VARIANCE], node[_DIAGONAL] = variance, diagonal


@inlined
def box_of(tree: Tree, k: int) -> tuple[Array, Array]:
    node = tree.nodes[k]
    return node[_LOW : _LOW + 3], node[_HIGH : _HIGH + 3]


@compiled
def list_sources(
    tree: Tree, low: Array, high: Array, theta: float, dims: int, sources: Array
) -> int:
    """Fill `sources` with what repels points in the box from `low` to `high`; return how many."""
    n_leaves, n_points = len(tree.nodes) // 2, len(tree.order)
    limit, spread = np.float32(theta * theta), np.float32((4 - dims) / dims)
    one, k, length = np.float32(1), 1, 0
    while k:
        node = tree.nodes[k]
        squared = np.float32(0)
        for axis in range(3):
            diff = max(
                low[axis] - node[_CENTRE + axis], node[_CENTRE + axis] - high[axis], np.float32(0)
            )
            squared += diff * diff
        # The kernel is smooth at 0, so even a node at no distance is taken whole if it is tiny.
        if node[_DIAGONAL] < limit * (squared + np.float32(0.05)):
            for axis in range(3):
                sources[axis, length] = node[_CENTRE + axis]
            sources[3, length] = node[_COUNT]
            # From afar, spread-out points act as if a little nearer than their centre. This is
            # the isotropic second-order term, without which every sum would be too small.
            sources[4, length] = one - spread * node[_VARIANCE] * (squared - one) / (squared + one)
            length += 1
        elif k < n_leaves:
            k *= 2
            continue
        else:
            start = run_start(k - n_leaves, n_leaves, n_points)
            count = run_start(k - n_leaves + 1, n_leaves, n_points) - start
            for at in range(count):
                here, there = np.uint64(length + at), np.uint64(start + at)
                sources[0, here], sources[1, here] = tree.placed[0, there], tree.placed[1, there]
                sources[2, here], sources[3, here], sources[4, here] = (
                    tree.placed[2, there],
                    one,
                    one,
                )
            length += count
        while k & 1:
            k >>= 1
        k += k > 0
    while length % _LANES:
        for column in range(5):
            sources[column, length] = column == 4
        length += 1
    return length


@inlined
def repel(
    sources: Array, length: int, x: float, y: float, z: float, solid: bool | None
) -> tuple[float, float, float, float]:
    """Return the sum of q over a list, then that of `q^2 (point - source)` along each axis.

    `solid` is None for a flat map, which compiles the third axis away.
    """
    total = push_x = push_y = push_z = np.float32(0)
    for at in range(length):
        dx, dy = x - sources[0, at], y - sources[1, at]
        denominator = sources[4, at] + dx * dx + dy * dy
        if solid is not None:
            dz = z - sources[2, at]
            denominator += dz * dz
        q = np.float32(1) / denominator
        weighted = sources[3, at] * q
        total += weighted
        push_x += weighted * q * dx
        push_y += weighted * q * dy
        if solid is not None:
            push_z += weighted * q * dz
    return total, push_x, push_y, push_z  # type: ignore[return-value]
