"""Weighted sums of the L1 distances between all pairs of rows, over several matrices."""

import numpy as np

from overstory.runtime.parallel import compiled, over_blocks
from overstory.support.arrays import Array

_TILE = 4
#: This many rows stay in the cache while every later row is compared with them.
_BLOCK = 48


class ManhattanSum:
    """A running, weighted sum of L1 distances between rows.

    It sums the overlaps `min(a, b)`, since `|a - b| = a + b - 2 min(a, b)`, and a minimum takes one
    instruction fewer than an absolute difference.
    """

    def __init__(self, count: int) -> None:
        self._count = count
        padded = count + -count % _TILE  # the next multiple of the tile
        self._overlaps = np.zeros((padded, padded), np.float32)

    def add(self, rows: Array, weight: float, fade: float) -> None:
        """Multiply the sum so far by `fade`, and add `weight` times the distances among `rows`."""
        if len(rows) % _TILE:
            rows = np.pad(rows, ((0, -len(rows) % _TILE), (0, 0)))
        over_blocks(
            lambda block: _overlap(rows, block.start, block.stop, weight, fade, self._overlaps),
            len(rows),
            _BLOCK,
        )

    def distances(self) -> Array:
        overlaps = self._overlaps[: self._count, : self._count]
        # Totals summed just as the overlaps were leave exactly 0 between equal rows.
        totals = overlaps.diagonal().copy()
        lower = np.tril(np.maximum(totals[:, None] + totals - 2 * overlaps, 0))
        return lower + lower.T


@compiled
def _overlap(rows: Array, start: int, stop: int, weight: float, fade: float, out: Array) -> None:
    """Update columns `start` to `stop` of the lower triangle of `out` with the rows' overlaps."""
    # Four rows against two keep eight sums in registers for every six loads.
    for j in range(start, len(rows), 2):
        x, y = rows[j], rows[j + 1]
        for i in range(start, min(stop, j + 2), _TILE):
            a, b, c, d = rows[i], rows[i + 1], rows[i + 2], rows[i + 3]
            ax = bx = cx = dx = ay = by = cy = dy = np.float32(0)
            for at in range(len(x)):
                ax += min(a[at], x[at])
                bx += min(b[at], x[at])
                cx += min(c[at], x[at])
                dx += min(d[at], x[at])
                ay += min(a[at], y[at])
                by += min(b[at], y[at])
                cy += min(c[at], y[at])
                dy += min(d[at], y[at])
            for row, sums in ((j, (ax, bx, cx, dx)), (j + 1, (ay, by, cy, dy))):
                for at in range(_TILE):
                    out[row, i + at] = fade * out[row, i + at] + weight * sums[at]
