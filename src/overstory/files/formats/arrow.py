"""Read Arrow files, which are also called Feather, and turn Arrow tables into frames."""

from contextlib import suppress

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from overstory.errors import InputError
from overstory.files.options import Saved
from overstory.files.source import Source
from overstory.tables import limits
from overstory.tables.columns.roles import IN_INDEX
from overstory.tables.names import distinct_names

_STREAM_MAGIC = b"\xff\xff\xff\xff"
_MAGICS = (b"ARROW1", b"FEA1", _STREAM_MAGIC)
_CONVERSION_ERRORS = (
    ValueError,
    OverflowError,
    TypeError,
    KeyError,
    AttributeError,
    AssertionError,
    pa.ArrowException,
)


def is_arrow(source: Source) -> bool:
    return source.content.startswith(_MAGICS)


def read(source: Source) -> Saved:
    from pyarrow import feather

    try:
        buffer = pa.BufferReader(source.content)
        if source.starts_with(_STREAM_MAGIC):
            table = pa.ipc.open_stream(buffer).read_all()
        else:
            table = feather.read_table(buffer)
        table.validate(full=True)  # reading alone does not check the file's offsets
    except (pa.ArrowException, OSError, UnicodeError):
        raise InputError("the Arrow or Feather file is damaged or cut short.") from None
    limits.require_shape(table.num_rows, table.num_columns)
    return as_saved(table)


def as_saved(arrow: pa.Table) -> Saved:
    """Keep the columns whose types pandas would change, so that they can be written back."""
    table = as_frame(arrow)
    originals = {
        name: column
        for name, column in zip(arrow.column_names, arrow.columns, strict=True)
        if name in table
        and not pa.types.is_floating(column.type)
        and (column.null_count or not pa.types.is_integer(column.type))
    }
    return Saved(table, originals=originals)


def as_frame(arrow: pa.Table) -> pd.DataFrame:
    """An index that has a name becomes a column, which is marked so that it is never a feature."""
    table = as_pandas(arrow)
    named = [name for name in table.index.names if name is not None and name not in table]
    if named:
        table = table.reset_index(named)
    table.index = pd.RangeIndex(len(table))
    table.columns = distinct_names(map(str, table.columns))
    table.attrs = {IN_INDEX: list(map(str, named))} if named else {}
    return table


def as_pandas(arrow: pa.Table) -> pd.DataFrame:
    """Convert a table, refusing fields that are too long and keeping large integers exact."""
    table = _converted(arrow)
    for name, column in zip(arrow.column_names, arrow.columns, strict=True):
        if column.null_count == len(column):
            continue
        dtype = column.type
        if pa.types.is_string(dtype) or pa.types.is_large_string(dtype):
            limits.require_field(pc.max(pc.binary_length(column)).as_py(), f"of '{name}'")
        # pandas holds integers beside a missing value as floats, which round the large ones.
        if pa.types.is_integer(dtype) and column.null_count and name in table:
            largest = max(abs(extreme.as_py()) for extreme in pc.min_max(column).values())
            if largest > 2**53:
                exact = pd.Int64Dtype() if pa.types.is_signed_integer(dtype) else pd.UInt64Dtype()
                table[name] = column.to_pandas(types_mapper={dtype: exact}.get).array
    return table


def _converted(arrow: pa.Table) -> pd.DataFrame:
    """Return the table as a frame, or name the column that cannot be converted."""
    # The metadata that pandas wrote may be at fault, so the second try goes without it.
    for table in (arrow, arrow.replace_schema_metadata()):
        with suppress(*_CONVERSION_ERRORS):
            return table.to_pandas()
    for name, column in zip(arrow.column_names, arrow.columns, strict=True):
        try:
            column.to_pandas()
        except _CONVERSION_ERRORS as error:
            raise InputError(
                f"column '{name}' holds a value that pandas cannot ({error}). Save it without that "
                "column."
            ) from None
    raise InputError("pandas cannot hold its columns together.")
