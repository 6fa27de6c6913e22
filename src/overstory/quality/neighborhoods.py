"""How well the map kept each row's own neighbours."""

from typing import Any

import numpy as np

from overstory.errors import InputError
from overstory.kernels.search import NeighborIndex, squared_distances
from overstory.layouts.map_neighbors import map_neighbors
from overstory.quality.inputs import rows_and_map
from overstory.runtime import parallel
from overstory.support.arrays import Array, Matrix, Table
from overstory.tables.preprocessing.metrics import Metric, half_squares, is_euclidean, squares_of
from overstory.tables.preprocessing.scaling import Scale


def neighbors_kept(
    X: Table,
    points: Any,
    n_neighbors: int = 10,
    *,
    metric: Metric = "auto",
    scale: Scale = "auto",
    n_jobs: int | None = -1,
) -> Array:
    """Return, for each row, the share of its neighbours on the map that are so in the table too.

    A row as near as the last true neighbour counts as one, so duplicates cost nothing. Chance is
    `n_neighbors / (n - 1)`. On large dense tables the true neighbours are found approximately.

    Parameters
    ----------
    X : table
        A pandas or Polars frame, an array, a sparse matrix or AnnData. A frame may hold categories,
        dates and missing values.
    points : array of shape (rows, dimensions)
        A map, from any library.
    n_neighbors : int, default=10
        The number of each row's neighbours that count.
    metric : str, default="auto"
        How to measure distances: "euclidean", "cosine", "manhattan", "correlation", "jaccard" or
        "precomputed". "auto" is "cosine" if all that is used is one column of vectors, and
        otherwise "euclidean". With "precomputed", `X` holds each row's distances to the training
        rows.
    scale : {"auto", "robust", "range", "minmax", "standard", "counts", "none"}, default="auto"
        How to scale each number. "robust" draws in its tails, and divides it by its spread. "range"
        and "standard" divide it by its range or standard deviation, without far outliers, and
        "minmax" by its whole range. "counts" normalises, logs and reduces raw counts. "auto" is
        "counts" for those; "none" for sparse rows, principal components, embeddings, pixels and
        coordinates; and otherwise "robust". The columns are then weighted as a map's are.
    n_jobs : int or None, default=-1
        Threads; -1 is all. The result does not depend on it.

    Returns
    -------
    array of shape (rows,)
        From 0 to 1.

    See Also
    --------
    overstory.quality.trustworthiness

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> points = ov.TSNE().fit_transform(X)
    >>> ov.quality.neighbors_kept(X, points).shape
    (178,)
    """
    rows, points, metric = rows_and_map(X, points, metric, scale)
    if not 1 <= n_neighbors < len(points):
        raise InputError(f"n_neighbors must be at least 1 and under the {len(points):,} rows.")
    with parallel.threads(n_jobs):
        return share_kept(rows, points, n_neighbors, metric)


def share_kept(
    rows: Matrix,
    points: Array,
    k: int,
    metric: Metric = "euclidean",
    scored_rows: Array | None = None,
) -> Array:
    """As `neighbors_kept`, for preprocessed rows. `scored_rows` limits which are scored."""
    if scored_rows is None:
        scored_rows = np.arange(len(points))
        in_table = NeighborIndex.of(rows, 0, metric).own_neighbors(k)[0]
    else:
        in_table = NeighborIndex.exact(rows, metric).own_neighbors(k, scored_rows)[0]
    on_map = map_neighbors(points, scored_rows, k)

    def share(block: slice) -> Array:
        queries = rows[scored_rows[block]]
        neighbors = np.hstack([on_map[block], in_table[block]])
        if not is_euclidean(metric):
            distinct, positions = np.unique(neighbors.ravel(), return_inverse=True)
            distances = half_squares(queries, rows[distinct], metric)
            distances = np.take_along_axis(distances, positions.reshape(neighbors.shape), 1)
        elif isinstance(rows, np.ndarray):
            distances = squared_distances(queries, rows, neighbors.astype(np.int32))
        else:
            distances = np.column_stack(
                [squares_of(queries - rows[column]) for column in neighbors.T]
            )
        # The first k columns are the neighbours on the map, and the rest are those in the table.
        radius = distances[:, k:].max(axis=1)[:, None]
        return np.mean(distances[:, :k] <= radius, axis=1)

    block_size = 2048 if is_euclidean(metric) else 32
    return np.concatenate(parallel.over_blocks(share, len(scored_rows), block_size))
