"""How well each row's neighbours were kept, at a cost that grows only as the rows do."""

from typing import NamedTuple

import numpy as np

from overstory.quality.neighborhoods import share_kept
from overstory.reports.map_result import MapResult
from overstory.runtime import parallel
from overstory.support.arrays import Array, Matrix
from overstory.tables.preprocessing.metrics import Metric

#: A table longer than this is dealt into groups of about `_GROUP` rows.
_WHOLE_ROWS = 12_000
_GROUP = 3000
_PAIRS_MEASURED = 100_000_000
_MOST_COLUMNS = 100
#: An axis with less than this share of the greatest variance is left out, to save time.
_LEAST_SPREAD = 1e-4


class Kept(NamedTuple):
    """Each row's share, the table's mean, and that mean in a short sentence and in a full one."""

    shares: Array
    mean: float
    short: str
    full: str


def kept(rows: Matrix, points: Array, metric: Metric, where: str, n_jobs: int | None) -> Kept:
    """Return how many of each row's neighbours on the map are true ones. `where` names the rows.

    A long table is dealt at random into groups, and a row's share is found within its group. That
    is an easier test, so the mean is then estimated from a sample against all the other rows.
    """
    n_rows = len(points)
    k = min(10, max(1, n_rows // 4))
    shuffled = np.random.default_rng(0).permutation(n_rows)
    if n_rows <= _WHOLE_ROWS:
        groups = [np.arange(n_rows)]
    else:
        groups = np.array_split(shuffled, n_rows // _GROUP)

    def shares_within(group: Array) -> Array:
        return share_kept(rows[group], points[group], k, metric)

    shares = np.empty(n_rows)
    caveat = ""
    with parallel.threads(n_jobs):
        shares[np.concatenate(groups)] = np.concatenate(parallel.each(shares_within, groups))
        mean = shares.mean()
        if len(groups) > 1:
            sampled_rows = shuffled[: int(np.clip(_PAIRS_MEASURED // n_rows, 200, 2000))]
            mean = share_kept(rows, points, k, metric, sampled_rows).mean()
            caveat = f" (estimated from {len(sampled_rows):,} rows)"
    short = f"{mean:.0%} of a row's {k} nearest on the map are its nearest in {where}"
    full = f"{short}{caveat}, where chance is {100 * k / (n_rows - 1):.2g}%"
    return Kept(shares, float(mean), short, full)


def kept_where_it_matters(result: MapResult, ranking: dict[str, float]) -> Kept:
    """As `kept`, with columns weighted by importance, since a supervised map ignores most."""
    schema, space, rows = result.columns_as_points
    column_scores = np.array([max(ranking.get(name, 0), 0) for name in schema.variable_names])
    if not column_scores.any():
        column_scores = np.ones_like(column_scores)
    scores = column_scores[space.sources]
    axes = np.argsort(-scores, kind="stable")[:_MOST_COLUMNS]
    weights = np.sqrt(scores[axes] / scores.max()).astype(rows.dtype)
    sampled_rows = rows[:: 1 + rows.shape[0] // _GROUP]
    spreads = (_axes_of(sampled_rows, axes) * weights).var(axis=0)
    matters = spreads >= _LEAST_SPREAD * spreads.max()
    rows = _axes_of(rows, axes[matters]) * weights[matters]
    return kept(rows, result.points, "euclidean", "the columns that matter", result.model.n_jobs)


def _axes_of(rows: Matrix, axes: Array) -> Array:
    return rows.take(axes, axis=1) if isinstance(rows, np.ndarray) else rows[:, axes].toarray()
