"""Read a Parquet file or a folder of them, whole or a row group at a time."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pandas as pd
import pyarrow as pa

from overstory.errors import InputError
from overstory.files.formats.arrow import as_pandas, as_saved
from overstory.files.options import Saved
from overstory.files.source import Source
from overstory.support.arrays import Array
from overstory.tables import limits

_MAGIC = b"PAR1"
_BATCH_VALUES = 2**22


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"the Parquet is damaged, cut short or of mixed types ({cause})."
        ) from None


@dataclass(frozen=True)
class Piece:
    """Some row groups of one file, with the whole folder's schema and the file's partition keys.

    It holds no open file, so that a scheduler can pass it on without seeing the disk.
    """

    path: str
    row_groups: list[int]
    keys: dict[str, Any]
    schema: pa.Schema
    n_rows: int

    def _scanner(self, **options: Any) -> Any:
        from pyarrow import dataset, fs

        if not Path(self.path).exists():
            raise InputError(
                f"a worker cannot see {self.path}. Every worker needs the input at the same path."
            )
        partition = _partition_expression(self.keys, self.schema)
        fragment = _format().make_fragment(
            self.path, fs.LocalFileSystem(), partition, self.row_groups
        )
        return dataset.Scanner.from_fragment(
            fragment,
            schema=self.schema,
            batch_size=max(_BATCH_VALUES // len(self.schema), 1024),
            batch_readahead=1,
            use_threads=False,
            **options,
        )

    def column(self, name: str) -> pd.Series:
        with _refusing_damage():
            table = self._scanner(columns=[name]).to_table()
            return as_pandas(table.replace_schema_metadata())[name]

    def take(self, rows: Array) -> pa.Table:
        with _refusing_damage():
            return self._scanner().take(rows) if len(rows) else self.schema.empty_table()

    def batches(self) -> Iterator[pa.Table]:
        with _refusing_damage():
            for batch in self._scanner().to_batches():
                yield pa.Table.from_batches([batch])


def is_parquet(path: Path) -> bool:
    """Tell whether a path is a Parquet file, or a folder, which may hold such files."""
    if path.is_dir():
        return True
    with path.open("rb") as file:
        return file.read(4) == _MAGIC


def is_file_or_folder(source: Source) -> bool:
    return source.folder is not None or source.starts_with(_MAGIC)


def _format() -> Any:
    from pyarrow import dataset

    # Spark's times would wrap round, as nanoseconds, outside the years 1677 to 2262.
    return dataset.ParquetFileFormat(coerce_int96_timestamp_unit="us")


def _partition_expression(keys: dict[str, Any], schema: pa.Schema) -> Any:
    """Return the condition, such as year == 2020, that a file's keys state of all its rows."""
    from pyarrow import dataset

    expression = dataset.scalar(True)
    for name, value in keys.items():
        column = dataset.field(name)
        dtype = schema.field(name).type
        if value is None:
            expression &= column.is_null()
        else:
            expression &= column == pa.scalar(value).cast(dtype)
    return expression


def _files(path: Path) -> tuple[list[tuple[Any, dict[str, Any]]], pa.Schema]:
    """Return each file's fragment with its partition keys, and a schema for them all."""
    from pyarrow import fs

    path = path.resolve()
    files = [file for file in path.rglob("*") if _is_part(file, path)] if path.is_dir() else [path]
    if not files:
        raise InputError("it is a folder with no Parquet files. Name a file in it.")
    # part-2 comes before part-10.
    files.sort(key=lambda file: re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(file)))
    fragments = [_format().make_fragment(str(file), fs.LocalFileSystem()) for file in files]
    schemas = [fragment.physical_schema for fragment in fragments]
    # A column may be whole numbers in one file, and fractions or empty in the next.
    schema = pa.unify_schemas(schemas, promote_options="permissive")
    if any(not file_schema.equals(schema) for file_schema in schemas):
        schema = _without_dtypes(schema)
    keys_by_file = [
        _partition_keys(file.parent.relative_to(path)) if path.is_dir() else {} for file in files
    ]
    for name in dict.fromkeys(name for keys in keys_by_file for name in keys):
        if name in schema.names:  # polars writes the column in the files too
            for keys in keys_by_file:
                keys.pop(name, None)
            continue
        values = {keys[name] for keys in keys_by_file if keys.get(name) is not None}
        are_integers = all(re.fullmatch(r"0|-?[1-9]\d{0,17}", value) for value in values)
        schema = schema.append(pa.field(name, pa.int64() if are_integers else pa.string()))
    return list(zip(fragments, keys_by_file, strict=True)), schema


