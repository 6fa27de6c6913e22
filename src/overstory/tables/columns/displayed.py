"""Columns as a reader sees them, for rules and for the page, where a model encodes them otherwise.

A model holds times in UTC and categories as codes. A reader knows the times on the column's own
clock, and long lists of ordered categories by which come before which.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from overstory.support.arrays import Array
from overstory.tables.columns import dates, durations
from overstory.tables.columns.base import Column, OrderedColumn
from overstory.tables.columns.categories import CategoryColumn, is_ordered
from overstory.tables.columns.dates import DateColumn
from overstory.tables.columns.levels import level_name
from overstory.tables.columns.numbers import NumberColumn

#: Of so many ordered categories, a rule can list any run. Of more, it gives a bound.
_MOST_LISTED = 6


@dataclass(frozen=True)
class WallClockColumn(DateColumn):
    """Times as the clocks of `zone` show them. One that has no zone is taken to be on those."""

    def encode(self, values: pd.Series) -> Array:
        times = self.parsed(values)
        if self.zone and dates.zone_of(values):
            times = times.dt.tz_localize("UTC").dt.tz_convert(self.zone).dt.tz_localize(None)
        return dates.as_days(times)

    def decode(self, numbers: Array) -> pd.DatetimeIndex:
        return dates.from_days(numbers)

    def bound_text(self, bound: float) -> str:
        # Times of several zones are put in UTC, which a reader could not guess.
        return super().bound_text(bound) + " UTC" * (self.zone == "UTC")

    def bound_query(self, bound: float) -> str:
        return repr(super().bound_text(bound))


@dataclass(frozen=True)
class RankColumn(OrderedColumn):
    """Ordered categories, each encoded as its position in `levels`."""

    kind = "rank"

    levels: tuple[str, ...] = ()

    def encode(self, values: pd.Series) -> Array:
        codes = CategoryColumn(self.name, self.position, self.levels).encode(values)
        return np.where(codes < 0, np.nan, codes)

    def decode(self, numbers: Array) -> Array:
        return CategoryColumn(self.name, self.position, self.levels).decode(numbers)

    def bound_text(self, bound: float) -> str:
        return self.levels[int(bound)]

    def round_values(self, low: float, high: float, near: float) -> Iterator[float]:
        yield from (float(np.floor(near) + step) for step in (0, 1))


def as_displayed(column: Column, values: pd.Series) -> Column:
    """Return the column in the terms in which a reader knows these values of it."""
    name, position = column.name, column.position
    if isinstance(column, CategoryColumn) and is_ordered(values):
        levels = tuple(dict.fromkeys(map(level_name, values.cat.categories)))
        return RankColumn(name, position, levels) if len(levels) > _MOST_LISTED else column
    # Older models hold durations as numbers, and times of day as dates.
    if isinstance(column, NumberColumn | DateColumn) and (kind := durations.kind_of(values)):
        return kind(name, position)
    if isinstance(column, DateColumn) and (zone := dates.zone_of(values)):
        return WallClockColumn(name, position, column.date_format, zone)
    return column
