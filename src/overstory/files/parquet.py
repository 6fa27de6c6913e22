"""Read a Parquet file or a folder of them, whole or a row group at a time."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from overstory.arrays import Array
from overstory.errors import InputError
from overstory.tables import limits
from overstory.tables.names import distinct_names

MAGIC = b"PAR1"
_BATCH_VALUES = 2**22


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(
            f"the Parquet is damaged, cut short or of mixed types ({cause})."
        ) from None


@dataclass(frozen=True)
class Piece:
    """Some row groups of one file. `schema` is that of the whole folder."""

    fragment: Any
    schema: pa.Schema
    n_rows: int

    def _scanner(self, **options: Any) -> Any:
        from pyarrow import dataset

        return dataset.Scanner.from_fragment(
            self.fragment,
            schema=self.schema,
            batch_size=max(_BATCH_VALUES // len(self.schema), 1024),
            batch_readahead=1,
            use_threads=False,
            **options,
        )

    def column(self, name: str) -> pd.Series:
        with _refusing():
            return self._scanner(columns=[name]).to_table().column(0).to_pandas()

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


def _dataset(path: Path) -> Any:
    from pyarrow import dataset

    path = path.resolve()
    files = [path]
    if path.is_dir():
        files = [file for file in path.rglob("*") if _is_part(file, path)]
        if not files:
            raise InputError("it is a folder with no Parquet files. Name a file in it.")
    # part-2 comes before part-10.
    names = sorted(map(str, files), key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name))
    options = {"partitioning": "hive", "partition_base_dir": str(path)} if path.is_dir() else {}
    found = dataset.dataset(names, format="parquet", **options)
    # A column may be whole numbers in one file, and fractions or empty in the next.
    schemas = [found.schema, *(part.physical_schema for part in found.get_fragments())]
    schema = pa.unify_schemas(schemas, promote_options="permissive")
    return dataset.dataset(names, schema, format="parquet", **options)


def _is_part(file: Path, folder: Path) -> bool:
    hidden = any(name.startswith((".", "_")) for name in file.relative_to(folder).parts)
    if hidden or not file.is_file():
        return False
    return file.suffix.lower() == ".parquet" or is_parquet(file)


def pieces(path: Path, least_rows: int) -> list[Piece]:
    """Return the table in order, as runs of row groups that reach `least_rows` where they can."""
    found = []
    with _refusing():
        whole = _dataset(path)
        for fragment in whole.get_fragments():
            run: list[int] = []
            n_rows, groups = 0, fragment.row_groups
            for group in groups:
                run, n_rows = [*run, group.id], n_rows + group.num_rows
                if n_rows >= least_rows or (n_rows and group is groups[-1]):
                    found.append(Piece(fragment.subset(row_group_ids=run), whole.schema, n_rows))
                    run, n_rows = [], 0
    if not found:
        raise InputError("it has no rows.")
    return found


def read(source: Path | bytes) -> pd.DataFrame:
    table = as_frame(_read(source))
    pa.default_memory_pool().release_unused()  # Arrow would keep as much again as the frame takes
    return table


def _read(source: Path | bytes) -> pa.Table:
    from pyarrow import parquet

    with _refusing():
        if isinstance(source, Path) and source.is_dir():
            whole = _dataset(source)
            _require_room([part.metadata for part in whole.get_fragments()])
            return whole.to_table()
        with parquet.ParquetFile(
            source if isinstance(source, Path) else pa.BufferReader(source)
        ) as file:
            _require_room([file.metadata])
            return file.read()


def _require_room(files: list[Any]) -> None:
    limits.require_shape(sum(file.num_rows for file in files), files[0].num_columns)
    groups = [file.row_group(at) for file in files for at in range(file.num_row_groups)]
    limits.require_unpacked(
        sum(max(group.total_byte_size, 4 * group.num_rows * group.num_columns) for group in groups)
    )


def as_frame(arrow: pa.Table) -> pd.DataFrame:
    """An index that has a name becomes a column."""
    table = arrow.to_pandas()
    named_index = any(name is not None and name not in table for name in table.index.names)
    table.reset_index(drop=not named_index, inplace=True)
    table.columns = distinct_names(map(str, table.columns))
    return table
