"""Tidy columns of fields into a table."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from overstory.errors import InputError, warn
from overstory.tables import limits
from overstory.tables.names import distinct_names

_TOTAL = re.compile(r"(grand )?totals?:?", re.IGNORECASE)


def columns_of(rows: list[list[str]], width: int) -> list[pa.ChunkedArray]:
    return [pa.chunked_array([[row[at] for row in rows]], pa.string()) for at in range(width)]


def tidy(header: list[str], columns: list[pa.ChunkedArray]) -> pa.Table:
    """Trim the fields, and drop blank rows, a line of totals and trailing separators."""
    limits.require_shape(len(columns[0]), len(columns))
    for at, name in enumerate(header):  # in place, so that the text is never held twice
        if pa.types.is_string(columns[at].type):
            columns[at] = pc.utf8_trim_whitespace(columns[at])
            if columns[at].nbytes > limits.FIELD_BYTES:
                limits.require_field(pc.max(pc.binary_length(columns[at])).as_py(), f"of '{name}'")
    kept = [
        (name or f"Unnamed: {position}", column)
        for position, (name, column) in enumerate(zip(header, columns, strict=True))
        if name or not pc.all(_blank(column)).as_py()
    ]
    table = pa.table([column for _, column in kept], distinct_names(name for name, _ in kept))
    blank = _blank(table.column(0))
    for column in table.columns[1:]:
        if not pc.any(blank).as_py():
            break
        blank = pc.and_(blank, _blank(column))
    if pc.any(blank).as_py():
        table = table.filter(pc.invert(blank))
    first = table.column(0)
    if (
        len(first) > 1
        and _TOTAL.fullmatch(str(first[-1]))
        and pc.index(first, first[-1]).as_py() == len(first) - 1
    ):
        warn(f"The last line starts with '{first[-1]}', and was left out as a line of totals.")
        table = table[:-1]
    if table.num_rows == 0:
        raise InputError("it has a header and no rows.")
    return table


def _blank(column: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.equal(column, "") if pa.types.is_string(column.type) else pc.is_null(column)
