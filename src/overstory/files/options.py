"""The options for reading a file, and the result of reading it."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from overstory.errors import InputError, warn
from overstory.support.arrays import Matrix
from overstory.tables.schema import Schema

#: The options of any file that is a grid of fields, as a workbook or delimited text is.
FIELD_OPTIONS = ("decimal", "header", "skip_rows")
TEXT_OPTIONS = ("encoding", "delimiter", *FIELD_OPTIONS)
#: The options that choose a part of a file, each with the files that have such parts.
_PART_OPTIONS = {"layer": ".h5ad files", "sheet": "workbooks"}
#: All the options that only some formats take.
FORMAT_OPTIONS = (*_PART_OPTIONS, *TEXT_OPTIONS)


@dataclass(frozen=True)
class Options:
    """How to read a file. The fields up to `labels` are named after the command's options."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    sheet: str | None = None
    layer: str | None = None
    skip_rows: int | None = None
    transpose: bool = False
    labels: Path | None = None
    #: For new rows: the `Saved.reading` of a model's training rows, and its schema.
    remembered: dict[str, Any] = field(default_factory=dict)
    schema: Schema | None = None

    @property
    def levels(self) -> dict[str, tuple[str, ...]]:
        """The columns that a model took for categories, which may look like numbers in new rows."""
        return {} if self.schema is None else self.schema.levels

    @property
    def kinds(self) -> dict[str, str]:
        """The kind of each column that a model reads, such as "number" or "date"."""
        columns = () if self.schema is None else self.schema.columns
        return {column.name: column.kind for column in columns}

    def report_unused(self, usable: Collection[str]) -> None:
        """Refuse a sheet or a layer that is not `usable`, and warn of any other such option."""
        for name in FORMAT_OPTIONS:
            if name in usable or getattr(self, name) is None:
                continue
            if name in _PART_OPTIONS:
                raise InputError(f"--{name} is for {_PART_OPTIONS[name]}, and this is not one.")
            warn(f"--{name.replace('_', '-')} had no effect on this kind of file.")


@dataclass(frozen=True)
class Saved:
    """A file's table, with numbers parsed and all other text as it was typed.

    Where there is a `matrix`, that holds the measurements, and the table describes its rows.
    """

    table: pd.DataFrame
    matrix: pd.DataFrame | Matrix | None = None
    adata: Any = None
    #: The options that new rows need in order to be read alike.
    reading: dict[str, Any] = field(default_factory=dict)
    #: Columns as the file had them, where the frame's form would lose something if written.
    originals: dict[str, pa.ChunkedArray] = field(default_factory=dict)
    #: Columns that name or describe samples, and are no measurements.
    annotations: tuple[str, ...] = ()
