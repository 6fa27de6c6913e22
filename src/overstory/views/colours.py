"""Turn a column into colours that colour-blind readers can tell apart."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api import types

from overstory.support.arrays import Array
from overstory.tables.columns import dates
from overstory.views.levels import FEW_NUMBERS, as_numbers, sorted_levels
from overstory.views.palette import CLASS_COLOURS, PALETTE, shade

#: Past the first ten colours, which are easy to tell apart, shapes help.
MARKERS = ("o", "^", "s")
GRADIENT = "viridis"


@dataclass(frozen=True)
class Level:
    """An entry of a legend, and the rows that it stands for."""

    label: str
    colour: str
    marker: str
    rows: Array
    #: False for the entries that stand for missing values, or for many rare levels at once.
    single: bool = True


@dataclass(frozen=True)
class Gradient:
    """Numbers on a scale that ignores the outer 1% at each end. Dates are days since 1970."""

    values: Array
    low: float
    high: float
    is_date: bool


def colouring(
    values: pd.Series, categorical: bool | None, missing_label: str
) -> tuple[list[Level], Gradient | None]:
    """Return the entries of a legend, and a scale if the column is a quantity."""
    is_missing = values.isna().to_numpy()
    missing = []
    if is_missing.any():
        rows = np.flatnonzero(is_missing)
        missing.append(Level(missing_label, "#999999", "x", rows, single=False))
    categorical = categorical or types.is_bool_dtype(values.dtype)
    is_date = values.dtype.kind == "M" or isinstance(values.dtype, pd.PeriodDtype)
    values = as_numbers(values)
    is_quantity = (is_date or types.is_numeric_dtype(values.dtype)) and not categorical
    if not is_quantity or (not is_date and values.nunique() <= FEW_NUMBERS):
        return _levels(values, is_quantity) + missing, None

    if is_date:
        numbers = dates.as_days(dates.parse(values, None))
    else:
        numbers = values.to_numpy(float, na_value=np.nan)
    low, high = np.nanquantile(numbers, [0.01, 0.99], method="nearest")
    if low == high:
        low, high = np.nanmin(numbers), np.nanmax(numbers)
    return missing, Gradient(numbers, low, high, is_date)


def _levels(values: pd.Series, ordered: bool) -> list[Level]:
    """Give the commonest values a colour each, and fold the rest into one grey entry."""
    codes, names = sorted_levels(values)
    counts = np.bincount(codes[codes >= 0], minlength=len(names))
    shown = np.sort(np.argsort(-counts, kind="stable")[: len(CLASS_COLOURS)])
    colours = list(CLASS_COLOURS)
    if ordered and len(shown) > 2:
        colours = [shade(at / (len(shown) - 1)) for at in range(len(shown))]
    levels = [
        Level(
            _label(names[code]),
            colours[at],
            MARKERS[at // len(PALETTE)],
            np.flatnonzero(codes == code),
        )
        for at, code in enumerate(shown)
    ]
    if len(shown) < len(names):
        rest = np.flatnonzero((codes >= 0) & ~np.isin(codes, shown))
        label = f"{len(names) - len(shown):,} others"
        levels.append(Level(label, "#C8C8C8", "o", rest, single=False))
    return levels


def _label(name: object) -> str:
    return f"{name:.12g}" if isinstance(name, float) else str(name)
