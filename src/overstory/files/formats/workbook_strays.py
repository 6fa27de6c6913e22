"""Keep a zipped workbook's sheets small enough to read.

The library reads a sheet as a full grid, so one distant cell could exhaust the memory.
"""

import re

import numpy as np

from overstory.errors import InputError, listing, warn
from overstory.support.arrays import Array
from overstory.tables import limits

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


def without_strays(parts: dict[str, bytes]) -> dict[str, bytes]:
    """Drop a few cells that lie far from the rest, or refuse a vast sheet."""
    if "content.xml" in parts:
        _require_room(*_extent_of_open_document(parts["content.xml"]))
    return {
        name: _sheet_without_strays(xml) if b"sheetData" in xml[:100_000] else xml
        for name, xml in parts.items()
    }


def _sheet_without_strays(xml: bytes) -> bytes:
    """Return an Excel sheet's XML without its stray cells, or the same object if it has none."""
    cells = _FILLED_CELL.findall(xml)
    if not cells:
        return xml
    cell_letters = [letters for _, letters, _ in cells]
    cell_digits = [digits for _, _, digits in cells]
    column_numbers = {letters: column_number(letters) for letters in set(cell_letters)}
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


def column_number(letters: bytes) -> int:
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
