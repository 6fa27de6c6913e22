"""Nearest neighbours, by blocked matrix products."""

import math
from dataclasses import dataclass
from itertools import chain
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
#: The most rows in a piece, which is what one matrix product compares a block of queries with.
_PIECE = 1024
#: The greatest key, which any distance beats.
MAX_KEY = 2**31 - 1
#: Stands for the row to skip, when a query is not one of the index's rows.
_NO_ROW = -1


def as_keys(distances: Array) -> Array:
    """View distances as integers, which keep their order and compare faster in compiled loops."""
    return distances.view(np.int32)


def squared_distances(queries: Array, points: Array, neighbors: Array) -> Array:
    """Return each query's squared distances from the points in its row of `neighbors`."""
    squared = np.empty(neighbors.shape, np.float32)
    _measure(queries, points, neighbors, squared)
    return squared


def like(points: Matrix, template: Matrix) -> Matrix:
    """Return `points` dense or sparse, as `template` is."""
    if isinstance(template, np.ndarray):
        return points if isinstance(points, np.ndarray) else points.toarray()
    return sparse.csr_array(points)


def _cut_into_pieces(rows: Array) -> list[Array]:
    return np.array_split(rows, math.ceil(len(rows) / _PIECE))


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
        """Return an index that compares each query with every row."""
        return cls(points, _cut_into_pieces(np.arange(points.shape[0])), None, metric)

    @classmethod
    def of(cls, points: Matrix, seed: int, metric: Metric = "euclidean") -> "NeighborIndex":
        """Return an exact index or, for many dense rows, one whose pieces are k-means clusters."""
        n_rows = points.shape[0]
        can_group = isinstance(points, np.ndarray) and metric not in ("jaccard", "precomputed")
        if n_rows <= WHOLE_SEARCH_ROWS or not can_group:
            return cls.exact(points, metric)
        groups = k_means(points, int(np.sqrt(n_rows)), np.random.default_rng(seed))
        members = membership(groups)
        centres = members @ points / members.sum(axis=1)[:, None]
        rows_by_group = np.split(members.indices.astype(int), members.indptr[1:-1])
        pieces_by_group = [_cut_into_pieces(rows) for rows in rows_by_group]
        centres = np.repeat(centres, [len(pieces) for pieces in pieces_by_group], axis=0)
        return cls(points, list(chain.from_iterable(pieces_by_group)), centres, metric)

    def own_neighbors(self, k: int, rows: Array | None = None) -> tuple[Array, Array]:
        """As `neighbors`, for all or some of the index's own rows. None is its own neighbour."""
        if rows is not None:
            return self._search(self.points, rows, k, skip_self=True)
        order = np.concatenate(self.pieces)  # rows that visit the same pieces go together
        inverse = np.argsort(order)
        neighbors, squared = self._search(self.points, order, k, skip_self=True)
        return neighbors[inverse], squared[inverse]

    def neighbors(self, queries: Matrix, k: int) -> tuple[Array, Array]:
        """Return each query's `k` nearest rows and their squared distances, nearest first."""
        return self._search(
            like(queries, self.points), np.arange(queries.shape[0]), k, skip_self=False
        )

    def _search(self, queries: Matrix, rows: Array, k: int, skip_self: bool) -> tuple[Array, Array]:
        """Search for `queries[rows]`. With `skip_self`, the queries are the index's own points."""
        k = min(k, self.points.shape[0] - int(skip_self))
        require_memory(
            40 * len(rows) * k,
            f"Finding {k:,} neighbours a row",
            "Lower perplexity or n_neighbors.",
        )
        neighbors = np.empty((len(rows), k), np.int32)
        distances = np.empty((len(rows), k), np.float32)
        squares = squares_of(self.points)

        def search(block: slice) -> None:
            batch = queries[rows[block]]
            batch_squares = squares_of(batch)
            n_queries = batch.shape[0]
            skipped_rows = rows[block] if skip_self else np.full(n_queries, _NO_ROW)
            lists = _Shortlists.empty(n_queries, min(4 * k, len(squares)) + 1)
            for piece, visitors in self._visits(batch, batch_squares, k):
                if is_euclidean(self.metric):
                    halves = half_squared_distances(
                        batch[visitors], batch_squares[visitors], self.points[piece], squares[piece]
                    )
                else:
                    halves = half_squares(batch[visitors], self.points[piece], self.metric)
                _offer(as_keys(halves), visitors, piece, skipped_rows, lists, k)
            _finish(lists, k)
            nearest = lists.rows[:, :k].copy()
            squared = np.maximum(2 * lists.keys[:, :k].view(np.float32), 0)
            if isinstance(batch, np.ndarray) and is_euclidean(self.metric):
                squared = squared_distances(batch, self.points, nearest)
            order = squared.argsort(axis=1)
            neighbors[block] = np.take_along_axis(nearest, order, 1)
            distances[block] = np.take_along_axis(squared, order, 1)

        over_blocks(search, len(rows), 256 if self.centres is None else 2048, "Finding neighbours")
        return neighbors, distances

    def _visits(self, queries: Matrix, squares: Array, k: int) -> list[tuple[Array, Array]]:
        """Return pieces, each with the queries that are to visit it."""
        if self.centres is None:
            return [(piece, np.arange(len(squares))) for piece in self.pieces]
        halves = half_squared_distances(queries, squares, self.centres, squares_of(self.centres))
        order = halves.argsort(axis=1)
        sizes = np.array([len(piece) for piece in self.pieces])[order]
        visits = np.empty(order.shape, bool)
        rows_before = sizes.cumsum(axis=1) - sizes
        np.put_along_axis(visits, order, rows_before < max(_CANDIDATES, 10 * k), 1)
        # Near pieces go first, so that most rows of the others are rejected at once.
        popularity = np.bincount(order[:, :4].ravel(), minlength=len(self.pieces))
        wanted = [at for at in np.argsort(-popularity, kind="stable") if visits[:, at].any()]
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
    # The keys of scores of 0 or more sort as the scores do, and those of negative scores are
    # below them all. Negating the keys makes the greatest scores the least keys.
    skipped_rows = np.full(n_rows, _NO_ROW)
    _offer(-as_keys(scores), np.arange(n_rows), np.arange(width), skipped_rows, lists, k)
    _finish(lists, k)
    order = lists.keys[:, :k].argsort(axis=1, kind="stable")
    positions = np.take_along_axis(lists.rows[:, :k], order, 1)
    return positions, np.take_along_axis(scores, positions, 1)


