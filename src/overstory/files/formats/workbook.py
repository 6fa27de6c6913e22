"""Read a sheet of an Excel or OpenDocument workbook, as the fields that a CSV of it would have."""

import datetime
import io
import re
import zipfile
from itertools import islice
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pyarrow as pa

from overstory.errors import InputError, listing, warn
from overstory.files import packed
from overstory.files.options import Options, Saved
from overstory.files.parsing import parse_fields
from overstory.files.samples import with_assumed_header
from overstory.files.source import Source
from overstory.files.text import fields, footing
from overstory.files.text.heading import find_heading
from overstory.files.text.records import RECORDS_SAMPLED, Sample
from overstory.support.arrays import Array
from overstory.tables import limits

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
#: A filled cell in Excel's XML. The groups are its namespace, column letters and row number.
_FILLED_CELL = re.compile(rb'<(\w+:)?c (?:[^>/]* )?r="([A-Z]{1,3})(\d{1,7})"[^>/]*>')
#: A run of repeated rows or columns in OpenDocument's XML.
_REPEATS = re.compile(rb'number-(rows|columns)-repeated="(\d{1,9})"')
#: A grid with fewer cells is cheap to read, however empty it is.
_SMALL_GRID = 1_000_000
#: The memory that a cell takes, in the library and in Python together.
_BYTES_PER_CELL = 50
_MOST_STRAYS = 20
#: A cell is a stray if a gap of more rows or columns than this parts it from the table.
_STRAY_GAP = 500


def is_workbook(source: Source) -> bool:
    if source.content.startswith(_OLD_EXCEL):
        return True
    names = {PurePosixPath(member).name.lower() for member in source.zip_members}
    return bool({"workbook.xml", "workbook.bin", "content.xml"} & names)


def read(source: Source) -> Saved:
    sheet_fields = _read_fields(source.content, with_assumed_header(source.options))
    return parse_fields(sheet_fields, None, source.options)


def _read_fields(content: bytes, options: Options) -> pa.Table:
    records = _records(content, options.sheet)[options.skip_rows or 0 :]
    if not records:
        raise InputError("it has no rows below those that --skip-rows skips.")
    text_rows = [list(map(_as_text, row)) for row in records]
    n_footer = footing.count_footer(text_rows[-footing.LINES_JUDGED :], _sample_of(text_rows))
    del text_rows[len(text_rows) - n_footer :]
    heading = find_heading(_sample_of(text_rows), options.header, options.skip_rows is not None)
    columns = fields.columns_of(text_rows[heading.lines :], len(records[0]))
    for at, values in enumerate(zip(*records[heading.lines : len(text_rows)], strict=True)):
        # Fractions stay numbers, since as text they could be parsed with the wrong decimal mark.
        numbers = [None if value == "" else value for value in values]
        is_numeric = set(map(type, numbers)) <= {float, int, type(None)}
        if is_numeric and any(number % 1 for number in numbers if number is not None):
            columns[at] = pa.chunked_array([numbers], pa.float64())
    return fields.tidy(heading.names, columns)


def _sample_of(rows: list[list[str]]) -> Sample:
    numbered = ((row, line) for line, row in enumerate(rows, start=1) if any(row))
    return list(islice(numbered, RECORDS_SAMPLED))


def _records(content: bytes, sheet_name: str | None) -> list[list[Any]]:
    """Return a sheet's values, starting at its top row and at its first filled column."""
    import python_calamine as calamine

    if content.startswith(packed.ZIP):
        content = _without_strays(content)
    try:
        if content.startswith(_OLD_EXCEL) and _ENCRYPTED in content:
            raise calamine.PasswordError
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheet = _chosen_sheet(book, sheet_name)
        values = sheet.to_python()
        merged_ranges = getattr(sheet, "merged_cell_ranges", None) or ()
    except calamine.PasswordError:
        raise InputError("the workbook has a password. Save a copy with none.") from None
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException:  # a panic in the library's Rust code is not an Exception
        raise InputError("the workbook is damaged, or is some other kind of document.") from None
    if not values:
        raise InputError("it is empty.")
    top, left = sheet.start
    # A cell that is merged down a column gives its value to each of those rows.
    for (first, column), (last, _) in merged_ranges:
        if 0 <= first - top < len(values) and 0 <= column - left < len(values[0]):
            for row in values[first - top + 1 : last - top + 1]:
                row[column - left] = values[first - top][column - left]
    return [[""] * len(values[0])] * top + values


