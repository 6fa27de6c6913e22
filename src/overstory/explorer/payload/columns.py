"""A table's columns as the page holds them, within its budget."""

from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from overstory.errors import InputError
from overstory.explanation.rules.queries import Access, access_to, in_backticks
from overstory.explorer.page import narrowest
from overstory.explorer.payload.texts import cut_to_fit
from overstory.support.arrays import Array
from overstory.tables.columns.base import Column
from overstory.tables.columns.categories import CategoryColumn, is_ordered, level_name
from overstory.tables.columns.dates import DateColumn
from overstory.tables.columns.displayed import RankColumn, as_displayed
from overstory.tables.columns.durations import DurationColumn
from overstory.tables.columns.numbers import NumberColumn
from overstory.tables.columns.offsets import offsets_of
from overstory.tables.columns.recognising import time_column
from overstory.tables.columns.text import TextColumn
from overstory.tables.frames import Columns
from overstory.views.levels import FEW_NUMBERS, as_numbers, sorted_levels

MOST_COLUMNS = 300
MOST_BYTES = 24_000_000
#: The columns of free text share this part of the bytes.
_TEXT_SHARE = 0.75
#: JavaScript's numbers hold integers exactly up to this.
_LARGEST_EXACT = 2**53
#: The types whose levels are numbers or booleans, and not strings.
_LITERALS = ("integer", "floating", "mixed-integer-float", "boolean")
_NUMBERS = _LITERALS[:-1]


def describe(
    name: str, values: pd.Series, categorical: bool = False, column: Column | None = None
) -> dict[str, Any]:
    """Return a number, a date, a duration, a category, or text whose values seldom repeat.

    Dates are in milliseconds on their own clock, and durations are in seconds. `column` says how
    the values are read, if that was settled on more rows than these.
    """
    column = column or _column_of(name, values, categorical)
    if isinstance(column, DateColumn):
        return {"name": name, "kind": "date", **_times(column, values)}
    if isinstance(column, DurationColumn):
        return {"name": name, "kind": "duration", **_scale(column.encode(values))}
    if isinstance(column, RankColumn):
        return {
            "name": name,
            "kind": "category",
            "values": narrowest(np.nan_to_num(column.encode(values), nan=-1)),
            "levels": list(column.levels),
            "literal": values.cat.categories.inferred_type in _LITERALS,
            "ordered": True,
            "ranked": True,
        }
    if isinstance(column, NumberColumn):
        values = as_numbers(values)
    if isinstance(values.dtype, pd.SparseDtype):
        values = values.sparse.to_dense()
    if values.dtype == object and types.infer_dtype(values) in _NUMBERS:
        values = pd.to_numeric(values)
    is_quantity = types.is_numeric_dtype(values.dtype) and not types.is_bool_dtype(values.dtype)
    is_quantity &= not categorical and not types.is_complex_dtype(values.dtype)
    # The first rows usually settle it, which spares counting a long column's values.
    if is_quantity and (values[:1000].nunique() > FEW_NUMBERS or values.nunique() > FEW_NUMBERS):
        numbers = values.to_numpy(float, na_value=np.nan)
        if not types.is_integer_dtype(values.dtype) or np.nanmax(np.abs(numbers)) < _LARGEST_EXACT:
            scale = _scale(numbers)
            if scale["values"].dtype == np.float32 and not _is_float32(values):
                scale["isWidened"] = True
            return {"name": name, "kind": "number", **scale}
    codes, levels = sorted_levels(values)
    is_literal = pd.Index(values.dropna()[:50].tolist()).inferred_type in _LITERALS
    repeats = categorical or len(levels) <= max(20, (codes >= 0).sum() / 2)
    return {
        "name": name,
        "kind": "category" if repeats else "text",
        "values": narrowest(codes),
        "levels": [level_name(level) for level in levels],
        "literal": is_literal,
        "ordered": bool(is_quantity and len(levels) > 2),
        **({"inOrder": True} if is_ordered(values) else {}),
    }


