"""Turn counts of days or seconds, as files store them, into dates and durations."""

from contextlib import suppress

import numpy as np
import pandas as pd

from overstory.errors import warn

SECONDS_PER_DAY = 86_400
_SECONDS_IN_10_000_YEARS = 10_000 * 365.25 * SECONDS_PER_DAY
_FIRST_DAY = np.datetime64("0001-01-01", "s")
_LAST_DAY = np.datetime64("9999-12-31T23:59:59", "s")


def as_dates(column: pd.Series, seconds: pd.Series, origin: str) -> pd.Series:
    """Return the times that lie `seconds` after `origin`, or the column if some are no dates."""
    start = np.datetime64(origin, "s")
    low, high = ((day - start).astype(float) for day in (_FIRST_DAY, _LAST_DAY))
    if not _are_within(column, seconds, low, high, "date"):
        return column
    return in_usual_unit(pd.Series(start + _spans(seconds), column.index))


def as_durations(column: pd.Series, seconds: pd.Series) -> pd.Series:
    """Return `seconds` as durations, or the column if some are too long to be held."""
    longest = _SECONDS_IN_10_000_YEARS
    if not _are_within(column, seconds, -longest, longest, "duration"):
        return column
    return in_usual_unit(pd.Series(_spans(seconds), column.index))


def in_usual_unit(times: pd.Series) -> pd.Series:
    """Return dates or durations in nanoseconds, unless those cannot reach them."""
    with suppress(pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta):
        return times.dt.as_unit("ns")
    return times


def _are_within(column: pd.Series, seconds: pd.Series, low: float, high: float, kind: str) -> bool:
    outside = column[(seconds < low) | (seconds > high)]
    if len(outside):
        warn(
            f"Column '{column.name}' has the format of a {kind}, but was read as numbers because "
            f"{outside.iloc[0]:g} is too large for one. Correct the value or the format."
        )
    return not len(outside)


def _spans(seconds: pd.Series) -> np.ndarray:
    """Return seconds as durations, to the microsecond."""
    values = seconds.to_numpy(float)
    fraction, whole = np.modf(np.nan_to_num(values))
    # A float that counts centuries in seconds is exact to about ten microseconds.
    microseconds = np.where(np.abs(whole) < 2**32, fraction * 1e6, fraction.round(5) * 1e6).round()
    spans = (whole.astype(np.int64) * 1_000_000 + microseconds.astype(np.int64)).view("m8[us]")
    spans[np.isnan(values)] = np.timedelta64("NaT", "us")
    return spans
