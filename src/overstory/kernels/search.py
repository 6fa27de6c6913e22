"""Nearest neighbours, by blocked matrix products."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
from scipy import sparse

from overstory.kernels.factored import membership
from overstory.kernels.k_means import quick_k_means
from overstory.kernels.panels import Panels
from overstory.kernels.shortlists import NO_ROW, Shortlists, as_keys, finish, offer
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
#: `Panels` repays its compiling from this many rows. Past this many axes, BLAS is quicker.
_FEWEST_ROWS_IN_PANELS = 2000
_MOST_AXES_IN_PANELS = 256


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
        groups = quick_k_means(points, int(np.sqrt(n_rows)), np.random.default_rng(seed))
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

    def neighbors(self, queries: Matrix, k: int, effort: float = 1) -> tuple[Array, Array]:
        """Return each query's `k` nearest rows and their squared distances, nearest first.

        On large data, `effort` multiplies the number of rows with which a query is compared.
        """
        rows = np.arange(queries.shape[0])
        return self._search(like(queries, self.points), rows, k, skip_self=False, effort=effort)

    @cached_property
    def _panels(self) -> Panels | None:
        points = self.points
        n_rows, n_axes = points.shape
        is_plain = isinstance(points, np.ndarray) and points.dtype == np.float32
        is_worth_it = n_rows >= _FEWEST_ROWS_IN_PANELS and n_axes <= _MOST_AXES_IN_PANELS
        if is_plain and is_worth_it and is_euclidean(self.metric):
            return Panels.of(points, self.pieces)
        return None

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_panels"}

    def _search(
        self, queries: Matrix, rows: Array, k: int, skip_self: bool, effort: float = 1
    ) -> tuple[Array, Array]:
        """Search for `queries[rows]`. With `skip_self`, the queries are the index's own points."""
        k = min(k, self.points.shape[0] - int(skip_self))
        require_memory(
            40 * len(rows) * k,
            f"Finding {k:,} neighbours a row",
            "Lower perplexity or n_neighbors.",
        )
        neighbors = np.empty((len(rows), k), np.int32)
        distances = np.empty((len(rows), k), np.float32)
        n_candidates = max(int(effort * _CANDIDATES), 10 * k)
        panels = self._panels if queries.dtype == np.float32 else None
        squares = squares_of(self.points) if panels is None else np.empty(0)

        def search(block: slice) -> None:
            batch = queries[rows[block]]
            batch_squares = squares_of(batch)
            n_queries = batch.shape[0]
            skipped_rows = rows[block] if skip_self else np.full(n_queries, NO_ROW)
            to_centres = self._to_centres(batch, batch_squares)
            if panels is not None:
                results = neighbors[block], distances[block]
                panels.search(batch, batch_squares, skipped_rows, to_centres, n_candidates, results)
                return
            lists = Shortlists.empty(n_queries, min(4 * k, len(squares)) + 1)
            for piece, visitors in self._visits(to_centres, n_candidates):
                if is_euclidean(self.metric):
                    halves = half_squared_distances(
                        batch[visitors], batch_squares[visitors], self.points[piece], squares[piece]
                    )
                else:
                    halves = half_squares(batch[visitors], self.points[piece], self.metric)
                offer(as_keys(halves), visitors, piece, skipped_rows, lists, k)
            finish(lists, k)
            nearest = lists.rows[:, :k].copy()
            squared = np.maximum(2 * lists.keys[:, :k].view(np.float32), 0)
            if isinstance(batch, np.ndarray) and is_euclidean(self.metric):
                squared = squared_distances(batch, self.points, nearest)
            order = squared.argsort(axis=1)
            neighbors[block] = np.take_along_axis(nearest, order, 1)
            distances[block] = np.take_along_axis(squared, order, 1)

        over_blocks(search, len(rows), 256 if self.centres is None else 2048, "Finding neighbours")
        return neighbors, distances

    def _to_centres(self, queries: Matrix, squares: Array) -> Array:
        """Return half the squared distances to the pieces' centres, of which there may be none."""
        if self.centres is None:
            return np.empty((len(squares), 0), np.float32)
        return half_squared_distances(queries, squares, self.centres, squares_of(self.centres))

    def _visits(self, to_centres: Array, n_candidates: int) -> list[tuple[Array, Array]]:
        """Return pieces, each with the queries that are to visit it."""
        if self.centres is None:
            return [(piece, np.arange(len(to_centres))) for piece in self.pieces]
        order = to_centres.argsort(axis=1)
        sizes = np.array([len(piece) for piece in self.pieces])[order]
        visits = np.empty(order.shape, bool)
        rows_before = sizes.cumsum(axis=1) - sizes
        np.put_along_axis(visits, order, rows_before < n_candidates, 1)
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
