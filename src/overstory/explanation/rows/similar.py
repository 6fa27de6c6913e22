"""The rows that are most like a row, by the model's own measure."""

import numpy as np
from scipy import sparse

from overstory.kernels.base import Kernel
from overstory.kernels.factored import add_product
from overstory.kernels.neighbors import NeighborKernel
from overstory.kernels.search import NeighborIndex
from overstory.kernels.shortlists import NO_ROW, greatest
from overstory.layouts.map_neighbors import map_neighbors
from overstory.reports.map_result import MapResult
from overstory.runtime.parallel import over_blocks
from overstory.support.arrays import Array, Sparse


def most_alike(result: MapResult, rows: Array, k: int) -> tuple[Array, Array, str]:
    """Return the `k` rows most like each of `rows`, their scores, and the name of that measure.

    A kernel gives similarities, unless it is made from distances. Otherwise a supervised model
    measures distances on its map, and any other model in its features. A row's exact copies come
    first in any case, since a forest keeps them apart so that they cannot vouch for each other.
    """
    k = min(k, len(result.points) - 1)
    kernel = _kernel_of(result)
    if kernel is None:
        neighbors, scores = _by_distance(result, rows, k)
        best = np.zeros((len(rows), 1), scores.dtype)
    else:
        search = _among_learnt if len(result.fitted) else _among_new
        neighbors, scores = search(result, kernel, rows, k)
        best = scores[:, :1]
    copies = _copies(result.row_hashes, rows, neighbors.shape[1])
    neighbors, scores = _joined((copies, best), (neighbors, scores))
    return neighbors, scores, "distance" if kernel is None else "similarity"


def measure_in_words(result: MapResult) -> str:
    """Say how `most_alike` chose its rows, and among which."""
    if _kernel_of(result) is None or len(result.fitted) in (0, len(result.points)):
        return "By the model's own measure."
    return f"By the model's own measure, among the {len(result.fitted):,} rows that it learnt from."


def _kernel_of(result: MapResult) -> Kernel | None:
    """Return the model's kernel, if that is what compares these rows."""
    kernel = result.info.kernel
    # A precomputed kernel says nothing of how alike two new rows are.
    if isinstance(kernel, NeighborKernel) or (result.info.precomputed and not len(result.fitted)):
        return None
    return kernel


def _by_distance(result: MapResult, rows: Array, k: int) -> tuple[Array, Array]:
    if result.info.supervised:
        neighbors = map_neighbors(result.points, rows, k)
        offsets = result.points[neighbors] - result.points[rows, None]
        return neighbors, np.linalg.norm(offsets, axis=2)
    space, points = result.space, result.as_points()
    neighbors, squared = NeighborIndex.exact(points, space.metric).own_neighbors(k, rows)
    unit = space.unit if space.metric in ("euclidean", "manhattan", "precomputed") else 1
    return neighbors, np.sqrt(squared, dtype=float) * unit


def _among_learnt(result: MapResult, kernel: Kernel, rows: Array, k: int) -> tuple[Array, Array]:
    """Return the most similar training rows, since the kernel holds no others."""
    factors = kernel.factors_
    positions = result.training_positions[rows]
    is_placed = positions < 0
    # A training row keeps its row of Q, which for a forest uses the trees that never saw it.
    query = factors.Q[positions[~is_placed]]
    if is_placed.any():
        placed_query = kernel.query(result.encoded(rows[is_placed]))
        stacked_order = np.argsort(is_placed, kind="stable")
        query = sparse.vstack([query, placed_query], "csr")[np.argsort(stacked_order)]
    k = min(k, len(result.fitted) - 1)
    neighbors, similarities = _greatest_products(query, factors.W, positions, k)
    return result.fitted[neighbors], similarities


def _among_new(result: MapResult, kernel: Kernel, rows: Array, k: int) -> tuple[Array, Array]:
    """Compare new rows with each other. In each cell, one counts as a training row there does."""
    W = kernel.factors_.W
    cell_weights = W.sum(axis=0) / np.maximum(np.bincount(W.indices, minlength=W.shape[1]), 1)
    query = kernel.query(result.encoded())
    weights = cell_weights[query.indices].astype(np.float32)
    members = sparse.csr_array((weights, query.indices, query.indptr), query.shape)
    neighbors, similarities = _greatest_products(query[rows], members, rows, k)
    # Among a few new rows many share no cell, and then the map must tell which are nearest.
    sharing = np.where(similarities > 0, neighbors, NO_ROW)
    nearest = map_neighbors(result.points, rows, k)
    return _joined((sharing, similarities), (nearest, np.zeros(1)))


def _greatest_products(query: Sparse, W: Sparse, positions: Array, k: int) -> tuple[Array, Array]:
    """Return the `k` greatest in each row of `query @ W.T`, less the one at its own position."""
    members = sparse.csr_array(W.T)
    neighbors = np.empty((len(positions), k), int)
    similarities = np.empty((len(positions), k))

    def search(block: slice) -> None:
        products = np.zeros((block.stop - block.start, W.shape[0]), np.float32)
        add_product(query, block.start, members, products)
        are_members = np.flatnonzero(positions[block] >= 0)
        products[are_members, positions[block][are_members]] = -1
        neighbors[block], similarities[block] = greatest(products, k)

    over_blocks(search, len(positions), 64)
    return neighbors, similarities


def _copies(hashes: Array, rows: Array, k: int) -> Array:
    """Return, for each of `rows`, its first copies, with `NO_ROW` in the slots that are left."""
    order = np.argsort(hashes, kind="stable")
    slots = np.searchsorted(hashes[order], hashes[rows])[:, None] + np.arange(k + 1)
    candidates = order[np.minimum(slots, len(order) - 1)]
    is_copy = (hashes[candidates] == hashes[rows, None]) & (candidates != rows[:, None])
    return np.where(is_copy, candidates, NO_ROW)


def _joined(first: tuple[Array, Array], second: tuple[Array, Array]) -> tuple[Array, Array]:
    """Join two lists of rows and their scores, with no row twice, to the length of the second."""
    rows = np.hstack([first[0], second[0]])
    scores = np.hstack([np.broadcast_to(part, listed.shape) for listed, part in (first, second)])
    order = np.argsort(rows, axis=1, kind="stable")
    is_repeat = np.diff(np.take_along_axis(rows, order, 1), axis=1, prepend=NO_ROW) == 0
    is_dropped = np.empty(rows.shape, bool)
    np.put_along_axis(is_dropped, order, is_repeat, 1)
    kept = np.argsort(is_dropped, axis=1, kind="stable")[:, : second[0].shape[1]]
    return np.take_along_axis(rows, kept, 1), np.take_along_axis(scores, kept, 1)
