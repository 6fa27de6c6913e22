"""Columns of numbers. Booleans and the elements of vectors are numbers too."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api import types

from overstory.store.records import stored
from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Array
from overstory.tables.columns.base import Column, OrderedColumn


@stored("NumberColumn", "name position width element")
@dataclass(frozen=True)
class NumberColumn(OrderedColumn):
    """Older models hold durations as such a column, of seconds."""

    kind = "number"

    @property
    def notice(self) -> str | None:
        return "Vectors used as numbers" if self.width else None

    def encode(self, values: pd.Series) -> Array:
        if types.is_timedelta64_dtype(values.dtype):
            values = values.dt.total_seconds()
        if not types.is_numeric_dtype(values.dtype):
            parsed = pd.to_numeric(values.astype(object), errors="coerce")
            self._require_parsed(values, parsed, "numbers")
            values = parsed
        return values.to_numpy(np.float64, na_value=np.nan)

    def decode(self, numbers: Array) -> Array:
        return numbers

    def bound_text(self, bound: float) -> str:
        text = f"{bound:.12g}"
        return text if float(text) == bound else repr(float(bound)).removesuffix(".0")

    def round_values(self, low: float, high: float, near: float) -> Iterator[float]:
        return round_numbers(low, high, near)

    def _check_stored(self, sizes: Sizes) -> None:
        require(0 <= (self.element or 0) < max(self.width, 1), "an element")


def round_numbers(low: float, high: float, near: float) -> Iterator[float]:
    """Yield the multiples of 100, 50, 10, 5 and so on next to `near`, from the roundest on."""
    magnitude = int(np.ceil(np.log10(max(abs(low), abs(high)))))
    for power in range(magnitude, magnitude - 13, -1):
        for step in (10.0**power, 0.5 * 10.0**power):
            below = np.floor(near / step)
            # Adding 0 turns -0 into 0.
            around = [float(f"{count * step:.12g}") + 0.0 for count in (below, below + 1)]
            yield from sorted(around, key=lambda value: abs(value - near))


def is_single_precision(values: pd.Series) -> bool:
    """Tell whether a column holds floats of 32 bits or fewer."""
    dtype = values.dtype.subtype if isinstance(values.dtype, pd.SparseDtype) else values.dtype
    return bool(dtype.kind == "f" and dtype.itemsize < 8)


def all_numbers(columns: Iterable[Column]) -> bool:
    """Tell whether a numeric array can hold all of these columns as they are."""
    return all(isinstance(column, NumberColumn) for column in columns)
