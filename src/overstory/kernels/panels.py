"""A neighbour search of dense rows that measures and selects in one compiled pass.

The rows of each piece are copied into panels of 16, an axis at a time. Four queries go through a
panel together, with all their sums in registers, and nearly every row is rejected right there.
"""

from typing import NamedTuple

import numpy as np

from overstory.kernels.shortlists import MAX_KEY, Shortlists, as_keys, trim
from overstory.runtime import lanes
from overstory.runtime.parallel import compiled, inlined
from overstory.support.arrays import Array
from overstory.tables.preprocessing.metrics import squares_of

_PANEL = 16
_TOGETHER = 4
_KEYS_AT_ONCE = 32
#: The key of an infinite distance.
_INFINITE = 0x7F800000


class _Queries(NamedTuple):
    """A block of queries, half their squared lengths, and the row that each must not find."""

    points: Array
    halves: Array
    skipped_rows: Array


class Panels(NamedTuple):
    """Piece p has `sizes[p]` rows, in the panels from `starts[p]` to `starts[p + 1]`.

    `values` is panels x axes x 16. `rows` and `halves`, which are half the squared lengths, have an
    entry for each of a panel's slots. The half of an empty slot is infinite.
    """

    points: Array
    values: Array
    rows: Array
    halves: Array
    starts: Array
    sizes: Array

    @classmethod
    def of(cls, points: Array, pieces: list[Array]) -> "Panels":
        points = np.ascontiguousarray(points)
        sizes = np.array([len(piece) for piece in pieces], np.int32)
        starts = np.concatenate([[0], np.cumsum(-(-sizes // _PANEL))])
        rows = np.full(starts[-1] * _PANEL, -1, np.int32)
        for start, piece in zip(starts[:-1] * _PANEL, pieces, strict=True):
            rows[start : start + len(piece)] = piece
        values = points[rows].reshape(starts[-1], _PANEL, points.shape[1]).transpose(0, 2, 1)
        halves = np.where(rows < 0, np.inf, squares_of(points)[rows] / 2).astype(np.float32)
        return cls(points, np.ascontiguousarray(values), rows, halves, starts, sizes)

    def search(
        self,
        points: Array,
        squares: Array,
        skipped_rows: Array,
        to_centres: Array,
        n_candidates: int,
        results: tuple[Array, Array],
    ) -> None:
        """Fill `results` with some points' nearest rows and their squared distances, nearest first.

        A point visits the pieces with the nearest centres, until they hold `n_candidates` rows.
        If `to_centres` has no columns, it visits them all.
        """
        neighbors, squared = results
        n_queries, k = neighbors.shape
        queries = _Queries(np.ascontiguousarray(points), squares / 2, skipped_rows.astype(np.int32))
        lists = Shortlists.empty(n_queries, 3 * k + _PANEL)
        lists.bounds[:] = _INFINITE
        n_pieces = len(self.sizes)
        visitors = np.empty((n_pieces, n_queries + _TOGETHER), np.int32)
        counts = np.zeros(n_pieces, np.int64)
        if to_centres.size:
            # After its nearest piece, a query's bound rejects most rows of the others at once.
            # Empty, distant pieces pad the keys, so that a loop over them has no remainder.
            sizes = np.pad(self.sizes, (0, -n_pieces % _KEYS_AT_ONCE))
            keys = np.full((n_queries, len(sizes)), MAX_KEY, np.int32)
            np.maximum(as_keys(to_centres), 0, out=keys[:, :n_pieces])
            near = np.empty(len(sizes) + 1, np.int32)
            nearest = keys.argmin(axis=1)
            for is_first in (True, False):
                counts[:] = 0
                _list_visitors(keys, nearest, is_first, sizes, n_candidates, near, visitors, counts)
                _visit(self, queries, visitors, counts, lists, k)
        else:
            visitors[:, :n_queries] = np.arange(n_queries)
            _visit(self, queries, visitors, counts + n_queries, lists, k)
        _measure_and_sort(self.points, queries.points, lists, neighbors, squared)


@inlined
def _around(keys: Array, sizes: Array, limit: np.int32) -> tuple[np.int32, np.int32, np.int32]:
    """Return the rows in the pieces with keys up to `limit`, the last such key, and the next."""
    count = below = np.int32(0)
    above = np.int32(MAX_KEY)
    for piece in range(len(keys)):
        key = keys[piece]
        is_within = np.int32(-np.int32(key <= limit))  # A mask vectorises, as `if` does not.
        count = np.int32(count + (sizes[piece] & is_within))
        below = max(below, np.int32(key & is_within))
        above = min(above, np.int32(key | (is_within & MAX_KEY)))
    return count, below, above


@compiled
def _list_visitors(
    to_centres: Array,
    nearest: Array,
    is_first: bool,
    sizes: Array,
    n_candidates: int,
    near: Array,
    visitors: Array,
    counts: Array,
) -> None:
    """Add each query to the `visitors` of its `nearest` piece if `is_first`, or else of the rest.

    `near` is scratch for a query's pieces.
    """
    for query in range(len(nearest)):
        if is_first:
            visitors[nearest[query], counts[nearest[query]]] = query
            counts[nearest[query]] += 1
            continue
        # Bisect for the key of the farthest piece that is needed.
        keys = to_centres[query]
        low = high = keys[nearest[query]]
        for piece in range(len(counts)):
            high = max(high, keys[piece])
        n_rows = 0
        while low < high:
            middle = np.int32(low + ((high - low) >> 1))
            count, below, above = _around(keys, sizes, middle)
            if count < n_candidates:
                low, n_rows = min(above, high), count
            else:
                high = below
        n_near = np.uint64(0)
        for piece in range(len(counts)):
            near[n_near] = piece
            n_near += np.uint64(keys[piece] <= high)
        for piece in near[:n_near]:
            if keys[piece] < high or n_rows < n_candidates:
                n_rows += sizes[piece] * (keys[piece] == high)
                if piece != nearest[query]:
                    visitors[piece, counts[piece]] = query
                    counts[piece] += 1


@inlined
def _offer(
    distances: lanes.Lanes,
    rows: Array,
    first: int,
    skipped: int,
    lists: Shortlists,
    query: int,
    k: int,
) -> None:
    """Add to a query's list the rows of a panel that are within its bound."""
    within = lanes.under(distances, np.int32(lists.bounds[query]).view(np.float32))
    if within:
        length = lists.lengths[query]
        while within:
            slot = lanes.lowest_bit(within)
            within &= within - 1
            key = np.float32(lanes.lane(distances, slot)).view(np.int32)
            lists.keys[query, np.uint64(length)] = max(key, 0)
            lists.rows[query, np.uint64(length)] = row = rows[np.uint64(first + slot)]
            length += row != skipped
        if length >= lists.keys.shape[1] - _PANEL:
            lists.bounds[query] = trim(lists.keys[query], lists.rows[query], length, k)
            length = k
        lists.lengths[query] = length


@compiled
def _visit(
    panels: Panels, queries: _Queries, visitors: Array, counts: Array, lists: Shortlists, k: int
) -> None:
    """Offer each piece's rows to its first `counts` visitors, and trim every list to `k`."""
    values, rows = panels.values, panels.rows
    points, halves, skipped = queries
    n_axes = points.shape[1]
    for piece in range(len(counts)):
        count = counts[piece]
        # Spare places in the last four are filled with a query whose sums are then ignored.
        visitors[piece, count : count + _TOGETHER] = 0
        for at in range(0, count, _TOGETHER):
            a, b = np.uint32(visitors[piece, at]), np.uint32(visitors[piece, at + 1])
            c, d = np.uint32(visitors[piece, at + 2]), np.uint32(visitors[piece, at + 3])
            for panel in range(panels.starts[piece], panels.starts[piece + 1]):
                first = panel * _PANEL
                to_a = to_b = to_c = to_d = lanes.load(panels.halves, first, _PANEL)
                for axis in range(n_axes):
                    column = lanes.load(values, first * n_axes + axis * _PANEL, _PANEL)
                    to_a -= column * points[a, axis]
                    to_b -= column * points[b, axis]
                    to_c -= column * points[c, axis]
                    to_d -= column * points[d, axis]
                _offer(to_a + halves[a], rows, first, skipped[a], lists, a, k)
                if at + 1 < count:
                    _offer(to_b + halves[b], rows, first, skipped[b], lists, b, k)
                if at + 2 < count:
                    _offer(to_c + halves[c], rows, first, skipped[c], lists, c, k)
                if at + 3 < count:
                    _offer(to_d + halves[d], rows, first, skipped[d], lists, d, k)
    for query in range(len(points)):
        if lists.lengths[query] > k:
            lists.bounds[query] = trim(
                lists.keys[query], lists.rows[query], lists.lengths[query], k
            )
            lists.lengths[query] = k


@compiled
def _measure_and_sort(
    points: Array, queries: Array, lists: Shortlists, neighbors: Array, squared: Array
) -> None:
    """Sum squared differences, so that duplicates get exactly 0, and order each list by them."""
    k = neighbors.shape[1]
    for query in range(len(queries)):
        keys, rows = lists.keys[query], lists.rows[query]
        # A query so far away that its distances overflow is equally near to any rows.
        for at in range(lists.lengths[query], k):
            rows[at] = at
        for at in range(k):
            row = np.uint32(rows[at])
            total = np.float32(0)
            for axis in range(points.shape[1]):
                diff = queries[query, axis] - points[row, axis]
                total += diff * diff
            keys[at] = np.float32(total).view(np.int32)
            neighbors[query, at] = -1
        # Counting the keys under each one vectorises. Equal keys take the next free ranks.
        for at in range(k):
            key = keys[at]
            rank = np.int32(0)
            for other in range(k):
                rank = np.int32(rank + (keys[other] < key))
            while neighbors[query, rank] >= 0:
                rank += 1
            neighbors[query, rank] = rows[at]
            squared[query, rank] = np.int32(key).view(np.float32)
