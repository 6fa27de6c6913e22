"""L1 distances between all pairs of rows of a matrix with no negative entry."""

import numpy as np

from overstory.arrays import Array
from overstory.parallel import compiled, over_blocks

_TILE = 4
#: So many rows stay in the cache while every later row passes by them.
_BLOCK = 48


def manhattan(rows: Array) -> Array:
    """Return the L1 distances, from `|a - b| = a + b - 2 min(a, b)`, which is a step shorter."""
    count = len(rows)
    rows = np.pad(rows, ((0, -count % _TILE), (0, 0))) if count % _TILE else rows
    overlaps = np.zeros((len(rows), len(rows)), rows.dtype)
    over_blocks(lambda some: _overlap(rows, some.start, some.stop, overlaps), len(rows), _BLOCK)
    overlaps = overlaps[:count, :count]
    # Totals summed just as the overlaps were leave exactly 0 between equal rows.
    totals = overlaps.diagonal().copy()
    return np.maximum(totals[:, None] + totals - 2 * overlaps, 0)


@compiled
def _overlap(rows: Array, start: int, stop: int, out: Array) -> None:
    zero = rows.dtype.type(0)
    for j in range(start, len(rows), 2):
        x, y = rows[j], rows[j + 1]
        for i in range(start, min(stop, j + 2), _TILE):
            a, b, c, d = rows[i], rows[i + 1], rows[i + 2], rows[i + 3]
            ax = bx = cx = dx = ay = by = cy = dy = zero
            for at in range(len(x)):
                ax += min(a[at], x[at])
                bx += min(b[at], x[at])
                cx += min(c[at], x[at])
                dx += min(d[at], x[at])
                ay += min(a[at], y[at])
                by += min(b[at], y[at])
                cy += min(c[at], y[at])
                dy += min(d[at], y[at])
            for row, with_x, with_y in (
                (i, ax, ay),
                (i + 1, bx, by),
                (i + 2, cx, cy),
                (i + 3, dx, dy),
            ):
                out[row, j] = out[j, row] = with_x
                out[row, j + 1] = out[j + 1, row] = with_y
