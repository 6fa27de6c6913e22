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
        A pandas or Polars frame, an array, a sparse matrix or AnnData. A frame may hold text, dates
        and missing values.
    points : array of shape (rows, dimensions)
        A map, from any library.
    n_neighbors : int, default=10
        The number of each row's neighbours that count.
    metric : str, default="auto"
        How to measure distances: "euclidean", "cosine", "manhattan", "correlation", "jaccard" or
        "precomputed". "auto" is "cosine" if all that is used is one column of vectors, and
        otherwise "euclidean". With "precomputed", `X` holds each row's distances to the training
        rows.
    scale : {"auto", "range", "standard", "none"}, default="auto"
        Divide each column by its range, by its standard deviation, or by nothing. "auto" is "none"
        for a table of numbers, and "range" if it has text or dates.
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
    >>> points = ov.TSNE(scale="range").fit_transform(X)
    >>> ov.quality.neighbors_kept(X, points, scale="range").shape
    (178,)
    """
    rows, points, metric = rows_and_map(X, points, metric, scale)
    if not 1 <= n_neighbors < len(points):
        raise InputError(f"n_neighbors must be at least 1 and under the {len(points):,} rows.")
    with parallel.threads(n_jobs):
        return share_kept(rows, points, n_neighbors, metric)


def share_kept(
    rows: Matrix, points: Array, k: int, metric: Metric = "euclidean", asked: Array | None = None
) -> Array:
    """As `neighbors_kept`, for rows that are points already. With `asked`, for only those."""
    if asked is None:
        asked, true = np.arange(len(points)), NeighborIndex.of(rows, 0, metric).own_neighbors(k)[0]
    else:
        true = NeighborIndex.exact(rows, metric).own_neighbors(k, asked)[0]
    shown = map_neighbors(points, asked, k)

    def share(block: slice) -> Array:
        own, others = rows[asked[block]], np.hstack([shown[block], true[block]])
        if not is_euclidean(metric):
            distinct, where = np.unique(others.ravel(), return_inverse=True)
            apart = half_squares(own, rows[distinct], metric)
            apart = np.take_along_axis(apart, where.reshape(others.shape), 1)
        elif isinstance(rows, np.ndarray):
            apart = squared_distances(own, rows, others.astype(np.int32))
        else:
            apart = np.column_stack([squares_of(own - rows[one]) for one in others.T])
        return np.mean(apart[:, :k] <= apart[:, k:].max(axis=1)[:, None], axis=1)

    size = 2048 if is_euclidean(metric) else 32
    return np.concatenate(parallel.over_blocks(share, len(asked), size))
