"""How well the map kept each row's own neighbours."""

from typing import Any

import numpy as np

from overstory import parallel
from overstory.arrays import Array, Matrix, Table
from overstory.errors import InputError
from overstory.kernels.search import NeighborIndex, squared_distances, squares_of
from overstory.layouts.neighbors import map_neighbors
from overstory.quality.inputs import rows_and_map
from overstory.tables.preprocessor import Metric, Scale


def neighbors_kept(
    X: Table,
    points: Any,
    n_neighbors: int = 10,
    *,
    metric: Metric = "euclidean",
    scale: Scale = "auto",
    n_jobs: int | None = -1,
) -> Array:
    """Return, for each row, the share of its neighbours on the map that are so in the table too.

    A row as near as the last true neighbour counts as one, so duplicates cost nothing. Chance is
    `n_neighbors / (n - 1)`. On large dense tables the true neighbours are found approximately.
    """
    rows, points = rows_and_map(X, points, metric, scale)
    if not 1 <= n_neighbors < len(points):
        raise InputError(f"n_neighbors must be at least 1 and under the {len(points):,} rows.")
    with parallel.threads(n_jobs):
        return share_kept(rows, points, n_neighbors)


def share_kept(rows: Matrix, points: Array, k: int) -> Array:
    true, _ = NeighborIndex.of(rows, 0).own_neighbors(k)
    shown = map_neighbors(points, np.arange(len(points)), k)

    def share(block: slice) -> Array:
        def squared(others: Array) -> Array:
            if isinstance(rows, np.ndarray):
                return squared_distances(rows[block], rows, others.astype(np.int32))
            return np.column_stack([squares_of(rows[block] - rows[one]) for one in others.T])

        return np.mean(squared(shown[block]) <= squared(true[block]).max(axis=1)[:, None], axis=1)

    return np.concatenate(parallel.over_blocks(share, len(points), 2048))
