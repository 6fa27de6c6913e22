"""The rows that are most like a row, by the model's own measure."""

import numpy as np
from scipy import sparse

from overstory.kernels.factored import add_product
from overstory.kernels.neighbors import NeighborKernel
from overstory.kernels.search import NeighborIndex
from overstory.kernels.shortlists import greatest
from overstory.layouts.map_neighbors import map_neighbors
from overstory.reports.map_result import MapResult
from overstory.runtime.parallel import over_blocks
from overstory.support.arrays import Array


def most_alike(result: MapResult, rows: Array, k: int) -> tuple[Array, Array, str]:
    """Return the `k` rows most like each of `rows`, their scores, and the name of that measure.

    A kernel gives similarities, unless it is made from distances. Otherwise a supervised model
    measures distances on its map, and any other model in its features.
    """
    kernel = result.info.kernel
    if kernel is not None and not isinstance(kernel, NeighborKernel):
        neighbors, similarities = _by_kernel(result, rows, min(k, len(result.fitted) - 1))
        return neighbors, similarities, "similarity"
    k = min(k, len(result.points) - 1)
    if result.info.supervised:
        neighbors = map_neighbors(result.points, rows, k)
        offsets = result.points[neighbors] - result.points[rows, None]
        return neighbors, np.linalg.norm(offsets, axis=2), "distance"
    space, points = result.space, result.as_points()
    neighbors, squared = NeighborIndex.exact(points, space.metric).own_neighbors(k, rows)
    unit = space.unit if space.metric in ("euclidean", "manhattan", "precomputed") else 1
    return neighbors, np.sqrt(squared, dtype=float) * unit, "distance"


def _by_kernel(result: MapResult, rows: Array, k: int) -> tuple[Array, Array]:
    """Return the most similar training rows, since the kernel holds no others."""
    kernel = result.info.kernel
    assert kernel is not None
    factors = kernel.factors_
    positions = result.training_positions[rows]
    is_placed = positions < 0
    # A training row keeps its row of Q, which for a forest uses the trees that never saw it.
    query = factors.Q[positions[~is_placed]]
    if is_placed.any():
        placed_query = kernel.query(result.encoded(rows[is_placed]))
        stacked_order = np.argsort(is_placed, kind="stable")
        query = sparse.vstack([query, placed_query], "csr")[np.argsort(stacked_order)]
    members = sparse.csr_array(factors.W.T)
    neighbors = np.empty((len(rows), k), int)
    similarities = np.empty((len(rows), k))

    def search(block: slice) -> None:
        products = np.zeros((block.stop - block.start, factors.n_rows), np.float32)
        add_product(query, block.start, members, products)
        training = np.flatnonzero(~is_placed[block])
        products[training, positions[block][training]] = -1  # A row is not its own neighbour.
        neighbors[block], similarities[block] = greatest(products, k)

    over_blocks(search, len(rows), 64)
    return result.fitted[neighbors], similarities