def _column_of(name: str, values: pd.Series, categorical: bool = False) -> Column:
    """Return a column of the kind that a rule would take these values for."""
    if values.dtype.kind in "biufc":
        return NumberColumn(name, 0)
    if isinstance(values.dtype, pd.CategoricalDtype):
        return as_displayed(CategoryColumn(name, 0), values)
    if values.dtype.kind == "M" or not categorical:
        with suppress(InputError):  # Dates that fit two orders are shown as they are written.
            if column := time_column(name, 0, values):
                return as_displayed(column, values)
    is_number = types.infer_dtype(values) in (*_NUMBERS, "decimal")
    return NumberColumn(name, 0) if is_number else CategoryColumn(name, 0)


def _for_pandas(table: Columns, column: Column, values: pd.Series) -> dict[str, Access]:
    """Return how a query for pandas reaches a column, unless its name in backticks will do."""
    access = access_to(column, values, *table.labels_around(column.name))
    return {} if set(access) == {in_backticks(column.name)} else {"pandas": access}


def _times(column: DateColumn, values: pd.Series) -> dict[str, Any]:
    """Return milliseconds on the clock of the column's zone, and the rows' offsets from UTC.

    Times with several offsets and no one zone are given in UTC, as their rules are.
    """
    instants = column.parsed(values)
    microseconds = instants.to_numpy("datetime64[us]").astype(np.int64)
    is_known = instants.notna().to_numpy()
    clock: dict[str, Any] = {"zone": column.zone} if column.zone else {}
    if column.zone and is_known.any():
        offsets = offsets_of(values, instants, column.zone)
        if column.zone != "UTC":
            microseconds += 1_000_000 * offsets.astype(np.int64)
        if column.zone != "UTC" or offsets.any():
            distinct = np.unique(offsets[is_known])
            clock["offsets"] = int(distinct[0]) if len(distinct) == 1 else narrowest(offsets)
    # Whole milliseconds stay exact, however far off the date is.
    milliseconds = microseconds // 1000 + microseconds % 1000 / 1000
    return clock | _scale(np.where(is_known, milliseconds, np.nan))


def _is_float32(values: pd.Series) -> bool:
    return bool(values.dtype.kind == "f" and values.dtype.itemsize <= 4)


def _scale(numbers: Array) -> dict[str, Any]:
    """Return the values, and the ends of a colour scale that ignores the outer 1% at each end."""
    finite = numbers[np.isfinite(numbers)]
    low, high = np.quantile(finite, [0.01, 0.99], method="nearest") if len(finite) else (0, 1)
    if low == high:
        low, high = finite.min(), finite.max()
    return {"values": narrowest(numbers), "low": float(low), "high": float(high)}


def within_budget(
    table: Columns,
    names: Iterable[str],
    rows: Array,
    class_columns: Collection[str],
    needed: Collection[str],
    prose: Collection[str] = (),
) -> dict[str, dict[str, Any]]:
    """Return the columns that fit, taking `names` in turn, and those `needed` in any case.

    The `class_columns` are held as categories, whatever their type. Those in `prose` are free
    text, which is cut short if it does not fit.
    """
    included: dict[str, dict[str, Any]] = {}
    bytes_left = MOST_BYTES
    n_refused = 0
    for name in names:
        values = table[name]
        is_class = name in class_columns
        role = TextColumn(name, 0) if name in prose else _column_of(name, values, is_class)
        values = values.iloc[rows]
        column = describe(name, values, is_class, role)
        column |= _for_pandas(table, role, values)
        if name in prose and "levels" in column:
            column |= {"kind": "text", "prose": True}
            column = cut_to_fit(column, int(_TEXT_SHARE * MOST_BYTES / len(prose)))
        size = sum(part.nbytes for part in column.values() if isinstance(part, np.ndarray))
        size += sum(len(level) + 3 for level in column.get("levels", ()))
        if size <= bytes_left or name in needed:
            included[name] = column
            bytes_left -= size
        else:
            n_refused += 1
        is_full = len(included) >= MOST_COLUMNS or n_refused >= 10
        if is_full and included.keys() >= set(needed):
            break
    return included
