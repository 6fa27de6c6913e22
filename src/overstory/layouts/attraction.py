"""The pull of a row's partners, `sum_j p_ij q (y_i - y_j)`, and the form in which P gives it."""

from typing import TypeAlias

import numpy as np

from overstory.layouts.barnes_hut import X_AXIS, Y_AXIS, Z_AXIS
from overstory.runtime import lanes
from overstory.runtime.parallel import compiled, inlined, over_blocks
from overstory.support.arrays import Array, Sparse

#: The three arrays of a CSR matrix: starts, columns and values.
Edges: TypeAlias = tuple[Array, Array, Array]

#: A row's entries are summed this many at a time.
_LANES = 8


def third_axis(points: Array) -> bool | None:
    """Return a loop's `is_3d`, as True or None, since Numba compiles a test for None away."""
    return True if points.shape[1] == 3 else None


def strong_and_weak(P: Sparse, share: float) -> list[Edges]:
    """Split P where the weaker entries, judged within their rows, hold `share` of the weight.

    Entries of 0 pad each row of both parts to a multiple of `_LANES`.
    """
    counts = np.diff(P.indptr)
    sums = P.sum(axis=1)
    sample = np.arange(0, P.nnz, 1 + P.nnz // 50_000)
    sample_rows = np.searchsorted(P.indptr, sample, "right") - 1
    relative = np.sort(P.data[sample] / sums[sample_rows])
    cut = relative[relative.cumsum() < share * relative.sum()].max(initial=0)
    # No entry above its row's mean is weak, so every row has strong ones.
    cuts = (sums * np.minimum(cut, 0.99 / np.maximum(counts, 1))).astype(np.float32)

    def count_strong(rows: slice) -> Array:
        starts = P.indptr[rows.start : rows.stop + 1]
        is_strong = P.data[starts[0] : starts[-1]] >= np.repeat(cuts[rows], counts[rows])
        return np.diff(np.searchsorted(np.flatnonzero(is_strong), starts - starts[0]))

    n_strong = np.concatenate(over_blocks(count_strong, len(cuts), 2048))
    # A flat kernel has few weak entries to save on, and is the most upset by a stale pull.
    if 5 * n_strong.sum() > 3 * P.nnz:
        cuts[:] = -np.inf
        n_strong = counts
    strong, weak = (_room_for(lengths) for lengths in (n_strong, counts - n_strong))
    edges = P.indptr, P.indices, P.data
    over_blocks(
        lambda rows: _deal(edges, cuts, rows.start, rows.stop, strong, weak), len(cuts), 4096
    )
    return [strong, weak]


def _room_for(lengths: Array) -> Edges:
    starts = np.concatenate([[0], (lengths + -lengths % _LANES).cumsum(dtype=np.int64)])
    return starts, np.zeros(starts[-1], np.uint32), np.zeros(starts[-1], np.float32)


@compiled
def _deal(P: Edges, cuts: Array, first: int, stop: int, strong: Edges, weak: Edges) -> None:
    """Copy each entry of some rows to `strong` if it reaches its row's cut, or else to `weak`."""
    starts, columns, values = P
    for row in range(first, stop):
        strong_at, weak_at = strong[0][row], weak[0][row]
        for at in range(starts[row], starts[row + 1]):
            if values[at] >= cuts[row]:
                strong[1][strong_at], strong[2][strong_at] = columns[at], values[at]
                strong_at += 1
            else:
                weak[1][weak_at], weak[2][weak_at] = columns[at], values[at]
                weak_at += 1


@inlined
def fetch(partner_rows: Array, points: Array, is_3d: bool | None, partners: Array) -> None:
    """Copy a row's partners into `partners` (axes x partners), so a sum over them vectorises."""
    for at in range(len(partner_rows)):
        partner = np.uint32(partner_rows[at])
        partners[X_AXIS, at] = points[partner, X_AXIS]
        partners[Y_AXIS, at] = points[partner, Y_AXIS]
        if is_3d is not None:
            partners[Z_AXIS, at] = points[partner, Z_AXIS]


@inlined
def attract(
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
def row_pull(
    edges: Edges, row: int, points: Array, is_3d: bool | None, partners: Array
) -> tuple[float, float, float, float]:
    """Return the sums of `attract` for one row of padded `edges`. `partners` is scratch."""
    starts, columns, values = edges
    x, y = points[row, X_AXIS], points[row, Y_AXIS]
    if is_3d is not None:
        fetch(columns[starts[row] : starts[row + 1]], points, is_3d, partners)
        return attract(
            partners, values[starts[row] : starts[row + 1]], x, y, points[row, -1], is_3d
        )
    sums = pulls_x = pulls_y = lanes.zeros(_LANES)
    for at in range(starts[row], starts[row + 1], _LANES):
        xs, ys = lanes.load_eight_points(points, columns, at)
        dx, dy = xs - x, ys - y
        weights = lanes.load(values, at, _LANES) / (dx * dx + 1 + dy * dy)
        sums += weights
        pulls_x -= weights * dx
        pulls_y -= weights * dy
    return lanes.total(sums), lanes.total(pulls_x), lanes.total(pulls_y), np.float32(0)  # type: ignore[return-value]
