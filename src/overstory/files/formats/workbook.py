"""Read a sheet of an Excel or OpenDocument workbook, as the fields that a CSV of it would have."""

import io
import re
import zipfile
from itertools import islice
from pathlib import PurePosixPath
from typing import Any

import pyarrow as pa

from overstory.errors import InputError, listing, warn
from overstory.files import packed
from overstory.files.formats import workbook_columns, workbook_parts, workbook_strays
from overstory.files.options import Options, Saved
from overstory.files.parsing import parse_fields
from overstory.files.samples import with_assumed_header
from overstory.files.source import Source
from overstory.files.text import fields, footing
from overstory.files.text.heading import find_heading
from overstory.files.text.records import RECORDS_SAMPLED, Sample

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_CELL_NAME = re.compile(r"([A-Z]{1,3})(\d{1,7})")


def is_workbook(source: Source) -> bool:
    if source.content.startswith(_OLD_EXCEL):
        return True
    names = {PurePosixPath(member).name.lower() for member in source.zip_members}
    return bool({"workbook.xml", "workbook.bin", "content.xml"} & names)


def read(source: Source) -> Saved:
    sheet_fields = _read_fields(source.content, with_assumed_header(source.options))
    return parse_fields(sheet_fields, None, source.options)


def _read_fields(content: bytes, options: Options) -> pa.Table:
    content, parts = _repaired(content)
    first_day = workbook_parts.first_day(content, parts)
    records = _records(content, parts, options.sheet)[options.skip_rows or 0 :]
    if not records:
        raise InputError("it has no rows below those that --skip-rows skips.")
    text_rows = [list(map(workbook_columns.as_text, row)) for row in records]
    n_footer = footing.count_footer(text_rows[-footing.LINES_JUDGED :], _sample_of(text_rows))
    del text_rows[len(text_rows) - n_footer :]
    heading = find_heading(_sample_of(text_rows), options.header, options.skip_rows is not None)
    columns = fields.columns_of(text_rows[heading.lines :], len(records[0]))
    for at, values in enumerate(zip(*records[heading.lines : len(text_rows)], strict=True)):
        if (column := workbook_columns.typed(heading.names[at], values, first_day)) is not None:
            columns[at] = column
    return fields.tidy(heading.names, columns)


def _sample_of(rows: list[list[str]]) -> Sample:
    numbered = ((row, line) for line, row in enumerate(rows, start=1) if any(row))
    return list(islice(numbered, RECORDS_SAMPLED))


def _records(content: bytes, parts: dict[str, bytes], sheet_name: str | None) -> list[list[Any]]:
    """Return a sheet's values, starting at its top row and at its first filled column."""
    import python_calamine as calamine

    try:
        if content.startswith(_OLD_EXCEL) and _ENCRYPTED in content:
            raise calamine.PasswordError
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheet = _chosen_sheet(book, sheet_name)
        values = sheet.to_python()
        merged_ranges = getattr(sheet, "merged_cell_ranges", None) or ()
    except calamine.PasswordError:
        raise InputError("the workbook has a password. Save a copy with none.") from None
    except (InputError, KeyboardInterrupt, Warning):
        raise
    except BaseException:  # a panic in the library's Rust code is not an Exception
        raise InputError("the workbook is damaged, or is some other kind of document.") from None
    uncomputed = workbook_parts.report_uncomputed(parts, sheet.name)
    if not values:
        raise InputError("it is empty.")
    top, left = sheet.start
    _clear(values, uncomputed, top, left)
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


def _repaired(content: bytes) -> tuple[bytes, dict[str, bytes]]:
    """Return a workbook that the library can read, and the files inside it if it is zipped."""
    if not content.startswith(packed.ZIP):
        return content, {}
    with packed.unpacking(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        stored = {entry.orig_filename: archive.read(entry) for entry in archive.infolist()}
    parts = workbook_strays.without_strays(
        {packed.with_slashes(name): part for name, part in stored.items()}
    )
    if parts == stored:
        return content, parts
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return output.getvalue(), parts


def _clear(rows: list[list[Any]], cells: list[str], top: int, left: int) -> None:
    """Empty the named cells, such as B2, in rows that start at `top` and `left`."""
    for cell in filter(None, map(_CELL_NAME.fullmatch, cells)):
        row = int(cell[2]) - 1 - top
        column = workbook_strays.column_number(cell[1].encode()) - 1 - left
        if 0 <= row < len(rows) and 0 <= column < len(rows[row]):
            rows[row][column] = ""
