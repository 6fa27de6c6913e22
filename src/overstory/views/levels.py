"""The values of a column as categories, in the order in which a person would list them."""

import re

import numpy as np
import pandas as pd
from pandas.api import types

from overstory.support.arrays import Array
from overstory.tables.columns.durations import as_seconds
from overstory.tables.columns.levels import level_name

#: A quantity with no more values than this is shown as ordered categories.
FEW_NUMBERS = 6
#: More levels than this are left in the order of their characters, which is quicker.
_MOST_REORDERED = 5000


def as_numbers(values: pd.Series) -> pd.Series:
    """Turn durations, times of day and decimals into plain numbers. Other columns pass through."""
    if types.infer_dtype(values) == "time":
        return pd.Series(as_seconds(values), values.index, name=values.name)
    if types.is_timedelta64_dtype(values.dtype):
        return values.dt.total_seconds()
    return values.astype(float) if types.infer_dtype(values) == "decimal" else values


def sorted_levels(values: pd.Series) -> tuple[Array, pd.Index]:
    """Return each value's position among the levels, or -1 for a missing value, and the levels."""
    if values.dtype == object or isinstance(values.dtype, pd.ArrowDtype):
        values = values.astype(object).map(level_name, na_action="ignore")
    codes, names = pd.factorize(values, sort=True)
    if types.infer_dtype(names) == "string" and 0 < len(names) <= _MOST_REORDERED:
        order = np.array(sorted(range(len(names)), key=lambda at: _reading_order(names[at])))
        codes = np.where(codes < 0, -1, order.argsort()[codes])
        names = names[order]
    return codes, names


def _reading_order(name: str) -> list[str]:
    """Sort day 2 before day 10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]
