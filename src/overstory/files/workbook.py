"""Read a sheet of an Excel or OpenDocument workbook, as the fields that a CSV of it would have."""

import datetime
import io
import re
import zipfile
from itertools import islice
from typing import Any

import pyarrow as pa

from overstory.errors import InputError, listing, warn
from overstory.files import fields, packed
from overstory.files.heading import RECORDS_SAMPLED, find_heading
from overstory.tables import limits

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,7})"[^>/]*>')


def is_workbook(members: list[str]) -> bool:
    return bool({"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(members))


def read_fields(content: bytes, sheet: str | None, header: bool | None) -> pa.Table:
    import python_calamine as calamine

    if content.startswith(packed.ZIP):
        _require_compact(content)
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        values = _chosen(book, sheet).to_python()
    except calamine.PasswordError:
        raise InputError("the workbook has a password. Save a copy with none.") from None
    except calamine.CalamineError:
        raise InputError("the workbook is damaged, or is some other kind of document.") from None
    records = [[_as_text(value) for value in row] for row in values]
    filled = ((record, at + 1) for at, record in enumerate(records) if "".join(record).strip())
    heading = find_heading(list(islice(filled, RECORDS_SAMPLED)), header)
    return fields.tidy(heading.names, fields.columns_of(records[heading.lines :], len(records[0])))


def _chosen(book: Any, sheet: str | None) -> Any:
    if sheet is not None:
        fitting = [name for name in book.sheet_names if name.casefold() == sheet.casefold()]
        if not fitting:
            raise InputError(f"it has no sheet '{sheet}'. It has {listing(book.sheet_names, 12)}.")
        return book.get_sheet_by_name(fitting[0])
    sheets = [one for one in map(book.get_sheet_by_name, book.sheet_names) if one.height]
    if not sheets:
        raise InputError("it is empty.")
    largest = max(sheets, key=lambda one: one.height * one.width)
    if others := [one.name for one in sheets if one is not largest]:
        warn(f"Read the largest sheet, '{largest.name}'. For {listing(others)}, pass --sheet.")
    return largest


def _as_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return str(value.total_seconds() if isinstance(value, datetime.timedelta) else value)


def _require_compact(content: bytes) -> None:
    """A sheet is read as a full grid, so one stray field far away could exhaust the memory."""
    with packed.unpacking(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                letters, last_row = b"", 0
                for found in _FILLED_CELL.finditer(archive.read(name)):
                    if (len(found[1]), found[1]) > (len(letters), letters):
                        letters = found[1]
                    last_row = int(found[2])
                width = sum((code - 64) * 26**at for at, code in enumerate(reversed(letters)))
                if width * last_row > limits.SHEET_FIELDS:
                    raise InputError(
                        f"a sheet reaches column {letters.decode()} and row {last_row:,}, past the "
                        f"limit of {limits.SHEET_FIELDS:,} fields. Delete any stray fields there."
                    )