class _Shortlists(NamedTuple):
    """Each query's candidate neighbours so far, in no order.

    `keys` and `rows` are queries x room, and the first `lengths[query]` slots are in use. A new
    candidate is kept only if its key is below `bounds[query]`.
    """

    keys: Array
    rows: Array
    lengths: Array
    bounds: Array

    @classmethod
    def empty(cls, n_queries: int, room: int) -> "_Shortlists":
        keys, rows = np.empty((2, n_queries, room), np.int32)
        return cls(keys, rows, np.zeros(n_queries, int), np.full(n_queries, MAX_KEY, np.int32))


@compiled
def _trim(keys: Array, rows: Array, length: int, k: int) -> int:
    """Move the `k` least keys and their rows to the front, and return the greatest of those keys.

    Bisecting on counts vectorises, and avoids the branch mispredictions of a heap.
    """
    least, most = keys[0], keys[0]
    for at in range(length):
        least, most = min(least, keys[at]), max(most, keys[at])
    low, high = int(least), int(most)
    n_below = 0
    while low < high:
        middle = np.int32((low + high) >> 1)
        count = np.int32(0)
        for at in range(length):
            count = np.int32(count + (keys[at] <= middle))
        if count < k:
            low = int(middle) + 1
            n_below = int(count)
        else:
            high = int(middle)
    n_kept = 0
    n_ties = k - n_below
    for at in range(length):
        key = keys[at]
        keys[n_kept] = key
        rows[n_kept] = rows[at]
        tie = (key == low) & (n_ties > 0)
        n_kept += (key < low) | tie
        n_ties -= tie
    return low


@compiled
def _offer(
    piece_keys: Array,
    visitors: Array,
    piece: Array,
    skipped_rows: Array,
    lists: _Shortlists,
    k: int,
) -> None:
    """Add a piece's rows to the lists of its visitors. `piece_keys` is visitors x rows."""
    for visit in range(len(visitors)):
        query = visitors[visit]
        keys = lists.keys[query]
        rows = lists.rows[query]
        offers = piece_keys[visit]
        length = lists.lengths[query]
        bound = lists.bounds[query]
        skipped = skipped_rows[query]
        for at in range(len(offers)):
            # To avoid a branch, every offer is written, and the next overwrites a rejected one.
            key = offers[at]
            row = piece[at]
            keys[np.uint64(length)] = key
            rows[np.uint64(length)] = row
            length += (key < bound) & (row != skipped)
            if length == len(keys):
                bound = np.int32(_trim(keys, rows, length, k))
                length = k
        lists.lengths[query] = length
        lists.bounds[query] = bound


@compiled
def _finish(lists: _Shortlists, k: int) -> None:
    """Leave each query's `k` best candidates at the front of its list."""
    for query in range(len(lists.keys)):
        _trim(lists.keys[query], lists.rows[query], lists.lengths[query], k)


@compiled
def _measure(queries: Array, points: Array, neighbors: Array, out: Array) -> None:
    """Sum squared differences, so duplicates get exactly 0 and the batch changes no rounding."""
    for row in range(len(neighbors)):
        for rank in range(neighbors.shape[1]):
            neighbor = points[neighbors[row, rank]]
            total = queries.dtype.type(0)
            for axis in range(len(neighbor)):
                diff = queries[row, axis] - neighbor[axis]
                total += diff * diff
            out[row, rank] = total
