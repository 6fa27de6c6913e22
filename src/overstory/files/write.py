"""Write tables, leaving the old file whole if anything goes wrong."""

import os
import secrets
import shutil
import stat
import warnings
from collections.abc import Callable, Iterable, Iterator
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


def _temporary_beside(path: Path, suffix: str = "") -> Path:
    return path.with_name(f".overstory-{secrets.token_hex(4)}{suffix}")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path, and move what was written there to `path`."""
    real = path.resolve()
    temporary = _temporary_beside(real, real.suffix)
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        mode = stat.S_IMODE(real.stat().st_mode) if real.is_file() else None
        if mode is not None:  # Windows cannot remove a read-only file, should replacing fail.
            temporary.chmod(mode | stat.S_IWUSR)
        temporary.replace(real)
        if mode is not None:
            real.chmod(mode)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None
    finally:
        with suppress(OSError):
            temporary.unlink()


@contextmanager
def replacing_folder(path: Path) -> Iterator[Path]:
    """As `replacing`, for a folder of parts."""
    real = path.resolve()
    new = _temporary_beside(real)
    old = _temporary_beside(real)
    try:
        new.mkdir()
        yield new
        for unfinished in new.glob(".overstory-*"):  # left by a worker that died
            unfinished.unlink()
        # No system swaps two folders in one step, so the old one is moved aside and not removed.
        if real.exists():
            real.rename(old)
        new.rename(real)
        if old.is_dir():
            shutil.rmtree(old)
        else:
            old.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None
    finally:
        shutil.rmtree(new, ignore_errors=True)


def _header(names: Iterable[str], points: Array) -> tuple[list[str], list[str]]:
    """Return the table's names, numbered where they clash with the map's, and the map's names."""
    axes = [f"map_{axis + 1}" for axis in range(points.shape[1])]
    return distinct_names([*axes, *names])[len(axes) :], axes


def named_beside(more: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """Return columns to add to a table, numbering any whose name is among the table's `names`."""
    return more.set_axis(distinct_names([*names, *more.columns])[-more.shape[1] :], axis=1)


def beside_map(table: pa.Table, points: Array, more: pa.Table | None = None) -> pa.Table:
    """As `with_map`, for Arrow."""
    names, axes = _header(table.column_names, points)
    columns = [*table.columns, *map(pa.array, points.T)]
    names += axes
    if more is not None:
        columns += more.columns
        names += more.column_names
    return pa.table(columns, distinct_names(names))


def with_map(table: pd.DataFrame, points: Array, more: pd.DataFrame | None = None) -> pd.DataFrame:
    """Return the table, then `map_1`, `map_2`, ... and `more`. An input `map_1` is numbered."""
    names, axes = _header(table.columns, points)
    joined = table.copy(deep=False)
    joined.columns = names
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.PerformanceWarning)  # joining would copy it all
        joined[axes] = points
        if more is not None:
            for name, values in named_beside(more, names).items():
                joined[name] = values.array
    return joined


def write_table(
    table: pd.DataFrame, path: Path, originals: dict[str, pa.ChunkedArray] | None = None
) -> None:
    """Write CSV or Parquet, by the path's ending. `originals` take the place of their columns."""
    arrow = _as_arrow(table, originals or {})
    write = _WRITERS.get(path.suffix.lower(), _write_csv)
    with replacing(path) as temporary:
        write(arrow, temporary)


def _as_arrow(table: pd.DataFrame, originals: dict[str, pa.ChunkedArray]) -> pa.Table:
    originals = {name: column for name, column in originals.items() if not name.startswith("map_")}
    # Nested values may not convert back from pandas, so a placeholder keeps their position.
    nested = [name for name, column in originals.items() if pa.types.is_nested(column.type)]
    table = table.assign(**dict.fromkeys(nested, False)) if nested else table.copy(deep=False)
    table.attrs = {}
    for name, dtype in table.dtypes.items():
        if isinstance(dtype, pd.SparseDtype):  # Arrow has no sparse columns
            table[name] = table[name].sparse.to_dense()
    arrow = pa.Table.from_pandas(table, preserve_index=False)
    for name, column in originals.items():
        arrow = arrow.set_column(arrow.schema.get_field_index(name), name, column)
    return arrow


def _write_parquet(table: pa.Table, path: Path) -> None:
    from pyarrow import parquet

    # Trying dictionary encoding on floats takes longer than writing them.
    encoded = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
    parquet.write_table(table, path, use_dictionary=encoded)


def _write_csv(table: pa.Table, path: Path) -> None:
    names = _csv_fields(pa.chunked_array([table.column_names])).to_pylist()
    columns = [_csv_fields(column) for column in table.columns]
    csv.write_csv(pa.table(columns, names), path)


#: The writer for each ending of a path. Any other ending gets CSV.
_WRITERS: dict[str, Callable[[pa.Table, Path], None]] = {
    ".csv": _write_csv,
    ".parquet": _write_parquet,
}


def _knows_zone(zone: str | None) -> bool:
    """Tell whether Arrow can write times in a zone. On Windows, it has none before version 24."""
    try:
        pa.array([0], pa.timestamp("s", zone)).cast(pa.string())
    except pa.ArrowInvalid:
        return False
    return True


def _csv_fields(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Prepare a column for CSV. Text that a spreadsheet would run gets a leading apostrophe."""
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_floating(column.type):
        # Whole numbers beside a missing value are floats, and long ones would get an exponent.
        largest = pc.max(pc.abs(column.cast(pa.float64()))).as_py() or 0
        if 1e9 <= largest < 2**53:
            with suppress(pa.ArrowInvalid):
                return column.cast(pa.int64())
    if pa.types.is_timestamp(column.type) and not _knows_zone(column.type.tz):
        times = column.to_pandas().dt.strftime("%Y-%m-%d %H:%M:%S.%f%z")
        return pa.chunked_array([pa.array(times, pa.string(), from_pandas=True)])
    if pa.types.is_duration(column.type):  # Arrow would write a bare count of its unit.
        spans = column.to_pandas().map(str, na_action="ignore").astype(object)
        return pa.chunked_array([pa.array(spans, pa.string(), from_pandas=True)])
    if pa.types.is_primitive(column.type) or pa.types.is_decimal(column.type):
        return column
    if not (pa.types.is_string(column.type) or pa.types.is_large_string(column.type)):
        texts = [None if value is None else str(value) for value in column.to_pylist()]
        column = pa.chunked_array([texts], pa.string())
    starts_like_formula = pc.match_substring_regex(column, _FORMULA)
    is_formula = pc.and_not(starts_like_formula, pc.match_substring_regex(column, _NUMBER))
    return pc.if_else(is_formula, pc.utf8_replace_slice(column, 0, 0, "'"), column)
