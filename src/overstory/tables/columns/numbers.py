"""Columns of numbers. Booleans, durations and the elements of vectors are numbers too."""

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
    """A duration is encoded as seconds."""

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
        return f"{bound:.12g}"

    def round_values(self, low: float, high: float, near: float) -> Iterator[float]:
        magnitude = int(np.ceil(np.log10(max(abs(low), abs(high)))))
        for power in range(magnitude, magnitude - 13, -1):
            for step in (10.0**power, 0.5 * 10.0**power):
                below = np.floor(near / step)
                # Adding 0 turns -0 into 0.
                around = [float(f"{count * step:.12g}") + 0.0 for count in (below, below + 1)]
                yield from sorted(around, key=lambda value: abs(value - near))

    def _check_stored(self, sizes: Sizes) -> None:
        require(0 <= (self.element or 0) < max(self.width, 1), "an element")


def all_numbers(columns: Iterable[Column]) -> bool:
    """Tell whether a numeric array can hold all of these columns as they are."""
    return all(isinstance(column, NumberColumn) for column in columns)
