"""Scores that compare how each row ranks all the others, in the data and on the map.

Each takes the table `X` and its map `points`, and these options:

metric, scale
    How distances in the table are measured, as in `overstory.kernels.IsolationKernel`.
max_rows, random_state
    Past `max_rows`, the score is the mean over a random sample of rows, each still ranked against
    every other. Memory then grows only as the table does.
n_jobs
    Threads.
"""

import math
from collections.abc import Callable
from typing import Any, Literal, TypedDict, Unpack

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.utils.extmath import safe_sparse_dot

from overstory.errors import InputError
from overstory.quality.inputs import rows_and_map, sample_rows
from overstory.runtime import parallel
from overstory.support.arrays import Array, Matrix, Table
from overstory.tables.preprocessing.metrics import Metric, half_squares, is_euclidean, squares_of
from overstory.tables.preprocessing.scaling import Scale

_VALUES_AT_ONCE = 2_000_000


class Options(TypedDict, total=False):
    metric: Metric
    scale: Scale
    max_rows: int
    random_state: int
    n_jobs: int | None


def _mean_over_rows(
    score: Callable[[Array], Any],
    X: Table,
    points: Any,
    metric: Metric = "auto",
    scale: Scale = "auto",
    **options: Any,
) -> Any:
    return _mean_over_points(score, *rows_and_map(X, points, metric, scale), **options)


def _mean_over_points(
    score: Callable[[Array], Any],
    rows: Matrix,
    points: Array,
    metric: Metric,
    max_rows: int = 2000,
    random_state: int = 0,
    n_jobs: int | None = -1,
) -> Any:
    """Return the mean over rows of a score, given a function that sums it over a block of rows."""
    sample = sample_rows(len(points), max_rows, random_state)
    ranks_of = _ranker(rows, points, metric, random_state)
    parts = _over_parts(lambda blocks: sum(map(score, map(ranks_of, blocks))), sample, rows, n_jobs)
    return sum(parts) / len(sample)


def _ranker(
    rows: Matrix, points: Array, metric: Metric, random_state: int
) -> Callable[[Array], Array]:
    """Return a function that ranks all the other rows, for each row of a block of positions.

    It gives a row's map rank of its 1st, 2nd, ... neighbour in the data. Ranks start at 1.
    """
    rows = rows.astype(float)
    n_rows = len(points)
    squares = squares_of(rows)
    # Ties fall in a random order in the data and in another on the map, so that a map of one
    # point scores as chance.
    shuffled = np.random.default_rng(random_state).permutation(n_rows)

    def ranks_of(block: Array) -> Array:
        if is_euclidean(metric):
            in_data = squares - 2 * safe_sparse_dot(rows[block], rows.T, dense_output=True)
        else:
            in_data = half_squares(rows[block], rows, metric)
        on_map = cdist(points[block], points, "sqeuclidean")
        # Each row takes rank 0 among its own neighbours, even if it has duplicates.
        itself = (np.arange(len(block)), block)
        in_data[itself] = -np.inf
        on_map[itself] = -np.inf
        map_ranks = np.empty(on_map.shape, np.int32)
        map_order = shuffled[on_map.take(shuffled, axis=1).argsort(axis=1)]
        np.put_along_axis(map_ranks, map_order, np.arange(n_rows, dtype=np.int32), 1)
        return np.take_along_axis(map_ranks, in_data.argsort(axis=1)[:, 1:], 1)

    return ranks_of


