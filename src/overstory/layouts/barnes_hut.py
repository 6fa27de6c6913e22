"""A k-d tree over a map, which sums t-SNE's repulsion in O(n log n) (Barnes and Hut 1986).

The tree is balanced and implicit: node k has children 2k and 2k + 1, and the leaves cut `order`
into equal runs. Two sibling leaves share one list of sources, made of nearby points and of
distant nodes taken whole. Summing over a list is a flat loop, which vectorises.
"""

from typing import NamedTuple

import numpy as np

from overstory.runtime.parallel import compiled, inlined
from overstory.support.arrays import Array

_LEAF_SIZE = 32
#: A list's length is a multiple of this, so that the vectorised loop has no remainder.
_LANES = 32
#: A node is taken whole if its diagonal is under this share of its distance.
THETA = 1.0

# `Tree.nodes` has a row for each node, and row 0 is unused. These are its columns. The centre and
# the box's corners take three columns each, one for each axis.
_CENTRE = 0
_COUNT = 3  # the number of points under the node
_LOW = 4
_VARIANCE = 7  # the points' mean squared distance from the centre
_HIGH = 8
_DIAGONAL = 11  # the squared length of the box's diagonal
_NODE_WIDTH = 12

# A list of sources has a column for each source. These are its rows, and the first three are also
# the rows of `Tree.coordinates`.
X_AXIS, Y_AXIS, Z_AXIS = 0, 1, 2
_MASS = 3  # the number of points that the source stands for
_SOFTENING = 4  # the 1 in `1 + d^2`, which is adjusted for a node that is taken whole
_SOURCE_HEIGHT = 5


