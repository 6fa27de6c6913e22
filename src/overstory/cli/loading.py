"""Read a command's table, and part it into what the model reads, the target, and the rest."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from overstory import progress
from overstory.arrays import Array, Matrix
from overstory.cli.console import notice, printable
from overstory.cli.request import ANNDATA, Request
from overstory.errors import InputError, listing, warn
from overstory.files import h5ad
from overstory.files.read import Options, Saved, date_formats, interpret, read_saved
from overstory.tables import stream
from overstory.tables.frames import Columns
from overstory.tables.groups import read_groups
from overstory.tables.names import bare
from overstory.tables.schema import Schema
from overstory.tables.target import Target, read_target


@dataclass(frozen=True)
class Loaded:
    """`saved` is the table as it was typed, which table output repeats.

    If it is a sample, `positions` is where its rows stand in the input.
    """

    saved: pd.DataFrame
    features: pd.DataFrame | Matrix
    columns: Columns
    labels: pd.Series | None
    target: Target | None
    groups: pd.Series | None
    dropped: list[str]
    hidden: list[str]
    dates: dict[str, str]
    adata: Any
    positions: Array | None

    @property
    def n_rows(self) -> int:
        return len(self.saved)

    @property
    def usual_scale(self) -> str:
        """Single-cell data comes normalised, and principal components carry their own weights."""
        return "range" if self.adata is None else "none"

    def some(self, rows: Array) -> tuple[Any, pd.Series | None, pd.Series | None]:
        """Return the features, labels and groups of some rows."""
        if len(rows) == self.n_rows:
            return self.features, self.labels, self.groups
        labels, groups = (
            None if one is None else one.iloc[rows] for one in (self.labels, self.groups)
        )
        return stream.rows_of(self.features, rows), labels, groups

    def only(self, rows: Array) -> "Loaded":
        """Return the same with the columns cut to some rows, for a page of those rows."""
        tables = (stream.rows_of(table, rows) for table in self.columns.tables)
        positions = rows if self.positions is None else self.positions[rows]
        return replace(self, columns=Columns(*tables), positions=positions)

    def require_target(self, who: str) -> Target:
        if self.target is None:
            raise InputError(f"{who} needs a --target: one of {listing(self.columns.names, 12)}.")
        return self.target


def load(request: Request) -> Loaded:
    options = Options(
        request.encoding,
        request.delimiter,
        request.decimal,
        request.header,
        request.sheet,
        request.layer,
    )
    if request.ending_in(ANNDATA):
        h5ad.library()
    with progress.bar("Reading" if _is_large(request) else None, 1):
        return part(request, read_saved(request.file, options))


def _is_large(request: Request) -> bool:
    return request.file.is_file() and request.file.stat().st_size > 20_000_000


def part(request: Request, file: Saved, positions: Array | None = None) -> Loaded:
    saved, matrix = file.table, file.matrix
    beside = [] if matrix is None else [matrix]
    names = Columns(saved, *beside).names
    name = None if request.target is None else find_column(request.target, names, "--target")
    dropped = [find_column(one, names, "--drop") for one in request.drop]
    if name in dropped:
        raise InputError(f"'{name}' is the target, so it cannot be dropped.")
    group = None if request.group is None else find_column(request.group, names, "--group")
    if group is not None and group == name:
        raise InputError(f"'{name}' is the target, so it cannot also name the groups.")
    dates = date_formats(saved, request.day_first, [*dropped, *([] if group is None else [group])])
    table = interpret(saved, dates)
    columns = Columns(table, *beside)
    unread = [*dropped, *(one for one in (name, group) if one is not None and one not in dropped)]
    features = stream.without(table if matrix is None else matrix, unread)
    for one in request.keep:
        _keep(features, find_column(one, Columns(features).names, "--keep"))
    labels = None if name is None else columns[name]
    target = None if labels is None else read_target(labels, len(table), request.task)
    hidden = [find_column(one, names, "--hide") for one in request.hide]
    groups = None if group is None else columns[group]
    if groups is not None and read_groups(groups, len(groups)) is None:
        warn(
            f"--group: no two rows have the same '{group}', so it groups nothing. "
            "Name a column that repeats for each subject."
        )
    return Loaded(
        saved,
        features,
        columns,
        labels,
        target,
        groups,
        dropped,
        hidden,
        dates,
        file.adata,
        positions,
    )


def _keep(features: Any, name: str) -> None:
    """Give a column a type that is never taken for an identifier."""
    if not isinstance(features, pd.DataFrame):
        return
    if pd.api.types.is_integer_dtype(features[name].dtype):
        features[name] = features[name].astype(float)
    elif pd.api.types.is_string_dtype(features[name]):
        features[name] = features[name].astype("category")


def find_column(asked: str, names: Sequence[str], option: str) -> str:
    """Return the column meant, forgiving case and spaces when only one fits."""
    if asked in names:
        return asked
    fitting = [name for name in names if bare(name) == bare(asked)]
    if len(fitting) == 1:
        return fitting[0]
    by_bare = {bare(name): name for name in names}
    near = fitting or [by_bare[name] for name in difflib.get_close_matches(bare(asked), by_bare)]
    hint = f"Did you mean {listing(near)}?" if near else f"The columns are {listing(names, 12)}."
    raise InputError(f"{option}: there is no column '{asked}'. {hint}")


def announce(request: Request, loaded: Loaded, schema: Schema) -> None:
    """Say what was decided for the user."""
    for message in schema.notices:
        notice(printable(message))
    labels, target = loaded.labels, loaded.target
    if labels is None or target is None or request.task != "auto":
        return
    if target.classes is None:
        if not np.any(target.values % 1):
            notice("The target's values were taken as amounts. For classes: --task classification.")
    elif pd.api.types.is_numeric_dtype(labels.dtype) and len(target.classes) > 2:
        notice("The target's values were taken as classes. For numbers: --task regression.")
