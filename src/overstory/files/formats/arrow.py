"""Arrow's tables as frames, and its own files, which are also called Feather."""

from contextlib import suppress

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from overstory.errors import InputError
from overstory.files.options import Saved
from overstory.tables import limits
from overstory.tables.columns.roles import IN_INDEX
from overstory.tables.names import distinct_names

_STREAM = b"\xff\xff\xff\xff"
MAGICS = (b"ARROW1", b"FEA1", _STREAM)


def read(content: bytes) -> Saved:
    from pyarrow import feather

    try:
        source = pa.BufferReader(content)
        table = (
            pa.ipc.open_stream(source).read_all()
            if content.startswith(_STREAM)
            else feather.read_table(source)
        )
        table.validate(full=True)  # it takes the file's offsets on trust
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
    table.index, table.columns = pd.RangeIndex(len(table)), distinct_names(map(str, table.columns))
    table.attrs = {IN_INDEX: list(map(str, named))} if named else {}
    return table


def as_pandas(arrow: pa.Table) -> pd.DataFrame:
    table = _converted(arrow)
    for name, column in zip(arrow.column_names, arrow.columns, strict=True):
        kind = column.type
        if (pa.types.is_string(kind) or pa.types.is_large_string(kind)) and len(
            column
        ) > column.null_count:
            limits.require_field(pc.max(pc.binary_length(column)).as_py(), f"of '{name}'")
        # pandas holds whole numbers beside a missing value as floats, which round the long ones.
        holed = pa.types.is_integer(kind) and 0 < column.null_count < len(column) and name in table
        if holed and max(abs(one.as_py()) for one in pc.min_max(column).values()) > 2**53:
            exact = pd.Int64Dtype() if pa.types.is_signed_integer(kind) else pd.UInt64Dtype()
            table[name] = column.to_pandas(types_mapper={kind: exact}.get).array
    return table


def _converted(arrow: pa.Table) -> pd.DataFrame:
    faults = (
        ValueError,
        OverflowError,
        TypeError,
        KeyError,
        AttributeError,
        AssertionError,
        pa.ArrowException,
    )
    for table in (arrow, arrow.replace_schema_metadata()):  # what pandas noted may be what is wrong
        with suppress(*faults):
            return table.to_pandas()
    for name, column in zip(arrow.column_names, arrow.columns, strict=True):
        try:
            column.to_pandas()
        except faults as error:
            raise InputError(
                f"column '{name}' holds a value that pandas cannot ({error}). Save it without that "
                "column."
            ) from None
    raise InputError("pandas cannot hold its columns together.")
