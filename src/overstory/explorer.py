"""`overstory.explore`: the explorer's page for a fitted model."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from overstory import errors
from overstory.arrays import Matrix, Table
from overstory.errors import InputError, listing
from overstory.kernels.precomputed import PrecomputedKernel
from overstory.methods.base import MapEstimator
from overstory.reports.map_result import MapResult
from overstory.reports.report import report_on
from overstory.tables import stream
from overstory.tables.frames import Columns, as_table, stack
from overstory.tables.groups import read_groups, with_copies
from overstory.tables.sampling import subsample_rows
from overstory.tables.target import Target, as_series, read_target
from overstory.views.explorer.page import Page
from overstory.views.explorer.single import content_of

_ROWS_CHECKED = 200


def explore(
    model: MapEstimator,
    table: Table,
    *,
    target: Any = None,
    new: Table | tuple[Table, Any] | None = None,
    leave_out: Collection[str] = (),
    title: str = "Overstory",
) -> Page:
    """Return an interactive page for a fitted map. `save` writes it, and a notebook shows it.

    Parameters
    ----------
    model : any of Overstory's estimators, fitted
    table : the rows on which it was fitted, in order. A frame may have more columns.
    target : a column's name, or a value for each row
        What to colour and score the map by. A model that learnt from a target uses its own.
    new : rows, or (rows, their target)
        They are placed on the map, and marked as held out.
    leave_out : names of columns whose values the page must not hold.
    """
    if not isinstance(model, MapEstimator):
        raise InputError(
            f"explore takes one of Overstory's maps, not a {type(model).__name__}. For a forest, "
            "fit RFPHATE(forest=...); for another library's reducer, use compare."
        )
    check_is_fitted(model)
    features, points = as_table(table), model.embedding_
    if features.shape[0] != len(points):
        raise InputError(
            f"The model mapped {len(points):,} rows, and the table has {features.shape[0]:,}. "
            "Pass its training rows as the table, and any others as new."
        )
    labels = model._target.as_column() if model._target else _labels(features, target)
    held_out = np.zeros(len(points), bool)
    if new is not None:
        rows, new_labels = new if isinstance(new, tuple) else (new, None)
        placed, rows = np.asarray(model.transform(rows)), as_table(rows)
        if labels is not None:
            name = target if isinstance(target, str) else labels.name
            if new_labels is None and name in Columns(rows).names:
                new_labels = Columns(rows)[name]
            more = (
                pd.Series(None, range(len(placed)), labels.dtype)
                if new_labels is None
                else as_series(new_labels)
            )
            labels = pd.concat([labels, more], ignore_index=True).rename(labels.name)
        features, points = stack(features, rows), np.vstack([points, placed])
        held_out = np.append(held_out, np.ones(len(placed), bool))

    with errors.recorded() as said:
        _check_row_order(model, features)
        mapped = MapResult(
            model, features, Columns(features), points, _target(model, labels, features), held_out
        )
        content = content_of(mapped, report_on(mapped))
    content.title, content.warnings = title, [*model._warnings, *said]
    content.recipe.append(" ".join(repr(model).split()))
    return content.page(leave_out)


def _labels(table: pd.DataFrame | Matrix, target: Any) -> pd.Series | None:
    if not isinstance(target, str):
        return None if target is None else as_series(target).reset_index(drop=True)
    if target not in (columns := Columns(table)).names:
        raise InputError(f"The table has no column '{target}'. It has {listing(columns.names)}.")
    return columns[target]


def _target(model: MapEstimator, labels: pd.Series | None, features: Table) -> Target | None:
    if labels is None:
        return None
    own, n_rows = model._target, features.shape[0]
    # New rows have no group's name, but may be copies.
    names = (
        None if own is None or own.groups is None else pd.Series(own.groups).reindex(range(n_rows))
    )
    target = read_target(labels, n_rows, own.task if own else "auto")
    if isinstance(getattr(model, "kernel_", None), PrecomputedKernel):
        return target
    # The table may have more columns, which say nothing of what the model took for copies.
    groups = with_copies(read_groups(names, n_rows), model.schema_.encode(features), target)
    return replace(target, groups=groups)


def _check_row_order(model: MapEstimator, features: pd.DataFrame | Matrix) -> None:
    """Warn if rows, placed afresh, land about as near to other rows' locations as to their own."""
    if isinstance(getattr(model, "kernel_", None), PrecomputedKernel):
        return
    some = subsample_rows(len(model.embedding_), _ROWS_CHECKED)
    placed, own = (
        np.asarray(model.transform(stream.rows_of(features, some))),
        model.embedding_[some],
    )
    apart = np.abs(placed[:, None] - own).max(axis=2)
    if len(some) >= 50 and np.mean(apart < np.diag(apart)[:, None]) > 0.42:
        errors.warn(
            "These rows do not land near their locations on the map. Check that the table holds "
            "the training rows, in the order in which they were fitted."
        )
