"""Find the points of a map that are nearest to any locations."""

import numpy as np
from scipy.spatial import KDTree

from overstory.layouts.barnes_hut import X_AXIS, Y_AXIS, Z_AXIS, Tree, box_of, run_start
from overstory.runtime import lanes, parallel
from overstory.runtime.parallel import compiled, inlined
from overstory.support.arrays import Array

#: From this many points, our own search, which is five times as quick, repays its compiling.
_FEWEST_POINTS = 5000
_LANES = 8
#: No tree is deeper, so this many nodes can wait to be visited.
_MOST_WAITING = 64


class MapIndex:
    """A k-d tree: our own over many float32 points of up to three axes, and otherwise SciPy's."""

    def __init__(self, points: Array) -> None:
        self.points = points
        self._tree: Tree | KDTree
        if points.dtype == np.float32 and points.shape[1] <= 3 and len(points) >= _FEWEST_POINTS:
            tree = Tree.over(np.ascontiguousarray(points))
            # The last leaf is read in whole vectors too.
            self._tree = tree._replace(coordinates=np.pad(tree.coordinates, ((0, 0), (0, _LANES))))
        else:
            self._tree = KDTree(points)

    def nearest(self, locations: Array, k: int) -> Array:
        """Return the positions of each location's `k` nearest points, nearest first.

        There must be that many points.
        """
        tree = self._tree
        nearest = np.zeros((len(locations), k), np.int64)

        def search(rows: slice) -> None:
            if isinstance(tree, KDTree):
                nearest[rows] = tree.query(locations[rows], np.arange(1, k + 1))[1]
                return
            padded = np.zeros((rows.stop - rows.start, 3), np.float32)
            padded[:, : locations.shape[1]] = locations[rows]
            waiting = np.empty(_MOST_WAITING, np.int64), np.empty(_MOST_WAITING, np.float32)
            _search(tree, padded, waiting, np.empty(k, np.float32), nearest[rows])

        parallel.over_blocks(search, len(locations), 4096)
        return nearest


@inlined
def _to_box(tree: Tree, node: int, location: Array) -> np.float32:
    """Return the squared distance from a location to the box around a node."""
    low, high = box_of(tree, node)
    squared = np.float32(0)
    for axis in range(3):
        gap = max(low[axis] - location[axis], location[axis] - high[axis], np.float32(0))
        squared += gap * gap
    return squared


@compiled
def _search(
    tree: Tree, locations: Array, waiting: tuple[Array, Array], least: Array, nearest: Array
) -> None:
    """Fill `nearest`. `least` is scratch for a location's squared distances, in rising order.

    `waiting` is scratch for a stack of nodes, and for their squared distances.
    """
    nodes, reaches = waiting
    n_leaves = len(tree.nodes) // 2
    n_points = len(tree.order)
    width = tree.coordinates.shape[1]
    last = len(least) - 1
    for row in range(len(locations)):
        location = locations[row]
        least[:] = np.inf
        nodes[0], reaches[0] = 1, 0
        n_waiting = 1
        while n_waiting:
            n_waiting -= 1
            node, reach = nodes[n_waiting], reaches[n_waiting]
            while node < n_leaves and reach < least[last]:
                left, right = (
                    _to_box(tree, 2 * node, location),
                    _to_box(tree, 2 * node + 1, location),
                )
                node, reach = 2 * node + (right < left), min(left, right)
                nodes[n_waiting], reaches[n_waiting] = node ^ 1, max(left, right)
                n_waiting += 1
            if not reach < least[last]:
                continue
            stop = run_start(node - n_leaves + 1, n_leaves, n_points)
            for first in range(run_start(node - n_leaves, n_leaves, n_points), stop, _LANES):
                dx = lanes.load(tree.coordinates, X_AXIS * width + first, _LANES) - location[X_AXIS]
                dy = lanes.load(tree.coordinates, Y_AXIS * width + first, _LANES) - location[Y_AXIS]
                dz = lanes.load(tree.coordinates, Z_AXIS * width + first, _LANES) - location[Z_AXIS]
                squares = dx * dx + dy * dy + dz * dz
                within = lanes.under(squares, least[last]) & ((1 << min(stop - first, _LANES)) - 1)
                while within:
                    slot = lanes.lowest_bit(within)
                    within &= within - 1
                    squared = lanes.lane(squares, slot)
                    if squared < least[last]:
                        rank = np.uint64(last)
                        while rank and least[rank - np.uint64(1)] > squared:
                            before = rank - np.uint64(1)
                            least[rank], nearest[row, rank] = least[before], nearest[row, before]
                            rank = before
                        least[rank], nearest[row, rank] = squared, tree.order[first + slot]
