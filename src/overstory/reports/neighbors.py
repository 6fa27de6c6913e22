"""How well each row's neighbours were kept, at a cost that grows only as the rows do."""

import numpy as np

from overstory import parallel
from overstory.arrays import Array, Matrix
from overstory.quality.neighborhoods import share_kept
from overstory.reports.map_result import MapResult

_WHOLE_ROWS = 12_000
_GROUP = 3000
_MOST_COLUMNS = 100
#: An axis with less than this share of the greatest variance is left out, to save time.
_LEAST_SPREAD = 1e-4


def kept(rows: Matrix, points: Array, where: str, n_jobs: int | None) -> tuple[Array, str, str]:
    """Return each row's share, then a short and a full account of the mean.

    A long table is dealt at random into groups, and a row's neighbours are sought in its own.
    """
    n_rows = len(points)
    k = min(10, max(1, n_rows // 4))
    groups = [np.arange(n_rows)]
    if n_rows > _WHOLE_ROWS:
        groups = np.array_split(np.random.default_rng(0).permutation(n_rows), n_rows // _GROUP)
    shares = np.empty(n_rows)
    with parallel.threads(n_jobs):
        found = parallel.each(lambda own: share_kept(rows[own], points[own], k), groups)
    shares[np.concatenate(groups)] = np.concatenate(found)
    short = f"{shares.mean():.0%} of a row's {k} nearest on the map are its nearest in {where}"
    among = f" (among a random {len(groups[0]):,} rows)" if len(groups) > 1 else ""
    chance = f"where chance is {100 * k / (len(groups[0]) - 1):.2g}%"
    return shares, short + among, f"{short}{among}, {chance}"


def kept_where_it_matters(result: MapResult, ranking: dict[str, float]) -> tuple[Array, str, str]:
    """As `kept`, for a supervised map, which ignores most columns on purpose."""
    schema, space, rows = result.as_points
    scores = np.array([max(ranking.get(column.name, 0), 0) for column in schema.columns])
    scores = (scores if scores.any() else scores + 1)[space.sources]
    axes = np.argsort(-scores, kind="stable")[:_MOST_COLUMNS]
    weights = np.sqrt(scores[axes] / scores.max()).astype(rows.dtype)
    spreads = (_axes_of(rows[:: 1 + rows.shape[0] // _GROUP], axes) * weights).var(axis=0)
    felt = spreads >= _LEAST_SPREAD * spreads.max()
    rows = _axes_of(rows, axes[felt]) * weights[felt]
    return kept(rows, result.points, "the columns that matter", result.model.n_jobs)


def _axes_of(rows: Matrix, axes: Array) -> Array:
    return rows.take(axes, axis=1) if isinstance(rows, np.ndarray) else rows[:, axes].toarray()
