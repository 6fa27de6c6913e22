"""What the user may say of a file, and what comes of reading it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from overstory.support.arrays import Matrix
from overstory.tables.schema import Schema


@dataclass(frozen=True)
class Options:
    """The first fields are named as the command's options are."""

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
