"""Columns of durations and of times of day. Both are encoded as seconds."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from overstory.store.records import stored
from overstory.support.arrays import Array
from overstory.tables.columns.base import OrderedColumn
from overstory.tables.columns.numbers import round_numbers

SECONDS_A_DAY = 86_400
#: The day that Python and pandas give to a time of day that is parsed with no date.
NO_DAY = np.datetime64("1900-01-01", "us")

_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?: ([AaPp])[Mm])?")
_DURATION = re.compile(r"(-)?(?:(\d+) days?,? \+?)?(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")


@stored("DurationColumn", "name position")
@dataclass(frozen=True)
class DurationColumn(OrderedColumn):
    """A length of time. New rows may give it in any of the ways that `as_seconds` reads."""

    kind = "duration"
    extremes = ("short", "long")

    def encode(self, values: pd.Series) -> Array:
        seconds = as_seconds(values)
        self._require_parsed(values, pd.Series(seconds), "durations or times of day")
        return seconds

    def decode(self, numbers: Array) -> Any:
        return pd.TimedeltaIndex((numbers * 1e6).round().astype("timedelta64[us]"))

    def bound_text(self, bound: float) -> str:
        whole, _, fraction = np.format_float_positional(abs(bound), trim="-").partition(".")
        days, seconds = divmod(int(whole), SECONDS_A_DAY)
        clock = f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        parts = [f"{days} day{'s' * (days > 1)}"] if days else []
        if seconds or fraction or not days:
            parts.append(f"{clock}.{fraction}" if fraction else clock)
        return "-" * bool(bound < 0) + " ".join(parts)

    def bound_query(self, bound: float) -> str:
        return np.format_float_positional(bound, trim="-")

    def round_values(self, low: float, high: float, near: float) -> Iterator[float]:
        days = round_numbers(low / SECONDS_A_DAY, high / SECONDS_A_DAY, near / SECONDS_A_DAY)
        yield from (count * SECONDS_A_DAY for count in days if count.is_integer())
        for unit in (3600, 60, 1):
            around = [float((np.floor(near / unit) + step) * unit) for step in (0, 1)]
            yield from sorted(around, key=lambda value: abs(value - near))
        yield from round_numbers(low, high, near)


@stored("ClockColumn", "name position")
@dataclass(frozen=True)
class ClockColumn(DurationColumn):
    """A time of day, which is the time since midnight."""

    extremes = ("early", "late")

    def decode(self, numbers: Array) -> Array:
        within_day = super().decode(numbers.clip(0, SECONDS_A_DAY - 1e-6))
        return np.where(np.isnan(numbers), np.array(None), (within_day + NO_DAY).time)


def kind_of(values: pd.Series) -> type[DurationColumn] | None:
    """Return the kind of a column in which every value is a duration or a time of day."""
    if values.dtype.kind == "m":
        return DurationColumn
    if values.dtype.kind in "biufc" or isinstance(values.dtype, pd.CategoricalDtype):
        return None
    # One value rules out nearly every other column.
    first = first_present(values)
    if first is None or np.isnan(_seconds_in(first)):
        return None
    if (np.isnan(as_seconds(values)) & values.notna().to_numpy()).any():
        return None
    if isinstance(first, str):
        are_clocks = all(_TIME_OF_DAY.fullmatch(str(text)) for text in values.dropna().unique())
        return ClockColumn if are_clocks else DurationColumn
    return ClockColumn if isinstance(first, time | datetime) else DurationColumn


def first_present(values: pd.Series) -> Any:
    """Return the first value that is not missing, or None."""
    for part in (values.iloc[:100], values):
        if len(present := part.dropna()):
            return present.iloc[0]
    return None


def as_seconds(values: pd.Series) -> Array:
    """Return seconds, and NaN for whatever is not a duration, a time of day or a plain number."""
    if values.dtype.kind == "m":
        return values.dt.total_seconds().to_numpy(np.float64, na_value=np.nan)
    if types.is_numeric_dtype(values.dtype):
        return values.to_numpy(np.float64, na_value=np.nan)
    try:
        codes, distinct = pd.factorize(values)
    except TypeError:  # Values such as lists cannot be hashed, and are not times.
        return np.full(len(values), np.nan)
    return np.array([*map(_seconds_in, distinct), np.nan])[codes]


def _seconds_in(value: object) -> float:
    if isinstance(value, str):
        return _seconds_written(value)
    if isinstance(value, timedelta | np.timedelta64):
        return float(pd.Timedelta(value) / pd.Timedelta(1, "s"))
    if isinstance(value, datetime) and (value.year, value.month, value.day) == (1900, 1, 1):
        value = value.time()
    if isinstance(value, time):
        whole = 3600 * value.hour + 60 * value.minute + value.second
        return (whole * 10**6 + value.microsecond) / 1e6
    return np.nan


def _seconds_written(text: str) -> float:
    """Read `14:05`, `2:05 PM`, `26:10:00`, or `1 days 02:10:00` as pandas writes it."""
    if match := _TIME_OF_DAY.fullmatch(text):
        hours, minutes, seconds, half = match.groups()
        hour = int(hours) % 12 + 12 * (half in "Pp") if half else int(hours)
        return float(3600 * hour + 60 * int(minutes) + Decimal(seconds or 0))
    if match := _DURATION.fullmatch(text):
        minus, days, hours, minutes, seconds = match.groups()
        clock = 3600 * int(hours) + 60 * int(minutes) + Decimal(seconds)
        sign = -1 if minus else 1
        # Python and pandas write an hour less than nothing as a day less, and 23 hours more.
        return float(sign * int(days) * SECONDS_A_DAY + clock if days else sign * clock)
    return np.nan
