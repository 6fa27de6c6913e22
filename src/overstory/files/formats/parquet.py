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
from overstory.support.arrays import Array
from overstory.tables import limits

MAGIC = b"PAR1"
_BATCH_VALUES = 2**22


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"the Parquet is damaged, cut short or of mixed types ({cause})."
        ) from None


@dataclass(frozen=True)
class Piece:
    """Some row groups of one file. `schema` is the whole folder's, and `keys` come from its names.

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
        fragment = _format().make_fragment(
            self.path, fs.LocalFileSystem(), _holds(self.keys, self.schema), self.row_groups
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
        with _refusing():
            return as_pandas(self._scanner(columns=[name]).to_table().replace_schema_metadata())[
                name
            ]

    def take(self, rows: Array) -> pa.Table:
        with _refusing():
            return self._scanner().take(rows) if len(rows) else self.schema.empty_table()

    def batches(self) -> Iterator[pa.Table]:
        with _refusing():
            for batch in self._scanner().to_batches():
                yield pa.Table.from_batches([batch])


def is_parquet(path: Path) -> bool:
    if path.is_dir():
        return True
    with path.open("rb") as file:
        return file.read(4) == MAGIC


def _format() -> Any:
    from pyarrow import dataset

    # Spark's times would wrap round, as nanoseconds, outside the years 1677 to 2262.
    return dataset.ParquetFileFormat(coerce_int96_timestamp_unit="us")


def _holds(keys: dict[str, Any], schema: pa.Schema) -> Any:
    """Return what a file's folders say of each of its rows."""
    from pyarrow import dataset

    said = dataset.scalar(True)
    for name, value in keys.items():
        column, kind = dataset.field(name), schema.field(name).type
        said &= column.is_null() if value is None else column == pa.scalar(value).cast(kind)
    return said


def _files(path: Path) -> tuple[list[tuple[Any, dict[str, Any]]], pa.Schema]:
    """Return each file's fragment and the keys in its folders' names, and a schema for them all."""
    from pyarrow import fs

    path = path.resolve()
    files = [file for file in path.rglob("*") if _is_part(file, path)] if path.is_dir() else [path]
    if not files:
        raise InputError("it is a folder with no Parquet files. Name a file in it.")
    # part-2 comes before part-10.
    files.sort(key=lambda file: re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(file)))
    fragments = [_format().make_fragment(str(file), fs.LocalFileSystem()) for file in files]
    schemas = [one.physical_schema for one in fragments]
    # A column may be whole numbers in one file, and fractions or empty in the next.
    schema = pa.unify_schemas(schemas, promote_options="permissive")
    if any(not one.equals(schema) for one in schemas):
        schema = _without_dtypes(schema)
    keys = [_keys(file.parent.relative_to(path)) if path.is_dir() else {} for file in files]
    for name in dict.fromkeys(name for own in keys for name in own):
        if name in schema.names:  # polars writes the column in the files too
            keys = [{key: one for key, one in own.items() if key != name} for own in keys]
            continue
        values = {own[name] for own in keys if own.get(name) is not None}
        whole = all(re.fullmatch(r"0|-?[1-9]\d{0,17}", one) for one in values)
        schema = schema.append(pa.field(name, pa.int64() if whole else pa.string()))
    return list(zip(fragments, keys, strict=True)), schema


def _keys(folder: Path) -> dict[str, Any]:
    pairs = (map(unquote, name.split("=", 1)) for name in folder.parts if "=" in name)
    return {key: None if value == "__HIVE_DEFAULT_PARTITION__" else value for key, value in pairs}


def _without_dtypes(schema: pa.Schema) -> pa.Schema:
    """Keep what pandas noted of the index, and not of one file's types."""
    if not (noted := schema.pandas_metadata):
        return schema
    noted["columns"] = [
        one for one in noted["columns"] if one.get("field_name") in noted["index_columns"]
    ]
    return schema.with_metadata({"pandas": json.dumps(noted)})


def _is_part(file: Path, folder: Path) -> bool:
    hidden = any(name.startswith((".", "_")) for name in file.relative_to(folder).parts)
    if hidden or not file.is_file():
        return False
    return file.suffix.lower() == ".parquet" or is_parquet(file)


def pieces(path: Path, least_rows: int) -> list[Piece]:
    """Return the table in order, as runs of row groups that reach `least_rows` where they can."""
    found = []
    with _refusing():
        files, schema = _files(path)
        for fragment, keys in files:
            run: list[int] = []
            n_rows, groups = 0, fragment.row_groups
            for group in groups:
                run, n_rows = [*run, group.id], n_rows + group.num_rows
                if n_rows >= least_rows or (n_rows and group is groups[-1]):
                    found.append(Piece(fragment.path, run, keys, schema, n_rows))
                    run, n_rows = [], 0
    if not found:
        raise InputError("it has no rows.")
    return found


def read(source: Path | bytes) -> Saved:
    with _refusing():
        table = as_saved(_read(source))
    pa.default_memory_pool().release_unused()  # Arrow would keep as much again as the frame takes
    return table


def _read(source: Path | bytes) -> pa.Table:
    from pyarrow import parquet

    with _refusing():
        if isinstance(source, Path) and source.is_dir():
            from pyarrow import dataset, fs

            files, schema = _files(source)
            _require_room([fragment.metadata for fragment, _ in files])
            paths, said = (
                [one.path for one, _ in files],
                [_holds(keys, schema) for _, keys in files],
            )
            return dataset.FileSystemDataset.from_paths(
                paths, schema, _format(), fs.LocalFileSystem(), said
            ).to_table()
        with parquet.ParquetFile(
            source if isinstance(source, Path) else pa.BufferReader(source),
            coerce_int96_timestamp_unit="us",
        ) as file:
            _require_room([file.metadata])
            return file.read()


def _require_room(files: list[Any]) -> None:
    limits.require_shape(sum(file.num_rows for file in files), files[0].num_columns)
    groups = [file.row_group(at) for file in files for at in range(file.num_row_groups)]
    limits.require_unpacked(
        sum(max(group.total_byte_size, 4 * group.num_rows * group.num_columns) for group in groups)
    )
