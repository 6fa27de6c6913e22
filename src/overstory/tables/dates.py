"""Recognise text that holds dates, and turn dates into numbers."""

import re
from collections.abc import Iterable
from datetime import date, datetime

import numpy as np
import pandas as pd

from overstory.arrays import Array
from overstory.errors import InputError

_ISO = re.compile(r"\d{4}-\d\d?-\d\d?([T ]\d.*)?")
_DATE_LIKE = re.compile(
    r"(\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}|[A-Za-z]{3,9} \d\d?, \d{4})( \d\d?:\d\d.*)?"
)
_TIMES = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")
_PLAIN = (
    *("%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d %b %Y", "%d %B %Y"),
    *("%d-%b-%Y", "%d-%b-%y", "%b %d, %Y", "%B %d, %Y"),
)
_DAY_FIRST = ("%d/%m/%Y", "%d/%m/%y", "%d-%m-%Y")
_MONTH_FIRST = ("%m/%d/%Y", "%m/%d/%y", "%m-%d-%Y")


def find_format(
    text: pd.Series, day_first: bool | None = None, usual: bool | None = None
) -> str | None:
    """Return the format in which every value is a date, or None if there is none.

    `usual` is what `day_first` is taken to be if the values fit both orders.
    """
    present = text.dropna()
    first = present.iloc[0] if len(present) else None
    if not isinstance(first, str) or not (_ISO.fullmatch(first) or _DATE_LIKE.fullmatch(first)):
        return None
    distinct = pd.Series(present.unique())
    if _ISO.fullmatch(first):
        return "ISO8601" if parse(distinct, "ISO8601").notna().all() else None

    orders = {None: _DAY_FIRST + _MONTH_FIRST, True: _DAY_FIRST, False: _MONTH_FIRST}[day_first]
    fitting = [
        form
        for form in (day + time for day in _PLAIN + orders for time in _TIMES)
        if parse(distinct[:1], form).notna().all() and parse(distinct, form).notna().all()
    ]
    for other in fitting[1:]:
        differs = parse(distinct, fitting[0]) != parse(distinct, other)
        if differs.any() and usual is not None:
            return find_format(text, usual)
        if differs.any():
            raise InputError(
                f"'{distinct[differs].iloc[0]}' in column '{text.name}' can be read day first or "
                "month first. Pass --day-first or --month-first; in Python, give read_table "
                "day_first, or convert the column with pandas.to_datetime."
            )
    return fitting[0] if fitting else None


def is_day_first(formats: Iterable[str], said: bool | None) -> bool | None:
    """Return the order that the user gave or, failing that, the one that a table's dates show."""
    days = [form.split()[0] for form in formats]
    orders = {day in _DAY_FIRST for day in days if day in _DAY_FIRST + _MONTH_FIRST}
    return orders.pop() if said is None and len(orders) == 1 else said


def parse(values: pd.Series, form: str | None) -> pd.Series:
    """Return times in UTC, with no zone attached, and NaT for whatever is not a date."""
    times = pd.to_datetime(values, format=form, utc=True, errors="coerce").dt.tz_localize(None)
    lost = times.isna().to_numpy() & values.notna().to_numpy()
    if not lost.any() or pd.isna(_far_time(values[lost].iloc[0], form)):
        return times
    found = times.to_numpy("datetime64[us]", copy=True)
    codes, distinct = pd.factorize(values[lost])
    found[lost] = np.array([_far_time(one, form) for one in distinct], found.dtype)[codes]
    return pd.Series(found, values.index, name=values.name)


def _far_time(value: object, form: str | None) -> np.datetime64:
    """Read one time by itself, since pandas 2 holds a column's in nanoseconds, up to 2262."""
    try:
        if isinstance(value, str) and form in (None, "ISO8601"):
            value = datetime.fromisoformat(value)
        elif isinstance(value, str):
            value = datetime.strptime(value, str(form))
        if isinstance(value, date):
            return pd.Timestamp(value).to_datetime64().astype("datetime64[us]")
    except ValueError:
        pass
    return np.datetime64("NaT", "us")


def as_days(times: pd.Series) -> Array:
    """Return days since 1970, NaN for missing values."""
    return (times.to_numpy("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "D")
