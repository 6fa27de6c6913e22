"""Read SAS's data sets (.sas7bdat) and transport files (.xpt)."""

import io
import re
from typing import Any

import pandas as pd

from overstory.errors import InputError, listing, warn
from overstory.files.formats import elapsed, readstat, statistical
from overstory.files.options import Options, Saved
from overstory.files.source import Source

_ORIGIN = "1960-01-01"
#: The formats of seconds since 1960, of days since 1960, and of seconds that have no date.
_DATETIMES = re.compile(
    r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|(B|E|IS|ND)8601(D[NTXZ]|LX)"
    r"|NLDATM\w*|(EUR|[A-Z]{3})DFDT"
)
_DATES = re.compile(
    r"DATE|DAY|DOWNAME|JULDAY|JULIAN|MONNAME|MONTH|MONYY|QTRR?|YEAR|YYMON|NENGO|MINGUO|H(EB)?DATE"
    r"|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|(WEEK|WORD)DAT[EX]|WEEKDAY|(YY)?WEEK[UVW]"
    r"|(B|E|IS|ND)8601DA|NLDATE\w*|[A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)"
)
_TIMES = re.compile(r"TIME|HHMM|HOUR|MMSS|(B|E|IS|ND)8601(T[MXZ]|LZ)")
#: These formats show the time of day, of either a time or a date with a time.
_CLOCKS = re.compile(r"TOD|TIMEAMPM|NLTIME|NLTIMAP")
#: A transport file is made of cards of this many bytes, and its last one is filled with spaces.
_CARD = 80
_MEMBER = re.compile(rb"HEADER RECORD\*{7}(?:MEMBER|MEMBV8)  HEADER RECORD!{7}")


def is_data_set(source: Source) -> bool:
    return source.content.startswith(bytes(12) + b"\xc2\xea\x81\x60")


def is_transport(source: Source) -> bool:
    return source.content.startswith(b"HEADER RECORD*******LIB")


def read_data_set(source: Source) -> Saved:
    from pandas.io.sas.sas7bdat import SAS7BDATReader

    with statistical.refusing_damage("SAS"):
        with SAS7BDATReader(io.BytesIO(source.content), convert_dates=False) as reader:
            table = _bytes_as_text(reader.read())
        # Files that declare Latin-1 often hold the quotes and dashes that Windows adds to it.
        declared = "cp1252" if reader.inferred_encoding == "latin1" else reader.inferred_encoding
        return _as_saved(table, reader.column_formats, source.options, declared)


def read_transport(source: Source) -> Saved:
    with statistical.refusing_damage("SAS transport"):
        content = _first_member(source.content)
        if content.startswith(b"HEADER RECORD*******LIBV8"):
            what = "A SAS transport file of version 8"
            table, formats, _ = readstat.load(what, "read_xport", content, "iso-8859-1")
        else:
            table, formats = _version_5(content)
        return _as_saved(table, formats, source.options, None)


def _first_member(content: bytes) -> bytes:
    """Return a transport file up to its second data set, which would be taken for more rows."""
    if len(content) % _CARD:
        warn("The SAS transport file does not end on a whole record, so it may be cut short.")
    starts = [match.start() for match in _MEMBER.finditer(content) if match.start() % _CARD == 0]
    if len(starts) < 2:
        return content
    # A data set's name stands in its third card, and has 8 letters, or 32 in version 8.
    n_letters = 32 if content.startswith(b"MEMBV8", starts[0] + 20) else 8
    names = [content[at + 2 * _CARD + 8 :][:n_letters].decode("latin-1").strip() for at in starts]
    warn(
        f"The file holds several data sets: {listing(names)}. The first was read; for another, "
        "save it in a file of its own."
    )
    return content[: starts[1]]


def _version_5(content: bytes) -> tuple[pd.DataFrame, list[str]]:
    """Return a transport file's stored values and its columns' formats."""
    from pandas.io.sas.sas_xport import XportReader

    class Reader(XportReader):
        def _get_row(self) -> str:
            """Read a card of the header, whose label may be in any encoding."""
            return str(self.filepath_or_buffer.read(_CARD), statistical.BYTE_FOR_BYTE)

        def _record_count(self) -> int:
            """Count the rows. pandas takes any blank field near the end for filling."""
            start, length = self.record_start, self.record_length
            n_rows = (len(content) - start) // length
            while n_rows and len(content) - (last := start + (n_rows - 1) * length) < _CARD:
                if content[last:].strip(b" "):
                    break
                n_rows -= 1
            return n_rows

    with Reader(io.BytesIO(content), encoding=None) as reader:
        if not reader.nobs:
            raise InputError("it has no rows.")
        table = _bytes_as_text(reader.read())
    # A 0 comes back as the smallest number of IBM's floating-point format.
    numbers = table.select_dtypes("number")
    table[numbers.columns] = numbers.mask(numbers.abs() < 1e-78, 0)
    table.columns = [name.encode().decode(statistical.BYTE_FOR_BYTE) for name in table.columns]
    return table, [field["nform"].decode("latin-1") for field in reader.fields]


def _bytes_as_text(table: pd.DataFrame) -> pd.DataFrame:
    for at, (_, column) in enumerate(list(table.items())):
        if statistical.is_text(column) and column.notna().any():
            table.isetitem(at, column.str.decode(statistical.BYTE_FOR_BYTE))
    return table


def _as_saved(
    table: pd.DataFrame, formats: list[Any], options: Options, declared: str | None
) -> Saved:
    columns, _ = statistical.decoded(table, (), options.encoding, declared)
    typed = [_in_format(*pair) for pair in zip(columns, formats, strict=True)]
    return statistical.as_saved(columns, typed, options)


def _in_format(column: pd.Series, display: str) -> pd.Series:
    """Return numbers as dates or durations, if their format is one of time."""
    if statistical.is_text(column):
        return column
    name = display.upper().rstrip("0123456789. \0")
    is_clock = bool(_CLOCKS.fullmatch(name))
    if _DATETIMES.fullmatch(name) or (is_clock and column.max() > 366 * elapsed.SECONDS_PER_DAY):
        return elapsed.as_dates(column, column, _ORIGIN)
    if _DATES.fullmatch(name):
        return elapsed.as_dates(column, column // 1 * elapsed.SECONDS_PER_DAY, _ORIGIN)
    if is_clock or _TIMES.fullmatch(name):
        return elapsed.as_durations(column, column)
    return column
