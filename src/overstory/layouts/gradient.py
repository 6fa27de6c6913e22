"""The gradient of t-SNE's divergence.

With `q = 1 / (1 + d^2)` and Z the sum of q over all pairs, the gradient at point i is four times
the pull `sum_j p_ij q (y_i - y_j)` less the push `sum_j q^2 (y_i - y_j) / Z`.
"""

import numpy as np

from overstory.layouts.attraction import Edges, row_pull, strong_and_weak, third_axis
from overstory.layouts.barnes_hut import (
    THETA,
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    Tree,
    box_of,
    list_sources,
    repel,
    run_start,
)
from overstory.layouts.mesh import Mesh
from overstory.runtime import parallel
from overstory.runtime.parallel import compiled
from overstory.runtime.spin_pool import SpinPool, claim, finish_and_claim
from overstory.support.arrays import Array, Sparse

#: The share of P's weight that is in the entries counted as weak.
_WEAK_SHARE = 0.07

# Between renewals, a row's whole pull is an offset plus a factor times the pull of its strong
# entries. `KLGradient._weak_pull` holds the offset in a column for each axis, then the factor.
_FACTOR = 3
#: The slots of `KLGradient._switches`.
_RENEW, _BY_TREE = range(2)


class KLGradient:
    """The pull and push on every point of a float32 map of 2 or 3 columns.

    Most entries of P are so weak that together they hold little of a row's weight. Past the exact
    path, they are summed only on renewals. In between, their pull is taken to change in proportion
    to the strong one: simply holding it sets the map shaking.

    A renewal also chooses where the push comes from: a mesh if that is quicker, or else a tree.
    """

    def __init__(self, P: Sparse, points: Array, exact: bool) -> None:
        self.P = P
        self.points = points
        self.tree = Tree.over(points)
        self.theta = 0.0 if exact else THETA
        self.attraction = np.zeros_like(points)
        self.repulsion = np.zeros_like(points)
        self._weak_pull = np.zeros((len(points), _FACTOR + 1), np.float32)
        self.Z = 0.0
        self._sums = np.zeros(len(points))  # each point's sum of q, with 1 for itself
        self._switches = np.ones(2, bool)  # an array, since the pool's threads outlive a call
        self._strong, self._weak = strong_and_weak(P, 0.0 if exact else _WEAK_SHARE)
        self._n_chunks = min(1 + len(points) // 128, 256)
        self._pool = SpinPool(self._n_chunks // 2)
        self._scratch = [self.tree.scratch() for _ in range(self._pool.size)]

    def update(self, renew: bool = True) -> None:
        """Find the forces at `points`, which the caller moves in place."""
        self._switches[_RENEW] = renew
        if renew:
            self._switches[_BY_TREE] = not (self.theta and Mesh.suits(self.points))
        if self._switches[_BY_TREE]:
            self.tree.follow(self.points, renew)
            self._pool.run(self._job, self._n_chunks)
            self.Z = max(float(self._sums.sum()) - len(self.points), 1e-12)
        else:
            self._pool.run(self._job, self._n_chunks, self._push_by_mesh)

    def _push_by_mesh(self) -> None:
        total = Mesh.over(self.points).push(self.points, self.repulsion)
        self.Z = max(total - len(self.points), 1e-12)

    def _job(self, board: Array, seat: int) -> None:
        """Do one thread's share of an update. Seat 0 is the calling thread."""
        _forces(
            board,
            seat > 0,
            self._n_chunks,
            self.points,
            third_axis(self.points),
            self._scratch[seat],
            (self.tree, self.theta, self.repulsion, self._sums),
            (self._strong, self._weak, self._switches, self._weak_pull, self.attraction),
        )

    def gradient(self) -> Array:
        return 4 * (self.attraction - self.repulsion / self.Z)

    def divergence(self) -> float:
        """Return KL(P || Q) as of the last update."""
        points = self.points

        def total(rows: slice) -> float:
            P = self.P[rows]
            repeated = np.repeat(points[rows], np.diff(P.indptr), axis=0)
            diffs = repeated - points.take(P.indices, axis=0)
            ratios = P.data * (1 + np.einsum("ij,ij->i", diffs, diffs)) * np.float32(self.Z)
            return float((P.data * np.log(ratios)).sum(dtype=float))

        return sum(parallel.over_blocks(total, len(points), 1024))


@compiled
def _forces(
    board: Array,
    is_helper: bool,
    n_chunks: int,
    points: Array,
    is_3d: bool | None,
    scratch: Array,
    repulsion: tuple[Tree, float, Array, Array],
    attraction: tuple[Edges, Edges, Array, Array, Array],
) -> None:
    """Claim chunks of the points from the pool's `board`, and find the push and pull on them."""
    tree, theta, push, sums = repulsion
    # Each point's sums are its own, so which thread takes which chunk changes nothing.
    chunk = claim(board, is_helper)
    while chunk >= 0:
        if attraction[2][_BY_TREE]:
            _push(tree, chunk, n_chunks, theta, is_3d, scratch, push, sums)
        _pull(attraction, points, chunk, n_chunks, is_3d, scratch)
        chunk = finish_and_claim(board, is_helper)


@compiled
def _push(
    tree: Tree,
    chunk: int,
    n_chunks: int,
    theta: float,
    is_3d: bool | None,
    sources: Array,
    push: Array,
    sums: Array,
) -> None:
    """Fill `push` (rows x axes) and `sums` (of q) for one chunk of the tree's groups.

    A group is a pair of sibling leaves, whose parent is node `n_groups + group`.
    """
    n_groups = max(len(tree.nodes) // 4, 1)
    n_points = len(tree.order)
    first_group = run_start(chunk, n_chunks, n_groups)
    stop_group = run_start(chunk + 1, n_chunks, n_groups)
    for group in range(first_group, stop_group):
        low, high = box_of(tree, n_groups + group)
        length = list_sources(tree, low, high, theta, push.shape[1], sources)
        start = run_start(group, n_groups, n_points)
        stop = run_start(group + 1, n_groups, n_points)
        for at in range(start, stop):
            row = tree.order[at]
            x = tree.coordinates[X_AXIS, at]
            y = tree.coordinates[Y_AXIS, at]
            z = tree.coordinates[Z_AXIS, at]
            total, push_x, push_y, push_z = repel(sources, length, x, y, z, is_3d)
            sums[row] = total
            push[row, X_AXIS] = push_x
            push[row, Y_AXIS] = push_y
            if is_3d is not None:
                push[row, Z_AXIS] = push_z


@compiled
def _pull(
    attraction: tuple[Edges, Edges, Array, Array, Array],
    points: Array,
    chunk: int,
    n_chunks: int,
    is_3d: bool | None,
    partners: Array,
) -> None:
    """Fill `pull` (rows x axes) for one chunk of the rows, and on a renewal, `weak_pull` too."""
    strong, weak, switches, weak_pull, pull = attraction
    start = run_start(chunk, n_chunks, len(points))
    stop = run_start(chunk + 1, n_chunks, len(points))
    for row in range(start, stop):
        total, x, y, z = row_pull(strong, row, points, is_3d, partners)
        if switches[_RENEW]:
            weak_total, weak_x, weak_y, weak_z = row_pull(weak, row, points, is_3d, partners)
            ratio = min(weak_total / (total + np.float32(1e-30)), np.float32(2))
            weak_pull[row, X_AXIS] = weak_x - ratio * x
            weak_pull[row, Y_AXIS] = weak_y - ratio * y
            weak_pull[row, Z_AXIS] = weak_z - ratio * z
            weak_pull[row, _FACTOR] = 1 + ratio
        pull[row, X_AXIS] = weak_pull[row, X_AXIS] + weak_pull[row, _FACTOR] * x
        pull[row, Y_AXIS] = weak_pull[row, Y_AXIS] + weak_pull[row, _FACTOR] * y
        if is_3d is not None:
            pull[row, Z_AXIS] = weak_pull[row, Z_AXIS] + weak_pull[row, _FACTOR] * z
