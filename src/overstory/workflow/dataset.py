"""A table parted into what a model reads, the target, the groups and the rest."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from overstory.errors import InputError, listing, warn
from overstory.files.formats import h5ad
from overstory.files.options import Saved
from overstory.files.values.interpreting import date_formats, interpret
from overstory.runtime.progress import notice
from overstory.support.arrays import Array, Matrix, Table
from overstory.tables import stream
from overstory.tables.columns.dates import is_day_first
from overstory.tables.columns.roles import KEPT, settled
from overstory.tables.frames import Columns, as_table
from overstory.tables.groups import read_groups
from overstory.tables.names import bare
from overstory.tables.preprocessing.metrics import Metric
from overstory.tables.preprocessing.scaling import Scale, usual_scale
from overstory.tables.sampling import lowest_keys, subsample_rows
from overstory.tables.schema import Schema
from overstory.tables.targets.base import Target, Task
from overstory.tables.targets.pairing import warn_of_order
from overstory.tables.targets.reading import as_series, read_target


@dataclass(frozen=True)
class Roles:
    """What the user says of the columns, with their names as typed."""

    target: str | None = None
    group: str | None = None
    drop: Sequence[str] = ()
    keep: Sequence[str] = ()
    hide: Sequence[str] = ()
    task: Task = "auto"
    day_first: bool | None = None
    #: The order of the dates that a model learnt from, for dates that fit both.
    usual_day_first: bool | None = None
    #: The columns that a model took for categories, whatever they look like.
    categories: Sequence[str] = ()
    color: Sequence[str] = ()
    show: Sequence[str] = ()


@dataclass(frozen=True)
class Drawn:
    """Says that the rows at hand are those at `positions` among `n_rows`, with these `keys`."""

    positions: Array
    keys: Array
    n_rows: int


@dataclass(frozen=True)
class Dataset:
    """`columns` holds the features and whatever else the table has. `dates` are their formats."""

    features: pd.DataFrame | Matrix
    columns: Columns
    labels: pd.Series | None
    target: Target | None
    groups: pd.Series | None
    #: Single-cell data comes normalised, and principal components carry their own weights.
    is_prepared: bool = False
    dropped: list[str] = field(default_factory=list)
    hidden: list[str] = field(default_factory=list)
    dates: dict[str, str] = field(default_factory=dict)
    #: The options by which it was read, which a saved model remembers.
    reading: dict[str, Any] = field(default_factory=dict)
    drawn: Drawn | None = None
    #: Columns that only describe the samples.
    annotations: list[str] = field(default_factory=list)
    #: Columns to colour by, and others that a page must hold.
    colours: list[str] = field(default_factory=list)
    shown: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, X: Table, y: Any, groups: Any, task: Task) -> Self:
        table = as_table(X)
        target = None if y is None else read_target(y, table.shape[0], task)
        read_groups(groups, table.shape[0])
        warn_of_order(X, y=y, groups=groups)
        labels, names = (None if one is None else as_series(one) for one in (y, groups))
        return cls(table, Columns(table), labels, target, names)

    @property
    def n_rows(self) -> int:
        return self.features.shape[0]

    @property
    def n_total(self) -> int:
        """The rows of the whole table, of which those at hand may be a sample."""
        return self.n_rows if self.drawn is None else self.drawn.n_rows

    def default_scale(self, metric: Metric | None = None) -> Scale:
        """Return what to divide columns by, unless the user says."""
        if metric not in (None, "auto", "euclidean", "manhattan"):
            return "auto"  # scaling columns would change the angles, sets or distances asked for
        return "none" if self.is_prepared else usual_scale(self.features)

    def in_input(self, rows: Array) -> Array:
        """Return where some rows stand in the whole table."""
        return rows if self.drawn is None else self.drawn.positions[rows]

    def sample(self, most: int | None, seed: int) -> Array:
        """Return the rows to learn from, which are the same wherever the table is held."""
        if self.drawn is None:
            return subsample_rows(self.n_rows, most or self.n_rows, self.target, seed)
        return lowest_keys(self.drawn.keys, most or self.n_rows, self.target)

    def take(self, rows: Array) -> tuple[Any, pd.Series | None, pd.Series | None]:
        """Return the features, labels and groups of some rows. Columns keep their roles."""
        if len(rows) == self.n_rows:
            return self.features, self.labels, self.groups
        labels, groups = (
            None if one is None else one.iloc[rows] for one in (self.labels, self.groups)
        )
        return stream.rows_of(settled(self.features), rows), labels, groups

    def require_target(self, who: str) -> Target:
        if self.target is None:
            raise InputError(f"{who} needs a --target: one of {listing(self.columns.names, 12)}.")
        return self.target


def part(file: Saved, roles: Roles, drawn: Drawn | None = None) -> Dataset:
    saved, matrix = file.table, file.matrix
    beside = [] if matrix is None else [matrix]
    names = Columns(saved, *beside).names
    if file.adata is not None and (others := {*roles.color, *roles.show} - {*names}):
        beside.append(h5ad.genes(file.adata, sorted(others)))
    name = None if roles.target is None else find_column(roles.target, names, "--target")
    dropped = [find_column(one, names, "--drop") for one in roles.drop]
    if name in dropped:
        raise InputError(f"'{name}' is the target, so it cannot be dropped.")
    group = None if roles.group is None else find_column(roles.group, names, "--group")
    if group is not None and group == name:
        raise InputError(f"'{name}' is the target, so it cannot also name the groups.")
    unparsed = [*dropped, *roles.categories, *([] if group is None else [group])]
    dates = date_formats(saved, roles.day_first, unparsed, roles.usual_day_first)
    table = interpret(saved, dates)
    columns = Columns(table, *beside)
    unread = [*dropped, *(one for one in (name, group) if one is not None and one not in dropped)]
    chosen = {find_column(one, names, "--keep") for one in roles.keep}
    notes = [one for one in file.annotations if one not in {*unread, *chosen}]
    features = stream.without(table if matrix is None else matrix, [*unread, *notes])
    kept = [find_column(one, Columns(features).names, "--keep") for one in roles.keep]
    if kept and isinstance(features, pd.DataFrame):
        features.attrs[KEPT] = kept
    labels = None if name is None else columns[name]
    target = None if labels is None else read_target(labels, len(table), roles.task)
    hidden = [find_column(one, names, "--hide") for one in roles.hide]
    colours = [find_column(one, columns.names, "--color") for one in roles.color]
    shown = [find_column(one, columns.names, "--show") for one in roles.show]
    if both := set(hidden) & {*colours, *shown}:
        raise InputError(f"{listing(sorted(both))} cannot be both hidden and shown.")
    groups = None if group is None else columns[group]
    if groups is not None and drawn is None and read_groups(groups, len(groups)) is None:
        warn(
            f"--group: no two rows have the same '{group}', so it groups nothing. "
            "Name a column that repeats for each subject."
        )
    reading = file.reading | {"day_first": is_day_first(dates.values(), roles.day_first)}
    reading = {option: one for option, one in reading.items() if one is not None}
    prepared = file.adata is not None
    return Dataset(
        features,
        columns,
        labels,
        target,
        groups,
        prepared,
        dropped,
        hidden,
        dates,
        reading,
        drawn,
        notes,
        colours,
        shown,
    )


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


def announce(data: Dataset, schema: Schema, task: Task) -> None:
    """Say what was decided for the user, who asked for `task`."""
    for message in schema.notices:
        notice(message)
    labels, target = data.labels, data.target
    if labels is None or target is None or task != "auto":
        return
    if (task_notice := target.task_notice(labels)) is not None:
        notice(task_notice)
