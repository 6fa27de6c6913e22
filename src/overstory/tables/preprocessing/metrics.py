"""The metrics between rows. Each takes the points that a `Preprocessor` gives for it.

For "cosine" those are unit vectors, between which Euclidean distance ranks pairs as the cosine
does. For "precomputed" a point is a row's distances to the training rows, then its position among
them.
"""

from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from sklearn.utils.extmath import row_norms, safe_sparse_dot

from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Array, Matrix

Metric: TypeAlias = Literal[
    "auto", "euclidean", "cosine", "manhattan", "correlation", "jaccard", "precomputed"
]
METRICS = set(get_args(Metric))
_REFERENCE_ROWS = 64


def is_euclidean(metric: Metric) -> bool:
    """Tell whether the straight line between two points is their distance."""
    return metric in ("euclidean", "cosine")


def squares_of(points: Matrix) -> Array:
    """Return each point's squared length."""
    return row_norms(points, squared=True)


def half_squared_distances(
    points: Matrix, squares: Array, others: Matrix, other_squares: Array
) -> Array:
    """Return half the squared Euclidean distances, points x others, in float32."""
    scores = safe_sparse_dot(points, others.T, dense_output=True)
    np.subtract(other_squares / 2, scores, out=scores)
    scores += squares[:, None] / 2
    return np.ascontiguousarray(scores, np.float32)


def half_squares(points: Matrix, training: Matrix, metric: Metric) -> Array:
    """Return half the squared distances, points x training rows, in float32."""
    if is_euclidean(metric):
        return half_squared_distances(points, squares_of(points), training, squares_of(training))
    if metric == "correlation":  # as for the cosine, this is 1 - r
        halves = np.maximum(1 - _correlations(points, training), 0)
    else:
        halves = np.square(_DISTANCES[metric](points, training)) / 2
    return np.ascontiguousarray(halves, np.float32)


def _correlations(points: Matrix, others: Matrix) -> Array:
    """Sparse rows cannot be centred, so their means are taken off their products."""

    def moments(rows: Matrix) -> tuple[Array, Array]:
        mean = rows.sum(axis=1) / np.sqrt(rows.shape[1], dtype=rows.dtype)
        spread = np.sqrt(np.maximum(squares_of(rows) - mean**2, 0))
        return mean, np.where(spread > 1e-3, spread, np.inf)

    mean, spread = moments(points)
    other_mean, other_spread = moments(others)
    products = safe_sparse_dot(points, others.T, dense_output=True)
    return (products - np.outer(mean, other_mean)) / np.outer(spread, other_spread)


def _manhattan(points: Matrix, others: Matrix) -> Array:
    from sklearn.metrics.pairwise import manhattan_distances

    return manhattan_distances(points, others)


def _jaccard(points: Matrix, others: Matrix) -> Array:
    both = safe_sparse_dot(points, others.T, dense_output=True)
    either = points.sum(axis=1)[:, None] + others.sum(axis=1) - both
    return (either - both) / np.maximum(either, 1)


def _given(points: Matrix, training: Matrix) -> Array:
    """Look up precomputed distances. A training point's last axis holds its position."""
    return points[:, training[:, -1].astype(int)]


_DISTANCES = {"manhattan": _manhattan, "jaccard": _jaccard, "precomputed": _given}


def stand_ins(points: Matrix, metric: Metric) -> Matrix:
    """Return points whose Euclidean distances are roughly the metric's, for starts and groups."""
    if metric == "precomputed":
        columns = np.random.default_rng(0).permutation(points.shape[1] - 1)
        return np.ascontiguousarray(points[:, columns[:_REFERENCE_ROWS]])
    return unit_rows(points.copy()) if metric == "jaccard" else points


def unit_rows(points: Matrix) -> Matrix:
    """Scale rows, in place, to a length of 1. A row of zeros stays so."""
    lengths = row_norms(points)
    lengths[lengths == 0] = 1
    if isinstance(points, np.ndarray):
        points /= lengths[:, None]
    else:
        points.data /= np.repeat(lengths, np.diff(points.indptr))
    return points


def check_stored_points(points: Any, metric: Metric, sizes: Sizes, *axes: str) -> None:
    """Check points that were loaded. For "precomputed", the last axis holds positions."""
    sizes.matrix(points, *axes)
    require(points.shape[0] > 0, "no rows")
    if metric == "precomputed":
        Sizes().positions(points[:, -1].astype(int), points.shape[1] - 1, "rows")
