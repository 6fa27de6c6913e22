"""The gradient of t-SNE's divergence, and the same forces on a new row in a fixed map.

With `q = 1 / (1 + d^2)` and Z the sum of q over all pairs, the gradient at point i is four times
the pull `sum_j p_ij q (y_i - y_j)` less the push `sum_j q^2 (y_i - y_j) / Z`.
"""

from typing import TypeAlias

import numpy as np

from overstory.layouts.barnes_hut import THETA, Tree, box_of, list_sources, repel, run_start
from overstory.runtime import parallel
from overstory.runtime.parallel import compiled, inlined
from overstory.runtime.spin_pool import SpinPool, claim, finish_and_claim
from overstory.support.arrays import Array, Sparse

#: The three arrays of a CSR matrix: starts, columns and values.
Edges: TypeAlias = tuple[Array, Array, Array]

_WEAK_SHARE = 0.07
_PLACING_STEPS = 40
#: How far a new row may move from where it starts. Its list of sources holds for that box.
_PLACING_REACH = 3.0


class KLGradient:
    """The pull and push on every point of a float32 map of 2 or 3 columns.

    Most entries of P are so weak that together they hold little of a row's weight. Past the exact
    path, they are summed only on the steps that renew the tree's order. In between, their pull
    is taken to change in proportion to the strong one: simply holding it sets the map shaking.
    """

    def __init__(self, P: Sparse, points: Array, exact: bool) -> None:
        self.P, self.points = P, points
        self.tree = Tree.over(points)
        self.theta = 0.0 if exact else THETA
        self.attraction, self.repulsion = np.zeros_like(points), np.zeros_like(points)
        self._held = np.zeros((len(points), 4), np.float32)
        self.Z = 0.0
        self._sums = np.zeros(len(points))
        self._renew = np.ones(1, bool)  # an array, since helpers outlive a call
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
        _forces(
            board,
            seat > 0,
            self._n_chunks,
            self.points,
            _solid(self.points),
            self._scratch[seat],
            (self.tree, self.theta, self.repulsion, self._sums),
            (self._strong, self._weak, self._renew, self._held, self.attraction),
        )

    def gradient(self) -> Array:
        return 4 * (self.attraction - self.repulsion / self.Z)

    def divergence(self) -> float:
        """Return KL(P || Q) as of the last update."""
        points = self.points

        def total(rows: slice) -> float:
            P = self.P[rows]
            diffs = np.repeat(points[rows], np.diff(P.indptr), axis=0) - points.take(
                P.indices, axis=0
            )
            ratios = P.data * (1 + np.einsum("ij,ij->i", diffs, diffs)) * np.float32(self.Z)
            return float((P.data * np.log(ratios)).sum(dtype=float))

        return sum(parallel.over_blocks(total, len(points), 1024))


def _strong_and_weak(P: Sparse, share: float) -> list[Edges]:
    """Split P where the weaker entries, judged within their rows, hold `share` of the weight."""
    counts, sums = np.diff(P.indptr), P.sum(axis=1)
    sample = np.arange(0, P.nnz, 1 + P.nnz // 50_000)
    relative = np.sort(P.data[sample] / sums[np.searchsorted(P.indptr, sample, "right") - 1])
    cut = relative[relative.cumsum() < share * relative.sum()].max(initial=0)
    # No entry above its row's mean is weak, so every row has strong ones.
    cuts = (sums * np.minimum(cut, 0.99 / np.maximum(counts, 1))).astype(np.float32)
    is_strong = P.data >= np.repeat(cuts, counts)
    # A flat kernel has few weak entries to save on, and is the most upset by a stale pull.
    is_strong |= 5 * is_strong.sum() > 3 * P.nnz
    parts = []
    for chosen in map(np.flatnonzero, (is_strong, ~is_strong)):
        starts = np.searchsorted(chosen, P.indptr).astype(P.indptr.dtype)
        parts.append((starts, P.indices[chosen], P.data[chosen]))
    return parts


def _solid(points: Array) -> bool | None:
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
            _solid(points),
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
    helper: bool,
    n_chunks: int,
    points: Array,
    solid: bool | None,
    scratch: Array,
    repulsion: tuple[Tree, float, Array, Array],
    attraction: tuple[Edges, Edges, Array, Array, Array],
) -> None:
    tree, theta, push, sums = repulsion
    # Each point's sums are its own, so which thread takes which chunk changes nothing.
    chunk = claim(board, helper)
    while chunk >= 0:
        _push(tree, chunk, n_chunks, theta, solid, scratch, push, sums)
        _pull(attraction, points, chunk, n_chunks, solid, scratch)
        chunk = finish_and_claim(board, helper)


