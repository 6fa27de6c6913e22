"""Read the arguments of `overstory.failures`, each of which may come in several forms."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any, Protocol, runtime_checkable

import narwhals
import numpy as np
import pandas as pd
from sklearn.base import is_classifier, is_regressor

from overstory.errors import InputError, listing
from overstory.support.arrays import Matrix, Table
from overstory.tables import stream
from overstory.tables.blocks import asks_for_blocks, block_names
from overstory.tables.frames import (
    Columns,
    as_table,
    collected,
    column_names,
    labelled,
    names_or_positions,
)
from overstory.tables.groups import read_groups
from overstory.tables.names import distinct_names
from overstory.tables.targets.base import Task
from overstory.tables.targets.pairing import warn_of_order
from overstory.tables.targets.reading import as_labels, as_series
from overstory.workflow.dataset import Dataset
from overstory.workflow.failures.errors import Errors, compare
from overstory.workflow.roles import find_column


@runtime_checkable
class _Model(Protocol):
    def predict(self, X: Any) -> Any: ...


def read_arguments(
    model: Any, X: Table, y: Any, groups: Any, leave_out: Collection[str], task: Task
) -> tuple[Dataset, Errors]:
    """Return the table, with the true and predicted values among its columns, and the errors."""
    if any(type(value).__module__.startswith("dask") for value in (model, X, y, groups)):
        raise InputError(
            "failures needs its rows in memory, and does not take Dask. Call .compute() first, "
            "on a sample if the table is large."
        )
    if task not in ("auto", "classification", "regression"):
        raise InputError(f"task is 'auto', 'classification' or 'regression', and not {task!r}.")
    X = collected(X)
    warn_of_order(X, y=y, model=model, groups=groups)
    table = _with_names(as_table(X))
    columns = Columns(table)
    labels = as_labels(_column_or_values(y, columns, "y"))
    if len(labels) != table.shape[0]:
        raise InputError(f"The table has {table.shape[0]:,} rows, and y has {len(labels):,}.")
    if asks_for_blocks(groups) and groups not in columns.names:
        groups = block_names(groups, len(labels))
    group_names = _column_or_values(groups, columns, "groups")
    read_groups(group_names, len(labels))  # This raises if they do not suit the table.
    group_names = None if groups is None else as_series(group_names)

    if isinstance(model, _Model):
        raw = as_labels(_predict(model, X, _held_in(columns, labels)))
        task = _task_of(model) if task == "auto" else task
    elif isinstance(model, str) or np.ndim(model):
        raw = as_labels(_column_or_values(model, columns, "model"))
    else:
        raise InputError(
            "model must be a fitted model with a predict method, its predictions, or the name of "
            f"a column that holds them. It is of type {type(model).__name__}."
        )
    errors = compare(labels, raw, task)

    outcomes = [(errors.target.name, labels, labels), ("prediction", raw, errors.predictions)]
    names, added = [], {}
    for title, given, values in outcomes:
        if held := _held_in(columns, given):
            names += held
        else:
            names.append(distinct_names([*columns.names, *names, title])[-1])
            added[names[-1]] = values.reset_index(drop=True)
    columns_with_outcomes = Columns(table, pd.DataFrame(added)) if added else columns
    hidden = [leave_out] if isinstance(leave_out, str) else list(leave_out)
    if unknown := set(hidden) - set(columns_with_outcomes.names):
        raise InputError(f"There is no column {listing(sorted(unknown))} to leave out.")
    data = Dataset(
        features=stream.without(table, [*names, *_held_in(columns, group_names)]),
        columns=columns_with_outcomes,
        labels=labels,
        target=errors.target,
        groups=group_names,
        hidden=hidden_with_outcomes(hidden, names),
        shown=[] if set(names) & set(hidden) else names,
    )
    return data, errors


def hidden_with_outcomes(hidden: list[str], outcomes: list[str]) -> list[str]:
    """Hide the true and the predicted values together, since each gives away the other."""
    return list(dict.fromkeys([*hidden, *outcomes])) if set(hidden) & set(outcomes) else hidden


def _with_names(table: pd.DataFrame | Matrix) -> pd.DataFrame | Matrix:
    """Name the columns, so that they keep their names when others are taken out."""
    names = names_or_positions(table)
    if isinstance(table, pd.DataFrame):
        return table.set_axis(list(names), axis=1)
    return table if column_names(table) else labelled(table, names)


def _column_or_values(given: Any, columns: Columns, argument: str) -> Any:
    return columns[find_column(given, columns.names, argument)] if isinstance(given, str) else given


def _held_in(columns: Columns, values: pd.Series | pd.DataFrame | None) -> list[str]:
    """Return the name of the table's column that these values are, in a list, if there is one."""
    if not isinstance(values, pd.Series) or values.name not in columns.names:
        return []
    return [values.name] if columns[values.name].equals(values.reset_index(drop=True)) else []


def _predict(model: Any, X: Table, target_names: list[str]) -> Any:
    """Give the model the columns that it learnt from, since the table may have others."""
    repeats_names = isinstance(X, pd.DataFrame) and X.columns.has_duplicates
    frame = None if repeats_names else narwhals.from_native(X, eager_only=True, pass_through=True)
    if isinstance(frame, narwhals.DataFrame):
        wanted = [name for name in frame.columns if name not in target_names]
        with suppress(AttributeError, TypeError):
            if set(learnt := list(model.feature_names_in_)) <= set(frame.columns):
                wanted = learnt
        if wanted != frame.columns:
            X = frame.select(wanted).to_native()
    try:
        return model.predict(X)
    except ValueError as error:
        raise InputError(f"The model could not predict these rows: {error}") from error


def _task_of(model: Any) -> Task:
    """Return the task that a scikit-learn model declares, or leave it to the labels."""
    with suppress(AttributeError):
        if is_classifier(model):
            return "classification"
        if is_regressor(model):
            return "regression"
    return "auto"