def _chosen_sheet(book: Any, sheet_name: str | None) -> Any:
    """Return the sheet of that name, in any case, or else the largest."""
    if sheet_name is not None:
        matching = [name for name in book.sheet_names if name.casefold() == sheet_name.casefold()]
        if not matching:
            raise InputError(
                f"it has no sheet '{sheet_name}'. It has {listing(book.sheet_names, 12)}."
            )
        return book.get_sheet_by_name(matching[0])
    names = [sheet.name for sheet in book.sheets_metadata if "WorkSheet" in str(sheet.typ)]
    sheets = [sheet for sheet in map(book.get_sheet_by_name, names) if sheet.height]
    if not sheets:
        raise InputError("it is empty.")
    largest = max(sheets, key=lambda sheet: sheet.height * sheet.width)
    if unread := [sheet.name for sheet in sheets if sheet is not largest]:
        warn(f"Read the largest sheet, '{largest.name}'. For {listing(unread)}, pass --sheet.")
    return largest


def _as_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    if isinstance(value, datetime.timedelta):
        return str(value.total_seconds())
    return str(value).strip()


def _without_strays(content: bytes) -> bytes:
    """Drop a few cells that lie far from the rest of a zipped workbook, or refuse a vast sheet.

    The library reads a sheet as a full grid, so one distant cell could exhaust the memory.
    """
    with packed.unpacking(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    if "content.xml" in parts:
        _require_room(*_extent_of_open_document(parts["content.xml"]))
    sheets = {
        name: _sheet_without_strays(xml)
        for name, xml in parts.items()
        if b"sheetData" in xml[:100_000]
    }
    if all(xml is parts[name] for name, xml in sheets.items()):
        return content
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        for name, part in (parts | sheets).items():
            archive.writestr(name, part)
    return output.getvalue()


def _sheet_without_strays(xml: bytes) -> bytes:
    """Return an Excel sheet's XML without its stray cells, or the same object if it has none."""
    cells = _FILLED_CELL.findall(xml)
    if not cells:
        return xml
    cell_letters = [letters for _, letters, _ in cells]
    cell_digits = [digits for _, _, digits in cells]
    column_numbers = {letters: _column_number(letters) for letters in set(cell_letters)}
    rows = np.array([int(digits) for digits in cell_digits])
    columns = np.array([column_numbers[letters] for letters in cell_letters])
    is_stray = _are_beyond_gap(rows) | _are_beyond_gap(columns)
    is_cheap = rows.max() * columns.max() < max(_SMALL_GRID, 10 * len(cells))
    if is_cheap or not 0 < is_stray.sum() <= _MOST_STRAYS:
        _require_room(rows.max(), columns.max())
        return xml
    _require_room(rows[~is_stray].max(initial=0), columns[~is_stray].max(initial=0))
    names = [cell_letters[at] + cell_digits[at] for at in np.flatnonzero(is_stray)]
    warn(
        "Stray fields far from the table, which were left out: "
        f"{listing(map(bytes.decode, names))}."
    )
    stray_cell = rb'(?s)<(\w+:|)c (?:[^>/]* )?r="(?:%s)"[^>/]*>.*?</\1c>' % b"|".join(names)
    return re.sub(stray_cell, b"", xml)


def _column_number(letters: bytes) -> int:
    """Return 1 for column A, 27 for AA, and so on."""
    return sum((code - ord("A") + 1) * 26**at for at, code in enumerate(reversed(letters)))


def _are_beyond_gap(positions: Array) -> Array:
    """Mark the rows, or columns, that come after the first wide gap."""
    used = np.unique(positions)
    beyond = used[1:][np.diff(used) > _STRAY_GAP]
    return positions >= (beyond[0] if len(beyond) else np.inf)


def _extent_of_open_document(content: bytes) -> tuple[int, int]:
    """Return the most rows and columns that runs of repeats add before any sheet's last value."""

    def n_repeated(xml: bytes, axis: bytes) -> int:
        before = xml[: max(xml.rfind(b"office:value-type"), 0)]
        return sum(int(count) for run_axis, count in _REPEATS.findall(before) if run_axis == axis)

    n_rows = max(n_repeated(sheet, b"rows") for sheet in content.split(b"<table:table "))
    rows = content.split(b"<table:table-row")[1:]
    return n_rows, 1 + max((n_repeated(row, b"columns") for row in rows), default=0)


def _require_room(n_rows: int, n_columns: int) -> None:
    most = int(min(limits.SHEET_FIELDS, limits.unpacked_bytes() / _BYTES_PER_CELL))
    if n_rows * n_columns > most:
        raise InputError(
            f"a sheet reaches row {n_rows:,} and column {n_columns:,}, past the limit of "
            f"{most:,} fields. Delete any stray fields there."
        )