def _over_parts(
    work: Callable[[list[Array]], Any], sample: Array, rows: Matrix, n_jobs: int | None
) -> list[Any]:
    """Share a sample of `rows` among threads. `work` gets blocks whose ranks fit in memory."""
    block_size = max(1, min(_VALUES_AT_ONCE // rows.shape[0], 250))

    def of_part(part: slice) -> Any:
        return work(np.split(sample[part], range(block_size, part.stop - part.start, block_size)))

    with parallel.threads(n_jobs):
        return parallel.over_blocks(of_part, len(sample), math.ceil(len(sample) / 16))


def rnx_curve(X: Table, points: Any, **options: Unpack[Options]) -> Array:
    """Return R_NX(k) for k = 1 to n - 2: the share of k neighbours kept, where 0 is chance.

    From Lee, Renard, Bernard, Dupont and Verleysen (2013).

    Parameters
    ----------
    X : table
        A pandas or Polars frame, an array, a sparse matrix or AnnData. A frame may hold categories,
        dates and missing values.
    points : array of shape (rows, dimensions)
        A map, from any library.
    **options : keywords
        `metric` and `scale`, which should be the map's own and are "auto" by default; `max_rows`,
        past which (2,000) a random sample of the rows is scored; `random_state` (0); and `n_jobs`
        (-1).

    Returns
    -------
    array of shape (rows - 2,)
        1 is perfect.

    See Also
    --------
    overstory.quality.rnx_auc

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> points = ov.TSNE().fit_transform(X)
    >>> ov.quality.rnx_curve(X, points).shape
    (176,)
    """

    def count_shared_from(ranks: Array) -> Array:
        """Count the pairs by the least k at which they are neighbours in both spaces."""
        n_rows = ranks.shape[1] + 1
        return np.bincount(np.maximum(ranks, np.arange(1, n_rows)).ravel(), minlength=n_rows)

    shared = _mean_over_rows(count_shared_from, X, points, **options).cumsum()[1:-1]
    k = np.arange(1, len(shared) + 1)
    n_others = len(shared) + 1
    return (n_others * shared / k - k) / (n_others - k)


def rnx_auc(
    X: Table, points: Any, *, grid: Literal["all", "paper"] = "all", **options: Unpack[Options]
) -> float:
    """Return the mean of R_NX(k) with weights 1 / k: its area on a log scale. 1 is perfect.

    The grid "paper" is that of the Isolation t-SNE paper, k = 0.01n, 0.03n, ... 0.99n, which all
    but ignores the nearest neighbours.

    Parameters
    ----------
    X : table
        A pandas or Polars frame, an array, a sparse matrix or AnnData. A frame may hold categories,
        dates and missing values.
    points : array of shape (rows, dimensions)
        A map, from any library.
    grid : {"all", "paper"}, default="all"
        The sizes of neighbourhood that count.
    **options : keywords
        `metric` and `scale`, which should be the map's own and are "auto" by default; `max_rows`,
        past which (2,000) a random sample of the rows is scored; `random_state` (0); and `n_jobs`
        (-1).

    Returns
    -------
    float
        Higher is better.

    See Also
    --------
    overstory.quality.rnx_curve

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> points = ov.TSNE().fit_transform(X)
    >>> ov.quality.rnx_auc(X, points) > 0.5
    True
    """
    if grid not in ("all", "paper"):
        raise InputError(f"grid must be 'all' or 'paper', not {grid!r}.")
    return area_under(rnx_curve(X, points, **options), grid)


def area_under(curve: Array, grid: str) -> float:
    """Return the mean of an R_NX curve over the sizes k of `grid`, with weights 1 / k."""
    k = np.arange(1, len(curve) + 1)
    if grid == "paper":
        n_rows = len(curve) + 2
        shares = np.arange(1, 100, 2) / 100
        k = np.unique(np.round(shares * n_rows).astype(int).clip(1, len(curve)))
    return float(np.average(curve[k - 1], weights=1 / k))


def trustworthiness(
    X: Table, points: Any, n_neighbors: int = 5, **options: Unpack[Options]
) -> float:
    """Return 1 if all neighbours on the map are true ones, down to about 0.5 for a random map.

    From Venna and Kaski (2001).

    Parameters
    ----------
    X : table
        A pandas or Polars frame, an array, a sparse matrix or AnnData. A frame may hold categories,
        dates and missing values.
    points : array of shape (rows, dimensions)
        A map, from any library.
    n_neighbors : int, default=5
        The number of each row's neighbours that count.
    **options : keywords
        `metric` and `scale`, which should be the map's own and are "auto" by default; `max_rows`,
        past which (2,000) a random sample of the rows is scored; `random_state` (0); and `n_jobs`
        (-1).

    Returns
    -------
    float
        Higher is better.

    See Also
    --------
    overstory.quality.continuity

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> points = ov.TSNE().fit_transform(X)
    >>> ov.quality.trustworthiness(X, points) > 0.9
    True
    """

    def data_ranks(ranks: Array) -> Array:
        return np.nonzero(ranks <= n_neighbors)[1] + 1

    return _rank_score(data_ranks, X, points, n_neighbors, options)


def continuity(X: Table, points: Any, n_neighbors: int = 5, **options: Unpack[Options]) -> float:
    """Return 1 if all true neighbours stay so on the map, down to about 0.5 for a random map.

    Parameters
    ----------
    X : table
        A pandas or Polars frame, an array, a sparse matrix or AnnData. A frame may hold categories,
        dates and missing values.
    points : array of shape (rows, dimensions)
        A map, from any library.
    n_neighbors : int, default=5
        The number of each row's neighbours that count.
    **options : keywords
        `metric` and `scale`, which should be the map's own and are "auto" by default; `max_rows`,
        past which (2,000) a random sample of the rows is scored; `random_state` (0); and `n_jobs`
        (-1).

    Returns
    -------
    float
        Higher is better.

    See Also
    --------
    overstory.quality.trustworthiness

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> points = ov.TSNE().fit_transform(X)
    >>> ov.quality.continuity(X, points) > 0.9
    True
    """
    return _rank_score(lambda ranks: ranks[:, :n_neighbors], X, points, n_neighbors, options)


def _rank_score(
    neighbor_ranks: Callable[[Array], Array], X: Table, points: Any, k: int, options: Options
) -> float:
    """Return Venna and Kaski's score, given the ranks in one space of neighbours in the other."""
    n_rows = len(points)
    if not 1 <= k < n_rows / 2:
        raise InputError(f"n_neighbors must be at least 1 and under half the {n_rows:,} rows.")
    excess = _mean_over_rows(
        lambda ranks: np.maximum(neighbor_ranks(ranks) - k, 0).sum(), X, points, **options
    )
    return float(1 - 2 * excess / (k * (2 * n_rows - 3 * k - 1)))


def distance_rank_correlation(X: Table, points: Any, **options: Unpack[Options]) -> float:
    """Return the mean over rows of Spearman's correlation of distances, in the data and on the map.

    It is led by far rows, so it tells whether the map's large-scale arrangement means anything.

    Parameters
    ----------
    X : table
        A pandas or Polars frame, an array, a sparse matrix or AnnData. A frame may hold categories,
        dates and missing values.
    points : array of shape (rows, dimensions)
        A map, from any library.
    **options : keywords
        `metric` and `scale`, which should be the map's own and are "auto" by default; `max_rows`,
        past which (2,000) a random sample of the rows is scored; `random_state` (0); and `n_jobs`
        (-1).

    Returns
    -------
    float
        Higher is better.

    See Also
    --------
    overstory.quality.neighbors_kept

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> points = ov.TSNE().fit_transform(X)
    >>> ov.quality.distance_rank_correlation(X, points) > 0.6
    True
    """

    return float(_mean_over_rows(_correlations, X, points, **options))


def order_kept(
    rows: Matrix, points: Array, metric: Metric, n_rows: int, n_jobs: int | None
) -> float:
    """As `distance_rank_correlation`, for preprocessed rows, of which `n_rows` are scored."""
    return float(_mean_over_points(_correlations, rows, points, metric, n_rows, 0, n_jobs))


def order_kept_by_row(
    rows: Matrix, points: Array, metric: Metric, n_rows: int, n_jobs: int | None
) -> tuple[Array, Array]:
    """Return the rows that `order_kept` scores, and each one's own correlation."""
    sample = sample_rows(len(points), n_rows, 0)
    ranks_of = _ranker(rows, points, metric, 0)

    def correlations(blocks: list[Array]) -> list[float]:
        return [_correlations(ranks[None]) for block in blocks for ranks in ranks_of(block)]

    return sample, np.concatenate(_over_parts(correlations, sample, rows, n_jobs))


def _correlations(ranks: Array) -> float:
    """Return the sum of Spearman's correlation over a block of rows."""
    n_others = ranks.shape[1]
    squares = np.square(ranks - np.arange(1.0, n_others + 1)).sum()
    return len(ranks) - 6 * squares / (n_others * (n_others**2 - 1.0))