def _partition_keys(folder: Path) -> dict[str, Any]:
    """Return the keys in a path such as year=2020/month=1."""
    pairs = (map(unquote, name.split("=", 1)) for name in folder.parts if "=" in name)
    return {key: None if value == "__HIVE_DEFAULT_PARTITION__" else value for key, value in pairs}


def _without_dtypes(schema: pa.Schema) -> pa.Schema:
    """Keep pandas' metadata on the index, and drop its column types, which fit only one file."""
    metadata = schema.pandas_metadata
    if not metadata:
        return schema
    metadata["columns"] = [
        column
        for column in metadata["columns"]
        if column.get("field_name") in metadata["index_columns"]
    ]
    return schema.with_metadata({"pandas": json.dumps(metadata)})


def _is_part(file: Path, folder: Path) -> bool:
    """Tell whether a file holds part of the folder's table, unlike _SUCCESS or a checksum."""
    hidden = any(name.startswith((".", "_")) for name in file.relative_to(folder).parts)
    if hidden or not file.is_file():
        return False
    return file.suffix.lower() == ".parquet" or is_parquet(file)


def pieces(path: Path, least_rows: int) -> list[Piece]:
    """Return the table in order, as runs of row groups that reach `least_rows` where they can."""
    all_pieces = []
    with _refusing_damage():
        files, schema = _files(path)
        for fragment, keys in files:
            groups = fragment.row_groups
            run: list[int] = []
            n_rows = 0
            for group in groups:
                run.append(group.id)
                n_rows += group.num_rows
                if n_rows >= least_rows or (n_rows and group is groups[-1]):
                    all_pieces.append(Piece(fragment.path, run, keys, schema, n_rows))
                    run = []
                    n_rows = 0
    if not all_pieces:
        raise InputError("it has no rows.")
    return all_pieces


def read(source: Source) -> Saved:
    folder = source.folder
    with _refusing_damage():
        saved = as_saved(_read_file(source.data) if folder is None else _read_folder(folder))
    pa.default_memory_pool().release_unused()  # Arrow would keep as much again as the frame takes
    return saved


def _read_folder(folder: Path) -> pa.Table:
    from pyarrow import dataset, fs

    files, schema = _files(folder)
    _require_room([fragment.metadata for fragment, _ in files])
    paths = [fragment.path for fragment, _ in files]
    partitions = [_partition_expression(keys, schema) for _, keys in files]
    return dataset.FileSystemDataset.from_paths(
        paths, schema, _format(), fs.LocalFileSystem(), partitions
    ).to_table()


def _read_file(data: Path | bytes) -> pa.Table:
    from pyarrow import parquet

    opened = data if isinstance(data, Path) else pa.BufferReader(data)
    with parquet.ParquetFile(opened, coerce_int96_timestamp_unit="us") as file:
        _require_room([file.metadata])
        return file.read()


def _require_room(files: list[Any]) -> None:
    """Refuse a table that is too large, judging by the metadata of its files."""
    limits.require_shape(sum(file.num_rows for file in files), files[0].num_columns)
    groups = [file.row_group(at) for file in files for at in range(file.num_row_groups)]
    limits.require_unpacked(
        sum(max(group.total_byte_size, 4 * group.num_rows * group.num_columns) for group in groups)
    )
