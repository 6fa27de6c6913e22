"""How well each row's neighbours were kept, at a cost that grows only as the rows do."""

from typing import NamedTuple

import numpy as np

from overstory.quality.neighborhoods import share_kept
from overstory.reports.map_result import MapResult
from overstory.runtime import parallel
from overstory.support.arrays import Array, Matrix
from overstory.tables.preprocessing.metrics import Metric

_WHOLE_ROWS = 12_000
_GROUP = 3000
_PAIRS_MEASURED = 100_000_000
_MOST_COLUMNS = 100
#: An axis with less than this share of the greatest variance is left out, to save time.
_LEAST_SPREAD = 1e-4


class Kept(NamedTuple):
    """Each row's share, the table's mean, and a short and a full account of that."""

    shares: Array
    mean: float
    short: str
    full: str


def kept(rows: Matrix, points: Array, metric: Metric, where: str, n_jobs: int | None) -> Kept:
    """Return how many of each row's neighbours on the map are true ones.

    A long table is dealt at random into groups, and a row's share is found within its own. That
    is an easier test, so the mean is then estimated apart, from some rows against all the others.
    """
    n_rows = len(points)
    k, order = min(10, max(1, n_rows // 4)), np.random.default_rng(0).permutation(n_rows)
    groups = (
        [np.arange(n_rows)] if n_rows <= _WHOLE_ROWS else np.array_split(order, n_rows // _GROUP)
    )
    shares, how = np.empty(n_rows), ""
    with parallel.threads(n_jobs):
        found = parallel.each(lambda own: share_kept(rows[own], points[own], k, metric), groups)
        shares[np.concatenate(groups)] = np.concatenate(found)
        mean = shares.mean()
        if len(groups) > 1:
            asked = order[: int(np.clip(_PAIRS_MEASURED // n_rows, 200, 2000))]
            mean = share_kept(rows, points, k, metric, asked).mean()
            how = f" (estimated from {len(asked):,} rows)"
    short = f"{mean:.0%} of a row's {k} nearest on the map are its nearest in {where}"
    return Kept(
        shares, float(mean), short, f"{short}{how}, where chance is {100 * k / (n_rows - 1):.2g}%"
    )


def kept_where_it_matters(result: MapResult, ranking: dict[str, float]) -> Kept:
    """As `kept`, for a supervised map, which ignores most columns on purpose."""
    schema, space, rows = result.columns_as_points
    scores = np.array([max(ranking.get(column.name, 0), 0) for column in schema.columns])
    scores = (scores if scores.any() else scores + 1)[space.sources]
    axes = np.argsort(-scores, kind="stable")[:_MOST_COLUMNS]
    weights = np.sqrt(scores[axes] / scores.max()).astype(rows.dtype)
    spreads = (_axes_of(rows[:: 1 + rows.shape[0] // _GROUP], axes) * weights).var(axis=0)
    felt = spreads >= _LEAST_SPREAD * spreads.max()
    rows = _axes_of(rows, axes[felt]) * weights[felt]
    return kept(rows, result.points, "euclidean", "the columns that matter", result.model.n_jobs)


def _axes_of(rows: Matrix, axes: Array) -> Array:
    return rows.take(axes, axis=1) if isinstance(rows, np.ndarray) else rows[:, axes].toarray()
