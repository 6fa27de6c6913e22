"""A sheet is read as a full grid, so one stray field far away could exhaust the memory."""

import io
import re
import zipfile

import numpy as np

from overstory.errors import InputError, listing, warn
from overstory.files import packed
from overstory.support.arrays import Array
from overstory.tables import limits

_FILLED = re.compile(rb'<(\w+:)?c (?:[^>/]* )?r="([A-Z]{1,3})(\d{1,7})"[^>/]*>')
_REPEATS = re.compile(rb'number-(rows|columns)-repeated="(\d{1,9})"')
#: A smaller grid does no harm. A field in a grid takes this many bytes, in the library and in
#: Python.
_SMALL, _BYTES = 1_000_000, 50
_MOST_STRAYS, _FAR = 20, 500


def without_strays(content: bytes) -> bytes:
    """Return a zipped workbook less any few fields that lie far from the rest, or refuse it."""
    with packed.unpacking(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    if "content.xml" in parts:
        _require_room(*_reach_of_open_document(parts["content.xml"]))
    mended = {name: _mended(one) for name, one in parts.items() if b"sheetData" in one[:100_000]}
    if all(one is parts[name] for name, one in mended.items()):
        return content
    with zipfile.ZipFile(whole := io.BytesIO(), "w") as archive:
        for name, one in (parts | mended).items():
            archive.writestr(name, one)
    return whole.getvalue()


def _mended(sheet: bytes) -> bytes:
    if not (filled := _FILLED.findall(sheet)):
        return sheet
    numbers = {letters: _column_number(letters) for letters in {one[1] for one in filled}}
    rows, columns = (
        np.array([int(one[2]) for one in filled]),
        np.array([numbers[one[1]] for one in filled]),
    )
    far = _are_far(rows) | _are_far(columns)
    if (
        rows.max() * columns.max() < max(_SMALL, 10 * len(filled))
        or not 0 < far.sum() <= _MOST_STRAYS
    ):
        _require_room(rows.max(), columns.max())
        return sheet
    _require_room(rows[~far].max(initial=0), columns[~far].max(initial=0))
    names = [filled[at][1] + filled[at][2] for at in np.flatnonzero(far)]
    warn(
        "Stray fields far from the table, which were left out: "
        f"{listing(map(bytes.decode, names))}."
    )
    return re.sub(
        rb'(?s)<(\w+:|)c (?:[^>/]* )?r="(?:%s)"[^>/]*>.*?</\1c>' % b"|".join(names), b"", sheet
    )


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**at for at, code in enumerate(reversed(letters)))


def _are_far(positions: Array) -> Array:
    used = np.unique(positions)
    beyond = used[1:][np.diff(used) > _FAR]
    return positions >= (beyond[0] if len(beyond) else np.inf)


def _reach_of_open_document(content: bytes) -> tuple[int, int]:
    """Return how far runs of empty rows, and of empty fields, take any sheet before a value."""

    def skipped(xml: bytes, axis: bytes) -> int:
        before = xml[: max(xml.rfind(b"office:value-type"), 0)]
        return sum(int(count) for own, count in _REPEATS.findall(before) if own == axis)

    n_rows = max(skipped(sheet, b"rows") for sheet in content.split(b"<table:table "))
    rows = content.split(b"<table:table-row")[1:]
    return n_rows, 1 + max((skipped(row, b"columns") for row in rows), default=0)


def _require_room(n_rows: int, n_columns: int) -> None:
    most = int(min(limits.SHEET_FIELDS, limits.unpacked_bytes() / _BYTES))
    if n_rows * n_columns > most:
        raise InputError(
            f"a sheet reaches row {n_rows:,} and column {n_columns:,}, past the limit of "
            f"{most:,} fields. Delete any stray fields there."
        )
