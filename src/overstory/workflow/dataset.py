"""A table split into what a model reads, the target, the groups and the rest."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from overstory.errors import InputError, listing, warn
from overstory.files.formats import h5ad
from overstory.files.options import Saved
from overstory.files.values.interpreting import date_formats, interpret
from overstory.runtime.progress import notice
from overstory.support.arrays import Array, Matrix, Table
from overstory.tables import stream
from overstory.tables.blocks import block_names
from overstory.tables.columns.dates import is_day_first
from overstory.tables.columns.offsets import with_offsets
from overstory.tables.columns.roles import KEPT, settled
from overstory.tables.frames import Columns, as_table, with_category
from overstory.tables.groups import group_names, read_groups
from overstory.tables.names import match_names
from overstory.tables.preprocessing.scaling import Scale, network_scale
from overstory.tables.sampling import lowest_keys, subsample_rows
from overstory.tables.schema import Schema
from overstory.tables.targets.base import Target, Task
from overstory.tables.targets.pairing import warn_of_order
from overstory.tables.targets.reading import as_labels, read_target
from overstory.tables.targets.weights import read_weights
from overstory.tables.texts.choice import TextChoice
from overstory.workflow.coordinates import read_points
from overstory.workflow.roles import (
    Roles,
    SetAside,
    find_column,
    find_columns,
    set_aside,
    with_hidden_targets,
)


@dataclass(frozen=True)
class Drawn:
    """A sample of a table of `n_rows`: its rows' `positions`, and the `keys` that drew them."""

    positions: Array
    keys: Array
    n_rows: int


@dataclass(frozen=True)
class Dataset:
    """`columns` holds the features and whatever else the table has. `dates` are their formats."""

    features: pd.DataFrame | Matrix
    columns: Columns
    labels: pd.Series | pd.DataFrame | None
    target: Target | None
    groups: pd.Series | None
    weights: pd.Series | None = None
    #: Single-cell data comes normalised, and principal components carry their own weights.
    is_prepared: bool = False
    #: Whether the features are a representation from AnnData's `obsm`, whose units must be kept.
    is_embedded: bool = False
    #: The column of `features` that names each row's batch.
    batch: str | None = None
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
    #: A map that was made elsewhere, and the columns that hold it.
    points: Array | None = None
    axes: list[str] = field(default_factory=list)
    #: AnnData's genes, if the map came from a representation of them. They only name regions.
    genes: pd.DataFrame | Matrix | None = None
    #: Columns that explain an earlier map, such as `region_name`. They must not describe this one.
    added: tuple[str, ...] = ()
    text: TextChoice = field(default_factory=TextChoice)

    @classmethod
    def of(cls, X: Table, y: Any, groups: Any, task: Task) -> Self:
        """Return the dataset for the arguments of a Python function."""
        table = as_table(X)
        target = None if y is None else read_target(y, table.shape[0], task)
        names = None if groups is None else group_names(groups, table.shape[0])
        warn_of_order(X, y=y, groups=groups)
        return cls(
            features=table,
            columns=Columns(table),
            labels=None if y is None else as_labels(y),
            target=target,
            groups=names,
        )

    @property
    def n_rows(self) -> int:
        return self.features.shape[0]

    @property
    def n_total(self) -> int:
        """The rows of the whole table, of which those at hand may be a sample."""
        return self.n_rows if self.drawn is None else self.drawn.n_rows

    def default_scale(self, for_network: bool = False) -> Scale:
        """Return how to scale the columns, unless the user says."""
        if for_network:
            return "none" if self.is_prepared else network_scale(self.features)
        return "none" if self.is_embedded else "auto"

    def in_input(self, rows: Array) -> Array:
        """Return the positions in the whole table of some of the rows at hand."""
        return rows if self.drawn is None else self.drawn.positions[rows]

    def sample(self, most: int | None, seed: int) -> Array:
        """Return the rows to learn from, which are the same wherever the table is held."""
        if self.drawn is None:
            return subsample_rows(self.n_rows, most or self.n_rows, self.target, seed)
        return lowest_keys(self.drawn.keys, most or self.n_rows, self.target)

    def take(self, rows: Array) -> tuple[Any, Any, pd.Series | None]:
        """Return the features, labels and groups of some rows. Columns keep their roles."""
        if len(rows) == self.n_rows:
            return self.features, self.labels, self.groups
        labels = None if self.labels is None else self.labels.iloc[rows]
        groups = None if self.groups is None else self.groups.iloc[rows]
        return stream.rows_of(settled(self.features), rows), labels, groups

    def weights_of(self, rows: Array) -> Array | None:
        return None if self.weights is None else read_weights(self.weights.iloc[rows], len(rows))

    def require_one_target(self, command: str) -> None:
        if self.target is not None and self.target.others:
            raise InputError(f"{command} takes one target. Run it for each in turn.")

    def require_target(self, needed_by: str) -> Target:
        if self.target is None:
            choices = listing(self.columns.names, 12)
            raise InputError(f"{needed_by} needs a --target: one of {choices}.")
        return self.target


