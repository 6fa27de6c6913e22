"""Nearest neighbours, by blocked matrix products."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from overstory.kernels.factored import membership
from overstory.kernels.k_means import k_means
from overstory.runtime.memory import require_memory
from overstory.runtime.parallel import compiled, over_blocks
from overstory.store.records import stored
from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Array, Matrix
from overstory.tables.preprocessing.metrics import (
    Metric,
    check_stored_points,
    half_squared_distances,
    half_squares,
    is_euclidean,
    squares_of,
)

#: Past this many rows, a query is compared with only about `_CANDIDATES` of them.
WHOLE_SEARCH_ROWS = 12_000
_CANDIDATES = 6000
_PIECE = 1024


def as_keys(near: Array) -> Array:
    """View distances as integers, which keep their order and compare faster in compiled loops."""
    return near.view(np.int32)


def squared_distances(queries: Array, points: Array, found: Array) -> Array:
    """Return each query's squared distances from the points at its row of `found`, in float32."""
    squared = np.empty(found.shape, np.float32)
    _measure(queries, points, found, squared)
    return squared


def like(points: Matrix, model: Matrix) -> Matrix:
    """Return `points` dense or sparse, as `model` is."""
    if isinstance(model, np.ndarray):
        return points if isinstance(points, np.ndarray) else points.toarray()
    return sparse.csr_array(points)


