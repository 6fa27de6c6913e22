"""Join coordinates that were made elsewhere to their table."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import pandas as pd
from scipy import sparse

from overstory.distributed import lazy
from overstory.errors import InputError, listing, warn
from overstory.files.formats import h5ad
from overstory.methods.given_map import GivenMap
from overstory.reports.map_result import MapResult
from overstory.support.arrays import Array, Matrix, Table
from overstory.tables import stream
from overstory.tables.frames import (
    Columns,
    NamedRows,
    as_table,
    coded_categories,
    column_names,
    is_anndata,
    names_or_positions,
)
from overstory.tables.targets.pairing import warn_of_order
from overstory.tables.targets.reading import as_labels, is_plain, read_target
from overstory.workflow.annotations import annotations_of
from overstory.workflow.coordinates import check_index, copies_of, read_points
from overstory.workflow.dataset import Dataset
from overstory.workflow.fitting import Policy, fit_map

_PLAUSIBLE_DIMS = 3


def make_given(
    data: Dataset, policy: Policy, equal_weights: bool = False, **settings: Any
) -> GivenMap:
    """As `make_model`, for a table that came with its points. It reads the scale and the metric."""
    assert data.points is not None
    if not data.features.shape[1]:
        raise InputError(
            "The table has no columns but the coordinates and those set aside, so nothing is left "
            "to explain the map by. Give the table from which the map was made."
        )
    return GivenMap(
        data.points,
        metric=settings.get("metric") or "auto",
        scale=settings.get("scale") or data.default_scale(),
        column_weights=None if equal_weights else "auto",
        batch=data.batch,
        **data.text.parameters,
        n_jobs=policy.n_jobs,
        random_state=policy.seed,
    )


def join(
    coordinates: Any, table: Table, target: Any, layer: str | None, wanted: Collection[str]
) -> MapResult:
    """The arguments are those of `revisit`, with coordinates in place of a model."""
    measured = _measured(table, layer)
    points = read_points(coordinates, measured.shape[0])
    check_index(coordinates, table)
    if points.shape[1] > max(measured.shape[1], _PLAUSIBLE_DIMS):
        warn(
            f"The coordinates have {points.shape[1]} columns, and the table has only "
            f"{measured.shape[1]}. The coordinates come first, and then the table."
        )
    warn_of_order(table, target=target)
    tables = [*annotations_of(table, measured, wanted), measured]
    labels, label_columns = _labels(target, tables, len(points))
    axes = _axes(points, tables)
    data = Dataset(
        features=_without(measured, [*axes, *label_columns]),
        columns=Columns(*tables),
        labels=labels,
        target=None if labels is None else read_target(labels, len(points), "auto"),
        groups=None,
        is_embedded=is_anndata(table) and h5ad.is_embedding(table, layer),
        points=points,
        axes=axes,
        genes=h5ad.genes_beside(table, layer) if is_anndata(table) else None,
    )
    result = fit_map(make_given(data, Policy()), data)
    # As with a fitted model, a frame may have more columns than those that are read.
    return replace(result, features=measured) if column_names(measured) else result


def _measured(table: Table, layer: str | None) -> pd.DataFrame | Matrix:
    if lazy.is_lazy(table):
        raise InputError("Given coordinates need their table in memory. Call its compute().")
    if is_anndata(table):
        return as_table(h5ad.matrix(table, layer))
    if layer is not None:
        raise InputError("layer names a part of AnnData, and the table is not AnnData.")
    return as_table(table)


def _labels(
    target: Any, tables: list[pd.DataFrame | Matrix], n_rows: int
) -> tuple[pd.Series | pd.DataFrame | None, list[str]]:
    """Return the target's values, and the columns that hold them, which would give them away."""
    if target is None:
        return None, []
    if isinstance(target, str):
        columns = Columns(*tables)
        if target not in columns.names:
            raise InputError(
                f"The table has no column '{target}'. It has {listing(columns.names)}."
            )
        return columns[target], [target]
    labels = as_labels(target).reset_index(drop=True)
    if len(labels) != n_rows:
        raise InputError(f"The table has {n_rows:,} rows, and the target has {len(labels):,}.")
    if isinstance(labels, pd.DataFrame) or not is_plain(labels):
        columns = Columns(*tables)
        named = dict.fromkeys(read_target(labels, n_rows).all_columns)
        return labels, [name for name in named if name in columns.names]
    copies = [name for table in tables for name in copies_of(labels, table)]
    if copies and labels.name not in copies:
        labels = labels.rename(copies[0])
    return labels, copies


def _axes(points: Array, tables: list[pd.DataFrame | Matrix]) -> list[str]:
    """Return the columns that hold the coordinates themselves."""
    return [
        name for axis in points.T for table in tables for name in copies_of(pd.Series(axis), table)
    ]


def _without(table: pd.DataFrame | Matrix, names: list[str]) -> pd.DataFrame | Matrix:
    """Return the table less these columns. Those that go by position keep their numbers."""
    all_names = names_or_positions(table)
    if set(names).isdisjoint(all_names):
        return table
    if sparse.issparse(table):
        return stream.without(NamedRows.of(table, all_names, coded_categories(table)), names)
    return stream.without(pd.DataFrame(table, copy=False).set_axis(all_names, axis=1), names)
