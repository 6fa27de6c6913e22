"""Read Stata's .dta files."""

import io
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from overstory.files.formats import elapsed, statistical
from overstory.files.options import Saved
from overstory.files.source import Source

_ORIGIN = "1960-01-01"
#: A format of time. The groups are its unit and the details of its display. %d is the old %td.
_TIME_FORMAT = re.compile(r"%-?(?:t([cCdwmqhy])|d)(.*)")
#: The details of a display that shows a clock and no date.
_CLOCK_ONLY = re.compile(r"(?:[Hh][Hh]|MM|mm|SS|ss|\.s+|[ap]\.?m\.?|[AP]\.?M\.?|[:._ ])+")
_MONTHS_IN = {"m": 1, "q": 3, "h": 6, "y": 12}
#: The midnights before which a leap second was inserted.
_LEAPS = sorted(
    [f"{year}-07-01" for year in (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)]
    + [f"{year}-01-01" for year in (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009)]
    + ["2017-01-01"]
)


def is_stata(source: Source) -> bool:
    return (
        re.match(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01[\x00-\x1f]", source.content) is not None
    )


def read(source: Source) -> Saved:
    with statistical.refusing_damage("Stata"):
        table, formats, labels = _stored(source.content)
        texts = (text for labelling in labels for text in labelling.values())
        stored, meanings = statistical.decoded(table, texts, source.options.encoding)
        columns = list(stored)
        for at, column in enumerate(stored):
            if statistical.is_text(column):
                continue
            by_code = {code: meanings.get(text, text) for code, text in sorted(labels[at].items())}
            categories = statistical.with_labels(column, by_code, ordered=True)
            if categories is None:
                columns[at] = _in_format(column, formats[at])
            else:
                columns[at] = categories.cat.remove_unused_categories()
    return statistical.as_saved(stored, columns, source.options)


def _stored(content: bytes) -> tuple[pd.DataFrame, list[str], list[dict[Any, str]]]:
    """Return the values as they are stored, with each column's format and value labels.

    pandas has no public way to choose the encoding, or to tell which labels are a column's.
    """
    from pandas.io.stata import StataReader

    class Reader(StataReader):
        def _set_encoding(self) -> None:
            self._encoding = statistical.BYTE_FOR_BYTE

    with (
        warnings.catch_warnings(action="ignore", category=pd.errors.PerformanceWarning),
        Reader(io.BytesIO(content), convert_dates=False, convert_categoricals=False) as reader,
    ):
        table = reader.read()
        labellings = reader.value_labels()
        return table, reader._fmtlist, [labellings.get(name, {}) for name in reader._lbllist]


def _in_format(column: pd.Series, display: str) -> pd.Series:
    """Return numbers as dates or durations, if their format is one of time."""
    match = _TIME_FORMAT.fullmatch(display)
    if match is None:
        return column
    unit = match[1] or "d"
    counts = column.astype(float)
    if unit not in "cC":
        return elapsed.as_dates(column, _days(counts, unit) * elapsed.SECONDS_PER_DAY, _ORIGIN)
    seconds = counts / 1000
    # A clock with no date is stored as a time at the start of 1960.
    if _CLOCK_ONLY.fullmatch(match[2]) and seconds.abs().max() < 366 * elapsed.SECONDS_PER_DAY:
        return elapsed.as_durations(column, seconds)
    if unit == "C":  # counts the leap seconds, which pandas does not
        midnights = (np.array(_LEAPS, "M8[s]") - np.datetime64(_ORIGIN, "s")).astype(float)
        seconds -= np.searchsorted(midnights + np.arange(len(_LEAPS)), seconds, side="right")
    return elapsed.as_dates(column, seconds, _ORIGIN)


def _days(counts: pd.Series, unit: str) -> pd.Series:
    """Return the days from 1960 to the start of each day, week, month, quarter, half or year."""
    if unit == "d":
        return counts // 1
    whole = (counts.fillna(0).clip(-1e9, 1e9) // 1).to_numpy(np.int64)
    if unit == "w":  # every year has 52 weeks, of which the last is longer
        months, days = whole // 52 * 12, whole % 52 * 7
    else:
        months, days = (whole - 1960 * (unit == "y")) * _MONTHS_IN[unit], np.zeros_like(whole)
    starts = (np.datetime64(_ORIGIN, "M") + months.astype("m8[M]")).astype("M8[D]")
    since_origin = (starts - np.datetime64(_ORIGIN, "D")).astype(float) + days
    return pd.Series(since_origin, counts.index).where(counts.notna())