@compiled
def _push(
    tree: Tree,
    chunk: int,
    n_chunks: int,
    theta: float,
    solid: bool | None,
    sources: Array,
    push: Array,
    sums: Array,
) -> None:
    n_groups, n_points = max(len(tree.nodes) // 4, 1), len(tree.order)
    for group in range(
        run_start(chunk, n_chunks, n_groups), run_start(chunk + 1, n_chunks, n_groups)
    ):
        low, high = box_of(tree, n_groups + group)
        length = list_sources(tree, low, high, theta, push.shape[1], sources)
        for at in range(
            run_start(group, n_groups, n_points), run_start(group + 1, n_groups, n_points)
        ):
            row, x, y, z = (
                tree.order[at],
                tree.placed[0, at],
                tree.placed[1, at],
                tree.placed[2, at],
            )
            sums[row], push[row, 0], push[row, 1], push_z = repel(sources, length, x, y, z, solid)
            if solid is not None:
                push[row, 2] = push_z


@inlined
def _fetch(others: Array, points: Array, solid: bool | None, partners: Array) -> None:
    """Copy a row's partners side by side, so that the sum over them vectorises."""
    for at in range(len(others)):
        other = np.uint32(others[at])
        partners[0, at], partners[1, at] = points[other, 0], points[other, 1]
        if solid is not None:
            partners[2, at] = points[other, 2]


@inlined
def _attract(
    partners: Array, p: Array, x: float, y: float, z: float, solid: bool | None
) -> tuple[float, float, float, float]:
    """Return the sum of `p q`, then that of `p q (point - partner)` along each axis."""
    total = pull_x = pull_y = pull_z = np.float32(0)
    for at in range(len(p)):
        dx, dy = x - partners[0, at], y - partners[1, at]
        denominator = np.float32(1) + dx * dx + dy * dy
        if solid is not None:
            dz = z - partners[2, at]
            denominator += dz * dz
        weight = p[at] / denominator
        total += weight
        pull_x += weight * dx
        pull_y += weight * dy
        if solid is not None:
            pull_z += weight * dz
    return total, pull_x, pull_y, pull_z  # type: ignore[return-value]


@inlined
def _row_pull(
    edges: Edges, row: int, points: Array, solid: bool | None, partners: Array
) -> tuple[float, float, float, float]:
    starts, columns, values = edges
    _fetch(columns[starts[row] : starts[row + 1]], points, solid, partners)
    p = values[starts[row] : starts[row + 1]]
    return _attract(partners, p, points[row, 0], points[row, 1], points[row, -1], solid)


@compiled
def _pull(
    attraction: tuple[Edges, Edges, Array, Array, Array],
    points: Array,
    chunk: int,
    n_chunks: int,
    solid: bool | None,
    partners: Array,
) -> None:
    strong, weak, renew, held, pull = attraction
    for row in range(
        run_start(chunk, n_chunks, len(points)), run_start(chunk + 1, n_chunks, len(points))
    ):
        total, x, y, z = _row_pull(strong, row, points, solid, partners)
        if renew[0]:
            weak_total, weak_x, weak_y, weak_z = _row_pull(weak, row, points, solid, partners)
            ratio = min(weak_total / (total + np.float32(1e-30)), np.float32(2))
            held[row, 0], held[row, 1] = weak_x - ratio * x, weak_y - ratio * y
            held[row, 2], held[row, 3] = weak_z - ratio * z, 1 + ratio
        pull[row, 0], pull[row, 1] = (
            held[row, 0] + held[row, 3] * x,
            held[row, 1] + held[row, 3] * y,
        )
        if solid is not None:
            pull[row, 2] = held[row, 2] + held[row, 3] * z


@compiled
def _settle(
    edges: Edges,
    points: Array,
    tree: Tree,
    strength: float,
    solid: bool | None,
    partners: Array,
    sources: Array,
    box: Array,
    placed: Array,
) -> None:
    starts, columns, values = edges
    dims = points.shape[1]
    for row in range(len(placed)):
        _fetch(columns[starts[row] : starts[row + 1]], points, solid, partners)
        p, here = values[starts[row] : starts[row + 1]], placed[row]
        if len(p) == 0:
            continue
        # Start on the partner with the most affinity around it: a mean could fall between clusters.
        most = np.float32(-1)
        for at in range(min(len(p), 32)):
            around = _attract(
                partners, p, partners[0, at], partners[1, at], partners[2, at], solid
            )[0]
            if around > most:
                most = around
                for axis in range(dims):
                    here[axis] = partners[axis, at]
        for axis in range(3):
            box[0, axis], box[1, axis] = here[axis] - _PLACING_REACH, here[axis] + _PLACING_REACH
        length = list_sources(tree, box[0], box[1], THETA, dims, sources)
        for _ in range(_PLACING_STEPS):
            pull = _attract(partners, p, here[0], here[1], here[2], solid)
            push = repel(sources, length, here[0], here[1], here[2], solid)
            for axis in range(dims):
                # Dividing by the sum of `p q` makes this a Newton step for the pull.
                moved = here[axis] + 0.7 * (strength * push[axis + 1] - pull[axis + 1]) / pull[0]
                here[axis] = min(max(moved, box[0, axis]), box[1, axis])
