"""The rows that are most like a row, by the model's own measure."""

import numpy as np
from scipy import sparse

from overstory.kernels.factored import add_product
from overstory.kernels.neighbors import NeighborKernel
from overstory.kernels.search import NeighborIndex, greatest
from overstory.layouts.map_neighbors import map_neighbors
from overstory.reports.map_result import MapResult
from overstory.runtime.parallel import over_blocks
from overstory.support.arrays import Array


def most_alike(result: MapResult, rows: Array, k: int) -> tuple[Array, Array, str]:
    """Return, for each of some rows, its `k` likest others, a figure for each, and what that is.

    A kernel on neighbours ranks rows as their distances do, and a network by their locations.
    """
    kernel, info = result.info.kernel, result.info
    if kernel is not None and not isinstance(kernel, NeighborKernel):
        return *_by_kernel(result, rows, min(k, len(result.fitted) - 1)), "similarity"
    k = min(k, len(result.points) - 1)
    if info.supervised:
        found = map_neighbors(result.points, rows, k)
        return (
            found,
            np.linalg.norm(result.points[found] - result.points[rows, None], axis=2),
            "distance",
        )
    space, points = result.as_points
    found, squared = NeighborIndex.exact(points, space.metric).own_neighbors(k, rows)
    unit = space.unit if space.metric in ("euclidean", "manhattan", "precomputed") else 1
    return found, np.sqrt(squared, dtype=float) * unit, "distance"


def _by_kernel(result: MapResult, rows: Array, k: int) -> tuple[Array, Array]:
    """Only training rows are in the kernel. Each is judged by the trees that never saw it."""
    kernel, own = result.info.kernel, np.full(len(result.points), -1)
    assert kernel is not None
    own[result.fitted] = np.arange(len(result.fitted))
    own, factors = own[rows], kernel.factors_
    query = factors.Q[own[own >= 0]]
    if (own < 0).any():
        new = kernel.query(result.encoded(rows[own < 0]))
        query = sparse.vstack([query, new], "csr")[np.argsort(np.argsort(own < 0, kind="stable"))]
    members = sparse.csr_array(factors.W.T)
    found, figures = np.empty((len(rows), k), int), np.empty((len(rows), k))

    def find(some: slice) -> None:
        alike = np.zeros((some.stop - some.start, factors.n_rows), np.float32)
        add_product(query, some.start, members, alike)
        alike[np.flatnonzero(own[some] >= 0), own[some][own[some] >= 0]] = -1
        found[some], figures[some] = greatest(alike, k)

    over_blocks(find, len(rows), 64)
    return result.fitted[found], figures
