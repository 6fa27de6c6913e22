"""The gradient of t-SNE's divergence, and the same forces on a new row in a fixed map.

With `q = 1 / (1 + d^2)` and Z the sum of q over all pairs, the gradient at point i is four times
the pull `sum_j p_ij q (y_i - y_j)` less the push `sum_j q^2 (y_i - y_j) / Z`.
"""

from typing import TypeAlias

import numpy as np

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
from overstory.runtime import parallel
from overstory.runtime.parallel import compiled, inlined
from overstory.runtime.spin_pool import SpinPool, claim, finish_and_claim
from overstory.support.arrays import Array, Sparse

#: The three arrays of a CSR matrix: starts, columns and values.
Edges: TypeAlias = tuple[Array, Array, Array]

#: The share of P's weight that is in the entries counted as weak.
_WEAK_SHARE = 0.07
_PLACING_STEPS = 40
#: How far a new row may move from where it starts. Its list of sources holds for that box.
_PLACING_REACH = 3.0
#: A new row starts on one of this many of its strongest partners.
_STARTS_TRIED = 32

# Between renewals, a row's whole pull is an offset plus a factor times the pull of its strong
# entries. `KLGradient._weak_pull` holds the offset in a column for each axis, then the factor.
_FACTOR = 3
# `_attract` and `repel` return a sum of weights, then the force along each axis.
_TOTAL = 0
_FORCE = 1


