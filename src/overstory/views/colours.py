"""Turn a column into colours that colour-blind readers can tell apart."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex
from pandas.api import types

from overstory.arrays import Array
from overstory.tables import dates
from overstory.views.levels import FEW_NUMBERS, as_numbers, sorted_levels

# The palette of Okabe and Ito, then two of Paul Tol's muted colours.
PALETTE = (
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9"),
    *("#D55E00", "#332288", "#DDCC33", "#882255", "#222222"),
)
#: Past the palette, colours repeat under another shape.
MARKERS = ("o", "^", "s")
GRADIENT = "viridis"


@dataclass(frozen=True)
class Level:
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
    values: pd.Series, categorical: bool | None, missing_label: str, panel: int
) -> tuple[list[Level], Gradient | None]:
    """Return the entries of a legend, and a scale if the column is a quantity."""
    is_missing = values.isna().to_numpy()
    missing = (
        [Level(missing_label, "#999999", "x", np.flatnonzero(is_missing), False)]
        if is_missing.any()
        else []
    )
    is_date = types.is_datetime64_any_dtype(values.dtype)
    values = as_numbers(values)
    quantity = (is_date or types.is_numeric_dtype(values.dtype)) and not categorical
    if not quantity or (not is_date and values.nunique() <= FEW_NUMBERS):
        return _levels(values, quantity, panel) + missing, None

    numbers = (
        dates.as_days(dates.parse(values, None))
        if is_date
        else values.to_numpy(float, na_value=np.nan)
    )
    low, high = np.nanquantile(numbers, [0.01, 0.99], method="nearest")
    if low == high:
        low, high = np.nanmin(numbers), np.nanmax(numbers)
    return missing, Gradient(numbers, low, high, is_date)


def _levels(values: pd.Series, ordered: bool, panel: int) -> list[Level]:
    codes, names = sorted_levels(values)
    counts = np.bincount(codes[codes >= 0], minlength=len(names))
    room = len(PALETTE) * len(MARKERS)
    shown = np.sort(
        np.argsort(-counts, kind="stable")[: room if len(names) <= room else 2 * len(PALETTE) - 1]
    )
    # Each panel starts elsewhere in the palette, lest a colour seem to mean the same in all.
    colours = [PALETTE[(2 * panel + at) % len(PALETTE)] for at in range(len(shown))]
    if ordered and len(shown) > 2:
        colours = [
            to_hex(colour) for colour in colormaps[GRADIENT](np.linspace(0, 0.93, len(shown)))
        ]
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
        levels.append(Level(f"{len(names) - len(shown):,} others", "#C8C8C8", "o", rest, False))
    return levels


def _label(name: object) -> str:
    return f"{name:.12g}" if isinstance(name, float) else str(name)
