"""What the order of the training rows says of the rows that will come after them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from overstory.kernels.search import NeighborIndex
from overstory.support.arrays import Array, Matrix
from overstory.tables.columns.dates import DateColumn
from overstory.tables.schema import Schema

_FEWEST_ROWS = 100
#: Rows are next to each other within this many places.
_NEAR = 3
#: A counter is a whole number whose rank correlation with the rows' order is above this.
_COUNTS_UP = 0.99
#: A date may move on by ten years and a counter by ten times its range, and still be ordinary.
_DAYS_AHEAD, _RANGES_AHEAD = 3653, 10


def follow_each_other(points: Matrix) -> bool:
    """Tell whether a row is often nearest to one just before or after it, as in a time series.

    In a table that is only sorted by class, it is as often nearest to one a little farther on.
    """
    n_rows = points.shape[0]
    if n_rows < _FEWEST_ROWS:
        return False
    nearest = NeighborIndex.exact(points).own_neighbors(1)[0][:, 0]
    lags = np.abs(nearest - np.arange(n_rows))
    farther = max(n_rows // 40, 2 * _NEAR)
    share_near = np.mean(lags <= _NEAR)
    share_farther = np.mean((lags > farther) & (lags <= 2 * farther)) * _NEAR / farther
    return bool(share_near > 0.05 + 3 * share_farther)


@dataclass(frozen=True)
class Clocks:
    """The dates and counters among a matrix's columns, and the range that each may move on in."""

    columns: Array
    low: Array
    high: Array

    @classmethod
    def of(cls, schema: Schema, matrix: Matrix) -> "Clocks":
        """`matrix` has training rows in their order."""
        if not isinstance(matrix, np.ndarray):
            return cls(np.zeros(0, int), np.zeros(0), np.zeros(0))
        is_date = np.array([isinstance(column, DateColumn) for column in schema.columns])
        columns = np.flatnonzero(is_date | _are_counters(schema, matrix))
        if len(columns) == schema.width:  # Nothing else would be left to judge by.
            columns = columns[:0]
        low = np.fmin.reduce(matrix[:, columns])
        high = np.fmax.reduce(matrix[:, columns])
        years = _DAYS_AHEAD / schema.scales[columns]
        return cls(
            columns, low, high + np.where(is_date[columns], years, _RANGES_AHEAD * (high - low))
        )

    def stopped(self, matrix: Matrix) -> Matrix:
        """Return rows in which a clock is 0 within its range, and elsewhere how far out it is."""
        if not len(self.columns):
            return matrix
        rows = matrix.copy() if isinstance(matrix, np.ndarray) else matrix.toarray()
        values = rows[:, self.columns]
        rows[:, self.columns] = (values - values.clip(self.low, self.high)) / (self.high - self.low)
        return rows


def _are_counters(schema: Schema, matrix: Array) -> Array:
    is_counter = np.zeros(schema.width, bool)
    if len(matrix) < _FEWEST_ROWS:
        return is_counter
    rises = (np.diff(matrix[:: len(matrix) // 20], axis=0) > 0).mean(axis=0) > 0.9
    order = pd.Series(np.arange(len(matrix)))
    for at in np.flatnonzero(rises & ~schema.categorical):
        values = pd.Series(matrix[:, at] * schema.scales[at] + schema.offsets[at])
        is_whole = (values - values.round()).abs().max() < 1e-3
        is_counter[at] = is_whole and values.rank().corr(order) > _COUNTS_UP
    return is_counter
