"""Tidy columns of fields into a table."""

import re
from collections.abc import Callable, Iterable
from functools import partial
from itertools import repeat

import pyarrow as pa
import pyarrow.compute as pc

from overstory.errors import InputError, warn
from overstory.tables import limits
from overstory.tables.names import distinct_names

#: The apostrophe that `write_table` puts before text that a spreadsheet would run as a formula.
_FORMULA_GUARD = r"^'('*[=+\-@\t\r])"


def columns_of(rows: list[list[str]], width: int) -> list[pa.ChunkedArray]:
    return [pa.chunked_array([[row[at] for row in rows]], pa.string()) for at in range(width)]


def tidy(header: list[str], columns: list[pa.ChunkedArray]) -> pa.Table:
    """Trim the fields, and drop blank rows, repeats of the header and trailing separators."""
    limits.require_shape(len(columns[0]), len(columns))
    is_our_output = "map_1" in header
    for at, name in enumerate(header):  # in place, so that the text is never held twice
        if pa.types.is_string(columns[at].type):
            columns[at] = pc.utf8_trim_whitespace(columns[at])
            if columns[at].nbytes > limits.FIELD_BYTES:
                limits.require_field(pc.max(pc.binary_length(columns[at])).as_py(), f"of '{name}'")
            if is_our_output:
                columns[at] = pc.replace_substring_regex(columns[at], _FORMULA_GUARD, r"\1")
    if is_our_output:
        header = [re.sub(_FORMULA_GUARD, r"\1", name) for name in header]
    kept = [
        (name or f"Unnamed: {position}", column)
        for position, (name, column) in enumerate(zip(header, columns, strict=True))
        if name or not pc.all(_is_blank(column)).as_py()
    ]
    table = pa.table([column for _, column in kept], distinct_names(name for name, _ in kept))
    table = _without_repeated_header(_without_blank_rows(table))
    if table.num_rows == 0:
        raise InputError("it has a header and no rows.")
    return table


def _without_blank_rows(table: pa.Table) -> pa.Table:
    """Drop the blank rows, and warn of those that lie between filled ones."""
    blank = blank_rows(table.columns)
    if blank is None:
        return table
    filled = pc.indices_nonzero(pc.invert(blank))
    if len(filled):
        n_spanned = filled[-1].as_py() - filled[0].as_py() + 1
        if n_inside := n_spanned - len(filled):
            warn(f"Rows whose fields are all empty, which were left out: {n_inside:,}.")
    return table.take(filled)


def _without_repeated_header(table: pa.Table) -> pa.Table:
    if table.num_columns < 2:
        return table
    names = [name.removeprefix("Unnamed: 0") for name in table.column_names]
    repeats = _rows_where(table.columns, [partial(_equals, name) for name in names])
    if repeats is None:
        return table
    warn(f"Lines that repeat the header, which were left out: {pc.sum(repeats).as_py():,}.")
    return table.filter(pc.invert(repeats))


def blank_rows(columns: list[pa.ChunkedArray]) -> pa.ChunkedArray | None:
    """Return a mask of the rows whose fields are all blank, or None if there are none."""
    return _rows_where(columns, repeat(_is_blank))


def _equals(text: str, column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_string(column.type):
        return pc.equal(column, text)
    return pc.and_(pc.is_null(column), False)  # false in every row


def _rows_where(
    columns: list[pa.ChunkedArray], tests: Iterable[Callable[..., pa.ChunkedArray]]
) -> pa.ChunkedArray | None:
    """Return a mask of the rows in which every column passes its test, if there are any."""
    mask = None
    for column, test in zip(columns, tests, strict=False):
        mask = test(column) if mask is None else pc.and_(mask, test(column))
        if not pc.any(mask).as_py():
            return None
    return mask


def _is_blank(column: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.equal(column, "") if pa.types.is_string(column.type) else pc.is_null(column)
