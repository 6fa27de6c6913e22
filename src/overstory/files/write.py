"""Write tables, leaving the old file whole if anything goes wrong."""

import os
import secrets
import shutil
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from overstory.errors import InputError
from overstory.support.arrays import Array
from overstory.tables.names import distinct_names

_FORMULA = r"^'*[=+\-@\t\r]"
_NUMBER = r"^[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path, and move what was written there to `path`."""
    real = path.resolve()
    temporary = real.with_name(f".overstory-{secrets.token_hex(4)}{real.suffix}")
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if real.is_file():
            shutil.copymode(real, temporary)
        temporary.replace(real)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def replacing_folder(path: Path) -> Iterator[Path]:
    """As `replacing`, for a folder of parts."""
    real = path.resolve()
    new, old = (real.with_name(f".overstory-{secrets.token_hex(4)}") for _ in range(2))
    try:
        new.mkdir()
        yield new
        for unfinished in new.glob(".overstory-*"):  # left by a worker that died
            unfinished.unlink()
        # No system swaps two folders in one step, so the old one is moved aside and not removed.
        if real.exists():
            real.rename(old)
        new.rename(real)
        shutil.rmtree(old) if old.is_dir() else old.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None
    finally:
        shutil.rmtree(new, ignore_errors=True)


def _header(names: Iterable[str], points: Array) -> tuple[list[str], list[str]]:
    axes = [f"map_{axis + 1}" for axis in range(points.shape[1])]
    return distinct_names([*axes, *names])[len(axes) :], axes


def named_beside(more: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """Return columns to add to a table, numbered where it has one of that name."""
    return more.set_axis(distinct_names([*names, *more.columns])[-more.shape[1] :], axis=1)


def beside_map(table: pa.Table, points: Array, more: pa.Table | None = None) -> pa.Table:
    """As `with_map`, for Arrow."""
    names, axes = _header(table.column_names, points)
    columns = [
        *table.columns,
        *map(pa.array, points.T),
        *(more.columns if more is not None else []),
    ]
    added = [] if more is None else more.column_names
    return pa.table(columns, distinct_names([*names, *axes, *added]))


def with_map(table: pd.DataFrame, points: Array, more: pd.DataFrame | None = None) -> pd.DataFrame:
    """Return the table, then `map_1`, `map_2`, ... and `more`. An input `map_1` is numbered."""
    names, axes = _header(table.columns, points)
    joined = table.copy(deep=False)
    joined.columns = names
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.PerformanceWarning)  # joining would copy it all
        joined[axes] = points
        for name, values in () if more is None else named_beside(more, names).items():
            joined[name] = values.array
    return joined


def write_table(
    table: pd.DataFrame, path: Path, originals: dict[str, pa.ChunkedArray] | None = None
) -> None:
    """Write CSV or Parquet, by the path's ending. `originals` take the place of their columns."""
    originals = {
        name: one for name, one in (originals or {}).items() if not name.startswith("map_")
    }
    nested = [name for name, one in originals.items() if pa.types.is_nested(one.type)]
    table = table.assign(**dict.fromkeys(nested, False)) if nested else table.copy(deep=False)
    table.attrs = {}
    arrow = pa.Table.from_pandas(table, preserve_index=False)
    for name, column in originals.items():
        arrow = arrow.set_column(arrow.schema.get_field_index(name), name, column)
    with replacing(path) as temporary:
        if path.suffix.lower() == ".parquet":
            from pyarrow import parquet

            # Trying a dictionary on measured numbers takes longer than writing them.
            coded = [one.name for one in arrow.schema if not pa.types.is_floating(one.type)]
            parquet.write_table(arrow, temporary, use_dictionary=coded)
        else:
            names = _csv_fields(pa.chunked_array([arrow.column_names])).to_pylist()
            csv.write_csv(
                pa.table([_csv_fields(column) for column in arrow.columns], names), temporary
            )


def _csv_fields(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if (
        pa.types.is_floating(column.type)
        and 1e9 <= (pc.max(pc.abs(column.cast(pa.float64()))).as_py() or 0) < 2**53
    ):
        with suppress(pa.ArrowInvalid):  # whole numbers beside a missing value, with no exponent
            return column.cast(pa.int64())
    if pa.types.is_primitive(column.type) or pa.types.is_decimal(column.type):
        return column
    if not (pa.types.is_string(column.type) or pa.types.is_large_string(column.type)):
        column = pa.chunked_array(
            [[None if value is None else str(value) for value in column.to_pylist()]], pa.string()
        )
    formula = pc.and_not(*(pc.match_substring_regex(column, form) for form in (_FORMULA, _NUMBER)))
    return pc.if_else(formula, pc.utf8_replace_slice(column, 0, 0, "'"), column)