def part(file: Saved, roles: Roles, drawn: Drawn | None = None) -> Dataset:
    """Split a file's table by the roles of its columns. `drawn` is given if it is a sample."""
    matrices = [] if file.matrix is None else [file.matrix]
    names = Columns(file.table, *matrices).names
    if file.adata is not None and (gene_names := {*roles.color, *roles.show} - {*names}):
        matrices.append(h5ad.genes(file.adata, sorted(gene_names)))
    if file.adata is not None and (axis_names := {*roles.points} - {*names}):
        matrices.append(_representations(file.adata, axis_names))
    aside = set_aside(roles, names, Columns(file.table, *matrices).names)
    dates = _find_dates(file.table, roles, aside)
    table = interpret(file.table, dates)
    columns = Columns(with_offsets(table, file.table, dates), *matrices)
    features, annotations = _choose_features(file, table, names, roles, aside)

    batch = None
    if roles.batch is not None:
        batch = find_column(roles.batch, names, "--batch")
        features = with_category(features, batch, columns[batch])
        annotations = [name for name in annotations if name != batch]
    labels = aside.labels_in(columns)
    weights = None if aside.weight is None else columns[aside.weight]
    target = None
    if labels is not None:
        target = read_target(labels, len(table), roles.task)
        target = target.weighted(read_weights(weights, len(table)))
    genes = h5ad.genes_beside(file.adata, file.reading.get("layer"))
    hideable = names if genes is None else [*names, *Columns(genes).names]
    matched = match_names(roles.known, hideable)
    hideable = [*hideable, *(name for name in roles.known if name not in matched)]
    hidden = with_hidden_targets(find_columns(roles.hide, hideable, "--hide"), target)
    colours = find_columns(roles.color, columns.names, "--color")
    shown = find_columns(roles.show, columns.names, "--show")
    if both := set(hidden) & {*colours, *shown}:
        raise InputError(f"{listing(sorted(both))} cannot be both hidden and shown.")
    groups = _find_groups(columns, len(table), roles, aside, drawn)
    reading = file.reading | {"day_first": is_day_first(dates.values(), roles.day_first)}
    return Dataset(
        features=features,
        columns=columns,
        labels=labels,
        target=target,
        groups=groups,
        weights=weights,
        is_prepared=file.adata is not None,
        is_embedded=file.adata is not None
        and h5ad.is_embedding(file.adata, file.reading.get("layer")),
        batch=batch,
        dropped=aside.dropped,
        hidden=hidden,
        dates=dates,
        reading={option: value for option, value in reading.items() if value is not None},
        drawn=drawn,
        annotations=annotations,
        colours=colours,
        shown=shown,
        points=_given_points(columns, aside.axes),
        axes=aside.axes,
        genes=genes,
        added=h5ad.added_columns(file.adata),
        text=_find_texts(roles.text, features),
    )


def _find_groups(
    columns: Columns, n_rows: int, roles: Roles, aside: SetAside, drawn: Drawn | None
) -> pd.Series | None:
    """Return the column that names each row's group or, with no name, its block."""
    if roles.group is None:
        return None
    if aside.group is None:
        if drawn is None:
            return block_names(roles.group, n_rows)
        return block_names(roles.group, drawn.n_rows, drawn.positions)
    groups = columns[aside.group]
    if drawn is None and read_groups(groups, n_rows) is None:
        warn(
            f"--group: no two rows have the same '{aside.group}', so it groups nothing. "
            "Name a column that repeats for each subject."
        )
    return groups


def _representations(adata: Any, wanted: set[str]) -> pd.DataFrame:
    """Return those axes in `obsm` that are wanted, by such names as "umap_1"."""
    axes: dict[str, Array] = {}
    for key in adata.obsm:
        stem = str(key).removeprefix("X_")
        values = adata.obsm[key]
        if isinstance(values, np.ndarray) and values.ndim == 2:
            names = [f"{stem}_{at + 1}" for at in range(values.shape[1])]
            axes |= {name: values[:, at] for at, name in enumerate(names) if name in wanted}
    return pd.DataFrame(axes, pd.RangeIndex(adata.n_obs))


def _given_points(columns: Columns, axes: list[str]) -> Array | None:
    if not axes:
        return None
    coordinates = pd.DataFrame({name: columns[name] for name in axes})
    return read_points(coordinates, len(coordinates))


def _find_dates(table: pd.DataFrame, roles: Roles, aside: SetAside) -> dict[str, str]:
    """Return the format of each column of text that is to be read as dates."""
    left_as_text = [*aside.dropped, *roles.categories]
    left_as_text += [name for name in (aside.group, roles.batch) if name is not None]
    if roles.text.columns:
        left_as_text += find_columns(roles.text.columns, Columns(table).names, "--text")
    return date_formats(table, roles.day_first, left_as_text, roles.usual_day_first)


def _find_texts(typed: TextChoice, features: pd.DataFrame | Matrix) -> TextChoice:
    if not typed.columns:
        return typed
    names = find_columns(typed.columns, Columns(features).names, "--text")
    return replace(typed, columns=tuple(names))


def _choose_features(
    file: Saved, table: pd.DataFrame, names: Sequence[str], roles: Roles, aside: SetAside
) -> tuple[pd.DataFrame | Matrix, list[str]]:
    """Return what the model is to read, and the file's annotations that are left out of it."""
    has_role = {*aside.names, *find_columns(roles.keep, names, "--keep")}
    annotations = [name for name in file.annotations if name not in has_role]
    measurements = table if file.matrix is None else file.matrix
    features = stream.without(measurements, [*aside.names, *annotations])
    if roles.keep:
        kept = find_columns(roles.keep, Columns(features).names, "--keep")
        if isinstance(features, pd.DataFrame):
            features.attrs[KEPT] = kept
    return features, annotations


def announce(data: Dataset, schema: Schema, task: Task) -> None:
    """Tell the user how the columns were read, and which task was chosen if `task` is "auto"."""
    for message in schema.notices:
        notice(message)
    if data.labels is None or data.target is None or task != "auto":
        return
    for target, (_, labels) in zip(data.target.all, pd.DataFrame(data.labels).items(), strict=True):
        if (task_notice := target.task_notice(labels)) is not None:
            notice(f"{target.name}: {task_notice}" if data.target.others else task_notice)
