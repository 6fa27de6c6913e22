"""Tidy columns of fields into a table."""

import re
from collections.abc import Callable, Iterable
from itertools import repeat

import pyarrow as pa
import pyarrow.compute as pc

from overstory.errors import InputError, warn
from overstory.tables import limits
from overstory.tables.names import distinct_names

#: What `write` puts before text that a spreadsheet would run.
_GUARD = r"^'('*[=+\-@\t\r])"


def columns_of(rows: list[list[str]], width: int) -> list[pa.ChunkedArray]:
    return [pa.chunked_array([[row[at] for row in rows]], pa.string()) for at in range(width)]


def tidy(header: list[str], columns: list[pa.ChunkedArray]) -> pa.Table:
    """Trim the fields, and drop blank rows, repeats of the header and trailing separators."""
    limits.require_shape(len(columns[0]), len(columns))
    is_ours = "map_1" in header
    for at, name in enumerate(header):  # in place, so that the text is never held twice
        if pa.types.is_string(columns[at].type):
            columns[at] = pc.utf8_trim_whitespace(columns[at])
            if columns[at].nbytes > limits.FIELD_BYTES:
                limits.require_field(pc.max(pc.binary_length(columns[at])).as_py(), f"of '{name}'")
            if is_ours:
                columns[at] = pc.replace_substring_regex(columns[at], _GUARD, r"\1")
    kept = [
        (re.sub(_GUARD, r"\1", name) if is_ours else name, column)
        for name, column in zip(header, columns, strict=True)
    ]
    kept = [
        (name or f"Unnamed: {position}", column)
        for position, (name, column) in enumerate(kept)
        if name or not pc.all(_blank(column)).as_py()
    ]
    table = pa.table([column for _, column in kept], distinct_names(name for name, _ in kept))
    if (blank := blank_rows(table.columns)) is not None:
        filled = pc.indices_nonzero(pc.invert(blank))
        if len(filled) and (n_inside := filled[-1].as_py() - filled[0].as_py() + 1 - len(filled)):
            warn(f"Rows whose fields are all empty, which were left out: {n_inside:,}.")
        table = table.take(filled)
    names = [name.removeprefix("Unnamed: 0") for name in table.column_names]
    if len(names) > 1 and (again := _rows_where(table.columns, map(_equals, names))) is not None:
        warn(f"Lines that repeat the header, which were left out: {pc.sum(again).as_py():,}.")
        table = table.filter(pc.invert(again))
    if table.num_rows == 0:
        raise InputError("it has a header and no rows.")
    return table


def blank_rows(columns: list[pa.ChunkedArray]) -> pa.ChunkedArray | None:
    return _rows_where(columns, repeat(_blank))


def _equals(name: str) -> Callable[[pa.ChunkedArray], pa.ChunkedArray]:
    return lambda column: (
        pc.equal(column, name)
        if pa.types.is_string(column.type)
        else pc.and_(pc.is_null(column), False)
    )


def _rows_where(
    columns: list[pa.ChunkedArray], tests: Iterable[Callable[..., pa.ChunkedArray]]
) -> pa.ChunkedArray | None:
    """Return a mask of the rows in which every column passes its test, if there are any."""
    found = None
    for column, test in zip(columns, tests, strict=False):
        found = test(column) if found is None else pc.and_(found, test(column))
        if not pc.any(found).as_py():
            return None
    return found


def _blank(column: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.equal(column, "") if pa.types.is_string(column.type) else pc.is_null(column)