class Tree(NamedTuple):
    """`coordinates` is 3 x points, in the tree's `order`. For a flat map, its last row is 0."""

    order: Array
    coordinates: Array
    nodes: Array

    @classmethod
    def over(cls, points: Array) -> "Tree":
        n_leaves = 1 << ((len(points) - 1) // _LEAF_SIZE).bit_length()
        tree = cls(
            np.arange(len(points), dtype=np.int32),
            np.zeros((3, len(points)), np.float32),
            np.zeros((2 * n_leaves, _NODE_WIDTH), np.float32),
        )
        tree.follow(points, reorder=True)
        return tree

    @property
    def n_leaves(self) -> int:
        return len(self.nodes) // 2

    def follow(self, points: Array, reorder: bool) -> None:
        """Take in the points' new positions. A stale order costs speed, and never accuracy."""
        _gather(points, self.order, self.coordinates)
        if reorder:
            _split(self.order, self.coordinates, self.n_leaves)
        _summarise(self.coordinates, self.nodes)

    def scratch(self) -> Array:
        """Return room for one list of sources."""
        return np.empty((_SOURCE_HEIGHT, len(self.order) + _LANES), np.float32)


@inlined
def run_start(part: int, n_parts: int, n_points: int) -> int:
    """Return where a part starts, when `n_points` are cut into `n_parts` nearly equal runs."""
    return part * n_points // n_parts


@compiled
def _gather(points: Array, order: Array, coordinates: Array) -> None:
    """Copy the points into `coordinates`, in the tree's order."""
    for axis in range(points.shape[1]):
        for at in range(len(order)):
            coordinates[axis, at] = points[order[at], axis]


@compiled
def _split(order: Array, coordinates: Array, n_leaves: int) -> None:
    """Split each node's run at the median of its widest axis, by Hoare's selection."""
    n_parts = 1
    while n_parts < n_leaves:
        for part in range(n_parts):
            low = run_start(part, n_parts, len(order))
            high = run_start(part + 1, n_parts, len(order)) - 1
            middle = run_start(2 * part + 1, 2 * n_parts, len(order))
            keys = coordinates[0]
            widest = np.float32(-1)
            for axis in range(3):
                least = most = coordinates[axis, low]
                for at in range(low, high + 1, 1 + (high - low) // 32):
                    least, most = (
                        min(least, coordinates[axis, at]),
                        max(most, coordinates[axis, at]),
                    )
                if most - least > widest:
                    keys = coordinates[axis]
                    widest = most - least
            while low < high:
                pivot = keys[middle]
                left, right = low, high
                while left <= right:
                    while keys[left] < pivot:
                        left += 1
                    while keys[right] > pivot:
                        right -= 1
                    if left <= right:
                        order[left], order[right] = order[right], order[left]
                        for axis in range(3):
                            values = coordinates[axis]
                            values[left], values[right] = values[right], values[left]
                        left, right = left + 1, right - 1
                if right < middle:
                    low = left
                if middle < left:
                    high = right
        n_parts *= 2


@compiled
def _summarise(coordinates: Array, nodes: Array) -> None:
    """Fill in every node: a leaf from its points, and any other from its two children."""
    n_leaves = len(nodes) // 2
    n_points = coordinates.shape[1]
    for k in range(2 * n_leaves - 1, 0, -1):
        node = nodes[k]
        variance = diagonal = np.float32(0)
        for axis in range(3):
            if k >= n_leaves:
                start = run_start(k - n_leaves, n_leaves, n_points)
                stop = run_start(k - n_leaves + 1, n_leaves, n_points)
                values = coordinates[axis, start:stop]
                low = high = values[0]
                count = np.float32(len(values))
                total = np.float32(0)
                squares = np.float32(0)
                for at in range(len(values)):
                    offset = values[at] - values[0]
                    total += offset
                    squares += offset * offset
                    low, high = min(low, values[at]), max(high, values[at])
                centre = values[0] + total / count
                variance += (squares - total * total / count) / count
            else:
                left, right = nodes[2 * k], nodes[2 * k + 1]
                count = left[_COUNT] + right[_COUNT]
                share = right[_COUNT] / count
                diff = right[_CENTRE + axis] - left[_CENTRE + axis]
                centre = left[_CENTRE + axis] + share * diff
                low = min(left[_LOW + axis], right[_LOW + axis])
                high = max(left[_HIGH + axis], right[_HIGH + axis])
                variance += share * (np.float32(1) - share) * diff * diff
                if axis == 0:
                    variance += left[_VARIANCE] + share * (right[_VARIANCE] - left[_VARIANCE])
            node[_CENTRE + axis] = centre
            node[_LOW + axis] = low
            node[_HIGH + axis] = high
            node[_COUNT] = count
            diagonal += (high - low) * (high - low)
        node[_VARIANCE] = variance
        node[_DIAGONAL] = diagonal


@inlined
def box_of(tree: Tree, k: int) -> tuple[Array, Array]:
    """Return the low and high corners of the box around node k."""
    node = tree.nodes[k]
    return node[_LOW : _LOW + 3], node[_HIGH : _HIGH + 3]


@compiled
def list_sources(
    tree: Tree, low: Array, high: Array, theta: float, dims: int, sources: Array
) -> int:
    """Fill `sources` with what repels points in the box from `low` to `high`; return how many."""
    n_leaves = len(tree.nodes) // 2
    n_points = len(tree.order)
    limit = np.float32(theta * theta)
    spread = np.float32((4 - dims) / dims)
    k = 1
    length = 0
    while k:
        node = tree.nodes[k]
        squared = np.float32(0)
        for axis in range(3):
            centre = node[_CENTRE + axis]
            gap = max(low[axis] - centre, centre - high[axis], np.float32(0))
            squared += gap * gap
        # The kernel is smooth at 0, so even a node at no distance is taken whole if it is tiny.
        if node[_DIAGONAL] < limit * (squared + np.float32(0.05)):
            for axis in range(3):
                sources[axis, length] = node[_CENTRE + axis]
            sources[_MASS, length] = node[_COUNT]
            # From afar, spread-out points act as if a little nearer than their centre. This is
            # the isotropic second-order term, without which every sum would be too small.
            excess = spread * node[_VARIANCE] * (squared - np.float32(1))
            sources[_SOFTENING, length] = np.float32(1) - excess / (squared + np.float32(1))
            length += 1
        elif k < n_leaves:
            k *= 2
            continue
        else:
            start = run_start(k - n_leaves, n_leaves, n_points)
            count = run_start(k - n_leaves + 1, n_leaves, n_points) - start
            for at in range(count):
                source = np.uint64(length + at)
                point = np.uint64(start + at)
                sources[X_AXIS, source] = tree.coordinates[X_AXIS, point]
                sources[Y_AXIS, source] = tree.coordinates[Y_AXIS, point]
                sources[Z_AXIS, source] = tree.coordinates[Z_AXIS, point]
                sources[_MASS, source] = np.float32(1)
                sources[_SOFTENING, source] = np.float32(1)
            length += count
        # Climb out of right children, then go to the right sibling. Past the root, k is 0.
        while k & 1:
            k >>= 1
        if k > 0:
            k += 1
    # Sources of no mass pad the list. A softening of 1 keeps their denominators above 0.
    while length % _LANES:
        for field in range(_SOURCE_HEIGHT):
            sources[field, length] = 0
        sources[_SOFTENING, length] = 1
        length += 1
    return length


@inlined
def repel(
    sources: Array, length: int, x: float, y: float, z: float, is_3d: bool | None
) -> tuple[float, float, float, float]:
    """Return the sum of q over a list, then that of `q^2 (point - source)` along each axis.

    `is_3d` is True or None. Numba compiles a test for None away, and with it the third axis.
    """
    total = push_x = push_y = push_z = np.float32(0)
    for at in range(length):
        dx, dy = x - sources[X_AXIS, at], y - sources[Y_AXIS, at]
        denominator = sources[_SOFTENING, at] + dx * dx + dy * dy
        if is_3d is not None:
            dz = z - sources[Z_AXIS, at]
            denominator += dz * dz
        q = np.float32(1) / denominator
        weighted = sources[_MASS, at] * q
        total += weighted
        push_x += weighted * q * dx
        push_y += weighted * q * dy
        if is_3d is not None:
            push_z += weighted * q * dz
    return total, push_x, push_y, push_z  # type: ignore[return-value]
