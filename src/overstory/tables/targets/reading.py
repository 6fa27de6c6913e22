"""Read a user's labels as a target, of whichever kind they are."""

from dataclasses import replace
from typing import Any

import narwhals
import numpy as np
import pandas as pd
from pandas.api import types

from overstory.errors import InputError, listing
from overstory.support.arrays import Array
from overstory.tables import limits
from overstory.tables.columns import dates
from overstory.tables.columns.unreadable import unreadable
from overstory.tables.frames import collected
from overstory.tables.schema import MIN_ROWS
from overstory.tables.targets.base import Target, Task
from overstory.tables.targets.classes import ClassTarget
from overstory.tables.targets.easing import Easing, easing_for
from overstory.tables.targets.numeric import NumericTarget
from overstory.tables.targets.outcomes import Outcome
from overstory.tables.targets.survival import SurvivalTarget

_FEW_CLASSES = 30
_MOST_TARGETS = 12
_ROWS_PER_CODE = 5


def read_target(y: Any, n_rows: int, task: Task = "auto") -> Target:
    """Return the target in `y`, which holds any others. Rows with a missing value have no label."""
    labels = as_labels(y)
    if isinstance(labels, pd.Series):
        return _read_column(labels, n_rows, task)
    if labels.shape[1] > _MOST_TARGETS:
        raise InputError(
            f"There are {labels.shape[1]:,} targets, and the limit is {_MOST_TARGETS}."
        )
    first, *others = (_read_column(column, n_rows, task) for _, column in labels.items())
    if len(names := [target.name for target in (first, *others)]) > len(set(names)):
        raise InputError(f"Each target needs a name of its own, and they are {listing(names)}.")
    return replace(first, others=tuple(others))


def read_plainly(y: Any, n_rows: int, task: Task) -> Target:
    """As `read_target`, for one column, whose numbers are taken and scored just as they are."""
    if not is_plain(labels := as_series(y)):
        raise InputError("This takes classes or numbers, and not times to an event.")
    target = read_target(labels, n_rows, task)
    return replace(target, easing=Easing()) if isinstance(target, NumericTarget) else target


def _read_column(column: pd.Series, n_rows: int, task: Task) -> Target:
    name = "y" if column.name in (None, "", 0) else str(column.name)
    if len(column) != n_rows:
        raise InputError(f"The table has {n_rows:,} rows, and target '{name}' has {len(column):,}.")
    labelled = column.notna().to_numpy()
    present = column[labelled].infer_objects()
    if len(present) < MIN_ROWS:
        raise InputError(
            f"A map needs at least {MIN_ROWS} rows with a label; '{name}' has {len(present)}."
        )
    if isinstance(present.iloc[0], Outcome):
        return SurvivalTarget.of(column)
    try:
        n_distinct = present.nunique()
    except TypeError:  # Lists, sets and arrays cannot be hashed.
        raise InputError(
            f"Target '{name}' holds several values in a row. Give each row one label, or make a "
            "column for each label and pass those as several targets."
        ) from None
    if n_distinct == 1:
        raise InputError(
            f"Target '{name}' has only one class, '{present.iloc[0]}', so there is nothing to "
            "learn. Choose a column that varies."
        )

    numbers = _as_numbers(present, name, forced=task == "regression")
    if numbers is not None and _is_regression(*np.unique(numbers, return_counts=True), task):
        return NumericTarget(name, labelled, numbers, easing=easing_for(numbers))
    if n_distinct == len(present) or n_distinct > max(_FEW_CLASSES, 0.75 * len(present)):
        if numbers is None and (reason := unreadable(present)):
            raise InputError(f"Target '{name}' holds {reason}. Convert it to plain numbers.")
        raise InputError(
            f"Target '{name}' has {n_distinct:,} different values in {len(present):,} rows, so it "
            "names rows and not classes. Choose a column whose values repeat, or one of numbers."
        )
    if n_distinct > limits.CLASSES:
        raise InputError(
            f"Target '{name}' has {n_distinct:,} classes, and the limit is {limits.CLASSES:,}. "
            "Merge the rare ones."
        )
    if types.infer_dtype(present).startswith("mixed"):
        present = present.astype(str)
    codes, classes = pd.factorize(present, sort=True)
    return ClassTarget(name, labelled, codes, np.asarray(classes))