class KLGradient:
    """The pull and push on every point of a float32 map of 2 or 3 columns.

    Most entries of P are so weak that together they hold little of a row's weight. Past the exact
    path, they are summed only on the steps that renew the tree's order. In between, their pull
    is taken to change in proportion to the strong one: simply holding it sets the map shaking.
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
        self._renew = np.ones(1, bool)  # an array, since the pool's threads outlive a call
        self._strong, self._weak = _strong_and_weak(P, 0.0 if exact else _WEAK_SHARE)
        self._n_chunks = min(1 + len(points) // 128, 256)
        self._pool = SpinPool(self._n_chunks // 2)
        self._scratch = [self.tree.scratch() for _ in range(self._pool.size)]

    def update(self, renew: bool = True) -> None:
        """Find the forces at `points`, which the caller moves in place."""
        self.tree.follow(self.points, renew)
        self._renew[0] = renew
        self._pool.run(self._job, self._n_chunks)
        self.Z = max(float(self._sums.sum()) - len(self.points), 1e-12)

    def _job(self, board: Array, seat: int) -> None:
        """Do one thread's share of an update. Seat 0 is the calling thread."""
        _forces(
            board,
            seat > 0,
            self._n_chunks,
            self.points,
            _is_3d(self.points),
            self._scratch[seat],
            (self.tree, self.theta, self.repulsion, self._sums),
            (self._strong, self._weak, self._renew, self._weak_pull, self.attraction),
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


def _strong_and_weak(P: Sparse, share: float) -> list[Edges]:
    """Split P where the weaker entries, judged within their rows, hold `share` of the weight."""
    counts = np.diff(P.indptr)
    sums = P.sum(axis=1)
    sample = np.arange(0, P.nnz, 1 + P.nnz // 50_000)
    sample_rows = np.searchsorted(P.indptr, sample, "right") - 1
    relative = np.sort(P.data[sample] / sums[sample_rows])
    cut = relative[relative.cumsum() < share * relative.sum()].max(initial=0)
    # No entry above its row's mean is weak, so every row has strong ones.
    cuts = (sums * np.minimum(cut, 0.99 / np.maximum(counts, 1))).astype(np.float32)
    is_strong = P.data >= np.repeat(cuts, counts)
    # A flat kernel has few weak entries to save on, and is the most upset by a stale pull.
    if 5 * is_strong.sum() > 3 * P.nnz:
        is_strong[:] = True
    parts = []
    for mask in (is_strong, ~is_strong):
        entries = np.flatnonzero(mask)
        starts = np.searchsorted(entries, P.indptr).astype(P.indptr.dtype)
        parts.append((starts, P.indices[entries], P.data[entries]))
    return parts


def _is_3d(points: Array) -> bool | None:
    """Return True or None, since Numba compiles a test for None away."""
    return True if points.shape[1] == 3 else None


def place_by_forces(affinities: Sparse, points: Array, Z: float) -> Array:
    """Return where new rows settle among fixed points, given rows of affinities that sum to 1."""
    tree = Tree.over(points)
    placed = np.zeros((affinities.shape[0], 3), np.float32)

    def settle(rows: slice) -> None:
        edges = (affinities.indptr[rows.start :], affinities.indices, affinities.data)
        box = np.empty((2, 3), np.float32)
        _settle(
            edges,
            points,
            tree,
            len(points) / Z,
            _is_3d(points),
            tree.scratch(),
            tree.scratch(),
            box,
            placed[rows],
        )

    parallel.over_blocks(settle, len(placed), 1024, "Placing rows")
    return placed[:, : points.shape[1]]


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


@inlined
def _fetch(partner_rows: Array, points: Array, is_3d: bool | None, partners: Array) -> None:
    """Copy a row's partners into `partners` (axes x partners), so a sum over them vectorises."""
    for at in range(len(partner_rows)):
        partner = np.uint32(partner_rows[at])
        partners[X_AXIS, at] = points[partner, X_AXIS]
        partners[Y_AXIS, at] = points[partner, Y_AXIS]
        if is_3d is not None:
            partners[Z_AXIS, at] = points[partner, Z_AXIS]


@inlined
def _attract(
    partners: Array, p: Array, x: float, y: float, z: float, is_3d: bool | None
) -> tuple[float, float, float, float]:
    """Return the sum of `p q`, then that of `p q (point - partner)` along each axis."""
    total = pull_x = pull_y = pull_z = np.float32(0)
    for at in range(len(p)):
        dx, dy = x - partners[X_AXIS, at], y - partners[Y_AXIS, at]
        denominator = np.float32(1) + dx * dx + dy * dy
        if is_3d is not None:
            dz = z - partners[Z_AXIS, at]
            denominator += dz * dz
        weight = p[at] / denominator
        total += weight
        pull_x += weight * dx
        pull_y += weight * dy
        if is_3d is not None:
            pull_z += weight * dz
    return total, pull_x, pull_y, pull_z  # type: ignore[return-value]


@inlined
def _row_pull(
    edges: Edges, row: int, points: Array, is_3d: bool | None, partners: Array
) -> tuple[float, float, float, float]:
    """Return the sums of `_attract` for one row of `edges`."""
    starts, columns, values = edges
    _fetch(columns[starts[row] : starts[row + 1]], points, is_3d, partners)
    p = values[starts[row] : starts[row + 1]]
    z = points[row, -1]  # on a flat map this is y, and is not used
    return _attract(partners, p, points[row, X_AXIS], points[row, Y_AXIS], z, is_3d)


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
    strong, weak, renew, weak_pull, pull = attraction
    start = run_start(chunk, n_chunks, len(points))
    stop = run_start(chunk + 1, n_chunks, len(points))
    for row in range(start, stop):
        total, x, y, z = _row_pull(strong, row, points, is_3d, partners)
        if renew[0]:
            weak_total, weak_x, weak_y, weak_z = _row_pull(weak, row, points, is_3d, partners)
            ratio = min(weak_total / (total + np.float32(1e-30)), np.float32(2))
            weak_pull[row, X_AXIS] = weak_x - ratio * x
            weak_pull[row, Y_AXIS] = weak_y - ratio * y
            weak_pull[row, Z_AXIS] = weak_z - ratio * z
            weak_pull[row, _FACTOR] = 1 + ratio
        pull[row, X_AXIS] = weak_pull[row, X_AXIS] + weak_pull[row, _FACTOR] * x
        pull[row, Y_AXIS] = weak_pull[row, Y_AXIS] + weak_pull[row, _FACTOR] * y
        if is_3d is not None:
            pull[row, Z_AXIS] = weak_pull[row, Z_AXIS] + weak_pull[row, _FACTOR] * z


@compiled
def _settle(
    edges: Edges,
    points: Array,
    tree: Tree,
    strength: float,
    is_3d: bool | None,
    partners: Array,
    sources: Array,
    box: Array,
    placed: Array,
) -> None:
    """Move each new row to where its forces balance, and write that to `placed` (rows x 3).

    `partners` and `sources` are scratch. So is `box`, for the two corners of a row's reach.
    """
    starts, columns, values = edges
    dims = points.shape[1]
    low, high = box[0], box[1]
    for row in range(len(placed)):
        _fetch(columns[starts[row] : starts[row + 1]], points, is_3d, partners)
        p = values[starts[row] : starts[row + 1]]
        position = placed[row]
        if len(p) == 0:
            continue
        # Start on the partner with the most affinity around it: a mean could fall between clusters.
        most_affinity = np.float32(-1)
        for at in range(min(len(p), _STARTS_TRIED)):
            x, y, z = partners[X_AXIS, at], partners[Y_AXIS, at], partners[Z_AXIS, at]
            affinity = _attract(partners, p, x, y, z, is_3d)[_TOTAL]
            if affinity > most_affinity:
                most_affinity = affinity
                for axis in range(dims):
                    position[axis] = partners[axis, at]
        for axis in range(3):
            low[axis] = position[axis] - _PLACING_REACH
            high[axis] = position[axis] + _PLACING_REACH
        length = list_sources(tree, low, high, THETA, dims, sources)
        for _ in range(_PLACING_STEPS):
            x, y, z = position[X_AXIS], position[Y_AXIS], position[Z_AXIS]
            pull = _attract(partners, p, x, y, z, is_3d)
            push = repel(sources, length, x, y, z, is_3d)
            for axis in range(dims):
                force = strength * push[_FORCE + axis] - pull[_FORCE + axis]
                # Dividing by the sum of `p q` makes this a Newton step for the pull.
                moved = position[axis] + 0.7 * force / pull[_TOTAL]
                position[axis] = min(max(moved, low[axis]), high[axis])