@stored("NeighborIndex", "points pieces centres metric")
@dataclass(frozen=True)
class NeighborIndex:
    """Rows cut into pieces. A query visits all of them or, on large dense data, the nearest."""

    points: Matrix
    pieces: list[Array]
    centres: Array | None
    metric: Metric = "euclidean"

    @classmethod
    def exact(cls, points: Matrix, metric: Metric = "euclidean") -> "NeighborIndex":
        n_rows = points.shape[0]
        return cls(points, np.array_split(np.arange(n_rows), -(-n_rows // _PIECE)), None, metric)

    @classmethod
    def of(cls, points: Matrix, seed: int, metric: Metric = "euclidean") -> "NeighborIndex":
        n_rows = points.shape[0]
        grouped = isinstance(points, np.ndarray) and metric not in ("jaccard", "precomputed")
        if n_rows <= WHOLE_SEARCH_ROWS or not grouped:
            return cls.exact(points, metric)
        groups = k_means(points, int(np.sqrt(n_rows)), np.random.default_rng(seed))
        members = membership(groups)
        centres = members @ points / members.sum(axis=1)[:, None]
        rows = np.split(members.indices.astype(int), members.indptr[1:-1])
        parts = [np.array_split(some, -(-len(some) // _PIECE)) for some in rows]
        centres = np.repeat(centres, [len(part) for part in parts], axis=0)
        return cls(points, [piece for part in parts for piece in part], centres, metric)

    def own_neighbors(self, k: int, rows: Array | None = None) -> tuple[Array, Array]:
        """As `neighbors`, for all or some of the index's own rows. None is its own neighbour."""
        if rows is not None:
            return self._search(self.points, rows, k, own=True)
        order = np.concatenate(self.pieces)  # rows that visit the same pieces go together
        back = np.argsort(order)
        found, distances = self._search(self.points, order, k, own=True)
        return found[back], distances[back]

    def neighbors(self, queries: Matrix, k: int) -> tuple[Array, Array]:
        """Return each query's `k` nearest rows and their squared distances, nearest first."""
        return self._search(like(queries, self.points), np.arange(queries.shape[0]), k, own=False)

    def _search(self, queries: Matrix, rows: Array, k: int, own: bool) -> tuple[Array, Array]:
        k = min(k, self.points.shape[0] - own)
        require_memory(
            40 * len(rows) * k,
            f"Finding {k:,} neighbours a row",
            "Lower perplexity or n_neighbors.",
        )
        found = np.empty((len(rows), k), np.int32)
        distances = np.empty((len(rows), k), np.float32)
        squares = squares_of(self.points)

        def search(block: slice) -> None:
            some = queries[rows[block]]
            count, some_squares = some.shape[0], squares_of(some)
            itself = rows[block] if own else np.full(count, -1)
            lists = _Shortlists.empty(count, min(4 * k, len(squares)) + 1)
            for piece, visitors in self._visits(some, some_squares, k):
                if is_euclidean(self.metric):
                    near = half_squared_distances(
                        some[visitors], some_squares[visitors], self.points[piece], squares[piece]
                    )
                else:
                    near = half_squares(some[visitors], self.points[piece], self.metric)
                _offer(as_keys(near), visitors, piece, itself, lists, k)
            _finish(lists, k)
            best = lists.rows[:, :k].copy()
            squared = np.maximum(2 * lists.keys[:, :k].view(np.float32), 0)
            if isinstance(some, np.ndarray) and is_euclidean(self.metric):
                squared = squared_distances(some, self.points, best)
            order = squared.argsort(axis=1)
            found[block], distances[block] = (
                np.take_along_axis(a, order, 1) for a in (best, squared)
            )

        over_blocks(search, len(rows), 256 if self.centres is None else 2048, "Finding neighbours")
        return found, distances

    def _visits(self, queries: Matrix, squares: Array, k: int) -> list[tuple[Array, Array]]:
        """Return pieces, each with the queries that are to visit it."""
        if self.centres is None:
            return [(piece, np.arange(len(squares))) for piece in self.pieces]
        order = half_squared_distances(
            queries, squares, self.centres, squares_of(self.centres)
        ).argsort(axis=1)
        sizes = np.array([len(piece) for piece in self.pieces])[order]
        visits = np.empty(order.shape, bool)
        np.put_along_axis(visits, order, sizes.cumsum(axis=1) - sizes < max(_CANDIDATES, 10 * k), 1)
        # Near pieces go first, so that most rows of the others are turned away at once.
        ranks = np.bincount(order[:, :4].ravel(), minlength=len(self.pieces))
        wanted = [at for at in np.argsort(-ranks, kind="stable") if visits[:, at].any()]
        return [(self.pieces[at], np.flatnonzero(visits[:, at])) for at in wanted]

    def _check_stored(self, sizes: Sizes) -> None:
        check_stored_points(self.points, self.metric, sizes, "rows", "axes")
        for piece in self.pieces:
            Sizes().array(piece, "int", "members")
        members = np.sort(np.concatenate(self.pieces))
        require(np.array_equal(members, np.arange(sizes["rows"])), "pieces that are not the rows")
        sizes.optional(self.centres, "float", len(self.pieces), "axes")


def greatest(scores: Array, k: int) -> tuple[Array, Array]:
    """Return the positions and values of each row's `k` greatest float32 scores, in order."""
    n_rows, width = scores.shape
    lists = _Shortlists.empty(n_rows, min(4 * k, width) + 1)
    # The keys of scores of 0 or more are in their order, and those of the others are below 0.
    _offer(-as_keys(scores), np.arange(n_rows), np.arange(width), np.full(n_rows, -1), lists, k)
    _finish(lists, k)
    found = np.take_along_axis(
        lists.rows[:, :k], lists.keys[:, :k].argsort(axis=1, kind="stable"), 1
    )
    return found, np.take_along_axis(scores, found, 1)


class _Shortlists(NamedTuple):
    """Each query's candidates so far, and the key that a new one must beat."""

    keys: Array
    rows: Array
    lengths: Array
    bars: Array

    @classmethod
    def empty(cls, n_queries: int, room: int) -> "_Shortlists":
        keys, rows = np.empty((2, n_queries, room), np.int32)
        return cls(keys, rows, np.zeros(n_queries, int), np.full(n_queries, 2**31 - 1, np.int32))


@compiled
def _trim(keys: Array, rows: Array, length: int, k: int) -> int:
    """Keep the `k` least keys, and return the greatest of those.

    Bisecting on counts vectorises, where a heap would guess half its branches wrong.
    """
    least, most = keys[0], keys[0]
    for at in range(length):
        least, most = min(least, keys[at]), max(most, keys[at])
    low, high, n_below = int(least), int(most), 0
    while low < high:
        middle, count = np.int32((low + high) >> 1), np.int32(0)
        for at in range(length):
            count = np.int32(count + (keys[at] <= middle))
        if count < k:
            low, n_below = int(middle) + 1, int(count)
        else:
            high = int(middle)
    n_kept, n_ties = 0, k - n_below
    for at in range(length):
        key = keys[at]
        keys[n_kept], rows[n_kept] = key, rows[at]
        tie = (key == low) & (n_ties > 0)
        n_kept, n_ties = n_kept + ((key < low) | tie), n_ties - tie
    return low


@compiled
def _offer(
    near: Array, visitors: Array, piece: Array, itself: Array, lists: _Shortlists, k: int
) -> None:
    for turn in range(len(visitors)):
        visitor = visitors[turn]
        keys, rows, offers = lists.keys[visitor], lists.rows[visitor], near[turn]
        length, bar, skipped = lists.lengths[visitor], lists.bars[visitor], itself[visitor]
        for at in range(len(offers)):
            keys[np.uint64(length)], rows[np.uint64(length)] = offers[at], piece[at]
            length += (offers[at] < bar) & (piece[at] != skipped)
            if length == len(keys):
                length, bar = k, np.int32(_trim(keys, rows, length, k))
        lists.lengths[visitor], lists.bars[visitor] = length, bar


@compiled
def _finish(lists: _Shortlists, k: int) -> None:
    for query in range(len(lists.keys)):
        _trim(lists.keys[query], lists.rows[query], lists.lengths[query], k)


@compiled
def _measure(queries: Array, points: Array, found: Array, out: Array) -> None:
    """Measure squared distances directly, which gives 0 for duplicates and no rounding by batch."""
    for row in range(len(found)):
        for at in range(found.shape[1]):
            other, total = points[found[row, at]], queries.dtype.type(0)
            for axis in range(len(other)):
                diff = queries[row, axis] - other[axis]
                total += diff * diff
            out[row, at] = total