def read_classes(y: Any, n_rows: int) -> ClassTarget:
    """As `read_target`, for labels that are classes whatever they look like."""
    target = read_plainly(y, n_rows, "classification")
    assert isinstance(target, ClassTarget)
    return target


def task_of(counts: pd.Series, task: Task) -> Task:
    """Return what `read_target` would find, given how often each label comes in a column."""
    numbers = _as_numbers(counts.index.to_series().infer_objects(), "y", task == "regression")
    if numbers is None:
        return "classification"
    order = np.argsort(numbers)
    is_quantity = _is_regression(numbers[order], counts.to_numpy()[order], task)
    return "regression" if is_quantity else "classification"


def as_series(y: Any) -> pd.Series:
    """Return one column of labels, from any container, as a pandas Series."""
    if not isinstance(labels := as_labels(y), pd.Series):
        raise InputError("The target must be one column, with a value for each row.")
    return labels


def is_plain(labels: pd.Series | pd.DataFrame) -> bool:
    """Tell whether labels are one column of classes or numbers."""
    return labels.ndim == 1 and not any(isinstance(x, Outcome) for x in labels.dropna().head(1))


def as_labels(y: Any) -> pd.Series | pd.DataFrame:
    """Return labels from any container as a Series or, if there are several columns, a frame."""
    if y is None:
        raise InputError("This method requires y to be passed, but the target y is None.")
    if not isinstance(y, pd.Series | pd.DataFrame):
        y = collected(y)
        wrapped = narwhals.from_native(y, eager_only=True, allow_series=True, pass_through=True)
        if isinstance(wrapped, narwhals.Series | narwhals.DataFrame):
            y = wrapped.to_pandas()
    if isinstance(y, pd.Series | pd.Categorical):
        return pd.Series(y)
    if not isinstance(y, pd.DataFrame):
        values = np.asarray(y, dtype=object if isinstance(y, list | tuple) else None)
        if values.dtype.names:
            raise InputError("For times to an event, pass overstory.survival(time, event).")
        y = pd.DataFrame(values) if values.ndim in (1, 2) else pd.DataFrame()
    if y.shape[1] == 0:
        raise InputError("The target must be one column, with a value for each row.")
    if y.shape[1] == 1:
        return y.iloc[:, 0]
    return y.add_prefix("y") if isinstance(y.columns, pd.RangeIndex) else y


def _as_numbers(present: pd.Series, name: str, forced: bool) -> Array | None:
    """Return the labels as numbers, or None if they are not numeric and that is not `forced`."""
    if types.is_datetime64_any_dtype(present.dtype):
        return dates.as_days(dates.parse(present, None))
    if types.is_timedelta64_dtype(present.dtype):
        present = present.dt.total_seconds()
    if types.is_complex_dtype(present.dtype):
        raise InputError(f"Complex data not supported: target '{name}'.")
    is_numeric = types.is_numeric_dtype(present.dtype)
    if not (forced or is_numeric or types.infer_dtype(present) == "decimal"):
        return None
    numbers = pd.to_numeric(present, errors="coerce").to_numpy(np.float64, na_value=np.nan)
    if not (finite := np.isfinite(numbers)).all():
        raise InputError(
            f"Target '{name}' holds '{present[~finite].iloc[0]}', which is not a finite number."
        )
    return numbers


def _is_regression(distinct: Array, counts: Array, task: Task) -> bool:
    """Tell whether sorted, distinct numbers are a quantity, and not codes for classes."""
    if task != "auto":
        return task == "regression"
    if len(distinct) == 2:
        return False
    if (distinct != distinct.round()).any():
        return True
    are_few = len(distinct) <= min(_FEW_CLASSES, counts.sum() / 2)
    if distinct[0] == -1:  # clustering's noise, or a row with no label
        distinct = distinct[1:]
        counts = counts[1:]
    are_consecutive = distinct[0] in (0, 1) and distinct[-1] - distinct[0] == len(distinct) - 1
    return not (are_few or (are_consecutive and counts.min() >= _ROWS_PER_CODE))
