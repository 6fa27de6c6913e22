"""Read SPSS's .sav and .zsav files. It needs `overstory[spss]`."""

import codecs
from typing import Any

import pandas as pd

from overstory.errors import InputError
from overstory.files.formats import elapsed, readstat, statistical
from overstory.files.options import Saved
from overstory.files.source import Source

#: SPSS counts seconds from the eve of the Gregorian calendar.
_ORIGIN = "1582-10-14"
_DATES = ("DATE", "ADATE", "EDATE", "JDATE", "SDATE", "QYR", "MOYR", "WKYR", "DATETIME", "YMDHMS")
_DURATIONS = ("TIME", "DTIME", "MTIME")


def is_spss(source: Source) -> bool:
    return source.content.startswith((b"$FL2", b"$FL3"))


def read(source: Source) -> Saved:
    encoding = _standard_name(source.options.encoding)
    with statistical.refusing_damage("SPSS"):
        table, formats, labels = readstat.load("An SPSS file", "read_sav", source.content, encoding)
        stored = [column for _, column in table.items()]
        columns = list(map(_typed, stored, formats, labels))
    return statistical.as_saved(stored, columns, source.options)


def _standard_name(encoding: str | None) -> str | None:
    """Spell an encoding as the library's iconv does, which knows no `latin-1` or `utf_8`."""
    if encoding is None:
        return None
    try:
        name = codecs.lookup(encoding).name
    except LookupError:
        raise InputError(f"there is no encoding called '{encoding}'.") from None
    return name.replace("iso8859", "iso-8859").replace("euc_", "euc-")


def _typed(column: pd.Series, display: str, labels: dict[Any, str]) -> pd.Series:
    """Return a column as categories, dates or durations, if its labels or its format say so."""
    categories = statistical.with_labels(column, labels, ordered=False)
    if categories is not None:
        return categories
    name = display.rstrip("0123456789.")
    if name in _DATES:
        return elapsed.as_dates(column, column.astype(float), _ORIGIN)
    if name in _DURATIONS:
        return elapsed.as_durations(column, column.astype(float))
    return column
