"""Read a sheet of an Excel or OpenDocument workbook, as the fields that a CSV of it would have."""

import datetime
import io
from itertools import islice
from pathlib import PurePosixPath
from typing import Any

import pyarrow as pa

from overstory.errors import InputError, listing, warn
from overstory.files import packed
from overstory.files.formats.strays import without_strays
from overstory.files.options import Options
from overstory.files.text import fields, footing
from overstory.files.text.heading import find_heading
from overstory.files.text.records import RECORDS_SAMPLED, Sample

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


def is_workbook(members: list[str]) -> bool:
    names = {PurePosixPath(member).name.lower() for member in members}
    return bool({"workbook.xml", "workbook.bin", "content.xml"} & names)


def read_fields(content: bytes, options: Options) -> pa.Table:
    records = _records(content, options.sheet)[options.skip_rows or 0 :]
    if not records:
        raise InputError("it has no rows below those that --skip-rows skips.")
    text = [list(map(_as_text, row)) for row in records]

    def sample() -> Sample:
        return list(
            islice(((row, at + 1) for at, row in enumerate(text) if any(row)), RECORDS_SAMPLED)
        )

    del text[len(text) - footing.count_footer(text[-footing.LINES_JUDGED :], sample()) :]
    heading = find_heading(sample(), options.header, options.skip_rows is not None)
    columns = fields.columns_of(text[heading.lines :], len(records[0]))
    for at, values in enumerate(zip(*records[heading.lines : len(text)], strict=True)):
        # Its own numbers must not be read again by whatever decimal mark its text shows.
        numbers = [None if one == "" else one for one in values]
        if set(map(type, numbers)) <= {float, int, type(None)} and any(
            one and one % 1 for one in numbers
        ):
            columns[at] = pa.chunked_array([numbers], pa.float64())
    return fields.tidy(heading.names, columns)


def _records(content: bytes, name: str | None) -> list[list[Any]]:
    """Return a sheet's values, from its first row and its first column that holds any."""
    import python_calamine as calamine

    if content.startswith(packed.ZIP):
        content = without_strays(content)
    try:
        if content.startswith(OLD_EXCEL) and _ENCRYPTED in content:
            raise calamine.PasswordError
        sheet = _chosen(calamine.CalamineWorkbook.from_filelike(io.BytesIO(content)), name)
        values, merged = sheet.to_python(), getattr(sheet, "merged_cell_ranges", None) or ()
    except calamine.PasswordError:
        raise InputError("the workbook has a password. Save a copy with none.") from None
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException:  # a panic in its Rust is no Exception
        raise InputError("the workbook is damaged, or is some other kind of document.") from None
    if not values:
        raise InputError("it is empty.")
    top, left = sheet.start
    for (first, column), (last, _) in merged:  # a value merged down its column is each row's
        if 0 <= first - top < len(values) and 0 <= column - left < len(values[0]):
            for row in values[first - top + 1 : last - top + 1]:
                row[column - left] = values[first - top][column - left]
    return [[""] * len(values[0])] * top + values


def _chosen(book: Any, sheet: str | None) -> Any:
    if sheet is not None:
        fitting = [name for name in book.sheet_names if name.casefold() == sheet.casefold()]
        if not fitting:
            raise InputError(f"it has no sheet '{sheet}'. It has {listing(book.sheet_names, 12)}.")
        return book.get_sheet_by_name(fitting[0])
    names = [one.name for one in book.sheets_metadata if "WorkSheet" in str(one.typ)]
    sheets = [one for one in map(book.get_sheet_by_name, names) if one.height]
    if not sheets:
        raise InputError("it is empty.")
    largest = max(sheets, key=lambda one: one.height * one.width)
    if others := [one.name for one in sheets if one is not largest]:
        warn(f"Read the largest sheet, '{largest.name}'. For {listing(others)}, pass --sheet.")
    return largest


def _as_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return str(value.total_seconds() if isinstance(value, datetime.timedelta) else value).strip()
