"""Keep the types of a sheet's cells where their text would lose something."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from statistics import median
from typing import Any

import pyarrow as pa

from overstory.errors import warn
from overstory.files.values.marks import NA_VALUES

_DAY = timedelta(days=1)
#: A number among dates is a serial if it lies within their span, or this many days, of them.
_NEAR_DAYS = 3653
#: With a smaller share of dates, it is rather they that have the wrong format.
_LEAST_DATES = 0.1


def as_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    if isinstance(value, timedelta):
        return _as_clock(value)
    return str(value).strip()


def _as_clock(span: timedelta) -> str:
    """Write a duration as a spreadsheet shows it, such as 25:30:00."""
    minutes, seconds = divmod(round(abs(span).total_seconds(), 3), 60)
    clock = f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    return f"-{clock}" if span < timedelta(0) else clock


def typed(name: str, cells: Sequence[Any], first_day: datetime) -> pa.ChunkedArray | None:
    """Return a column of fractions, of durations, or of dates among serials. Else return None."""
    values = [None if cell == "" else cell for cell in cells]
    types = set(map(type, values)) - {type(None)}
    if types <= {float, int}:
        # Fractions stay numbers, since as text they could be parsed with the wrong decimal mark.
        has_fractions = any(number % 1 for number in values if number is not None)
        return pa.chunked_array([values], pa.float64()) if has_fractions else None
    if timedelta in types:
        return _durations(values)
    if types & {date, datetime} and types & {float, int}:
        return _dates_among_serials(name, values, first_day)
    return None


def _durations(values: list[Any]) -> pa.ChunkedArray | None:
    spans: list[timedelta | None] = []
    for value in values:
        if isinstance(value, timedelta):
            spans.append(value)
        elif isinstance(value, time):  # a cell under 24 hours often has the format of a clock
            spans.append(datetime.combine(date.min, value) - datetime.min)
        elif value is None or as_text(value) in NA_VALUES:
            spans.append(None)
        else:
            return None
    is_vast = any(abs(span.days) > 100_000 for span in spans if span)
    return pa.chunked_array([spans], pa.duration("us" if is_vast else "ns"))


def _dates_among_serials(
    name: str, values: list[Any], first_day: datetime
) -> pa.ChunkedArray | None:
    """Return the fields with each number as a date, if all are near the column's other dates.

    A date that has lost its format shows as its serial: the days since the workbook's first.
    """
    days = [
        value.toordinal() - first_day.toordinal() for value in values if isinstance(value, date)
    ]
    serials = [value for value in values if type(value) in (float, int)]
    # A small number that was given the format of a date shows as one near the first day.
    if len(days) < _LEAST_DATES * (len(days) + len(serials)) or median(days) < _NEAR_DAYS:
        return None
    margin = max(max(days) - min(days), _NEAR_DAYS)
    low = max(min(days) - margin, min(min(days), _NEAR_DAYS))
    high = min(max(days) + margin, (datetime.max - first_day).days)
    if not all(low <= serial <= high for serial in serials):
        return None

    def as_field(value: Any) -> str:
        if type(value) not in (float, int):
            return "" if value is None else as_text(value)
        moment = first_day + timedelta(seconds=round(value * _DAY.total_seconds()))
        return str(moment).removesuffix(" 00:00:00")

    warn(
        f"Column '{name}' has {len(serials):,} plain numbers among its dates. They were read as "
        f"dates that have lost their format: {as_text(serials[0])} is {as_field(serials[0])}."
    )
    return pa.chunked_array([list(map(as_field, values))], pa.string())
