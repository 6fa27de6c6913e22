"""How well each row's neighbours were kept, at a scale that suits the table's length.

Among a million rows, no flat map keeps the very nearest ten. So a long table is dealt at random
into samples, and each row is scored within its own, where ten rows stand for a third of a percent.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from overstory.quality.neighborhoods import share_kept
from overstory.reports.map_result import MapResult
from overstory.runtime import parallel
from overstory.support.arrays import Array, Matrix
from overstory.tables.preprocessing.metrics import Metric

#: A table longer than this is dealt into samples of about `_SAMPLE` rows.
_WHOLE_ROWS = 12_000
_SAMPLE = 3000
#: The table's mean is that of this many samples.
_SAMPLES_AVERAGED = 4
_MOST_COLUMNS = 100
#: An axis with less than this share of the greatest variance is left out, to save time.
_LEAST_SPREAD = 1e-4


class Kept:
    """How many of each row's neighbours on the map are true ones.

    `rows_at` returns the rows at some positions, as points. `where` says what those are.
    """

    def __init__(
        self,
        rows_at: Callable[[Array], Matrix],
        points: Array,
        metric: Metric,
        where: str,
        n_jobs: int | None,
    ) -> None:
        self._rows_at = rows_at
        self._points = points
        self._metric = metric
        self._n_jobs = n_jobs
        n_rows = len(points)
        self._k = min(10, max(1, n_rows // 4))
        self._samples = [np.arange(n_rows)]
        if is_dealt := n_rows > _WHOLE_ROWS:
            shuffled = np.random.default_rng(0).permutation(n_rows)
            self._samples = [np.sort(rows) for rows in np.array_split(shuffled, n_rows // _SAMPLE)]
        self._first_shares = self._shares_of(self._samples[:_SAMPLES_AVERAGED])
        self.mean = float(self._first_shares.mean())

        self.chance = chance = self._k / (len(self._samples[0]) - 1)
        #: The size of the neighbourhood that is scored, in rows of the whole table.
        self.size = int(float(f"{chance * n_rows:.2g}")) if is_dealt else self._k
        nearest = f"a row's {self.size:,} nearest on the map"
        self.short = f"{self.mean:.0%} of {nearest} are its nearest in {where}"
        caveat = " (estimated from samples of the rows)" if is_dealt else ""
        self.full = f"{self.short}{caveat}, where chance is {100 * chance:.2g}%"

    @property
    def averaged_rows(self) -> Array:
        """The rows whose shares make the `mean`."""
        return np.concatenate(self._samples[:_SAMPLES_AVERAGED])

    @cached_property
    def shares(self) -> Array:
        """Each row's own share."""
        shares = np.empty(len(self._points))
        others = self._shares_of(self._samples[_SAMPLES_AVERAGED:])
        shares[np.concatenate(self._samples)] = np.concatenate([self._first_shares, others])
        return shares

    def _shares_of(self, samples: list[Array]) -> Array:
        def within(rows: Array) -> Array:
            return share_kept(self._rows_at(rows), self._points[rows], self._k, self._metric)

        with parallel.threads(self._n_jobs):
            return np.concatenate([np.empty(0), *parallel.each(within, samples)])


def kept_where_it_matters(result: MapResult, ranking: dict[str, float]) -> Kept:
    """Score with columns weighted by importance, since a supervised map ignores most."""
    schema, space, rows = result.columns_as_points()
    column_scores = np.array([max(ranking.get(name, 0), 0) for name in schema.variable_names])
    if not column_scores.any():
        column_scores = np.ones_like(column_scores)
    scores = column_scores[space.sources]
    axes = np.argsort(-scores, kind="stable")[:_MOST_COLUMNS]
    weights = np.sqrt(scores[axes] / scores.max()).astype(rows.dtype)
    sampled_rows = rows[:: 1 + rows.shape[0] // _SAMPLE]
    spreads = (_axes_of(sampled_rows, axes) * weights).var(axis=0)
    matters = spreads >= _LEAST_SPREAD * spreads.max()
    rows = _axes_of(rows, axes[matters]) * weights[matters]
    where = "the columns that matter"
    return Kept(rows.__getitem__, result.points, "euclidean", where, result.model.n_jobs)


def _axes_of(rows: Matrix, axes: Array) -> Array:
    return rows.take(axes, axis=1) if isinstance(rows, np.ndarray) else rows[:, axes].toarray()
