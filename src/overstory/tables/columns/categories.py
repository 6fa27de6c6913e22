"""Columns of categories: values, usually words, that repeat."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from overstory.errors import InputError, listing, warn
from overstory.store.records import stored
from overstory.support.arrays import Array
from overstory.tables import limits
from overstory.tables.columns.base import Column
from overstory.tables.columns.levels import (
    distinct_values,
    positions_among,
    unclear_number,
)
from overstory.tables.columns.levels import level_name as level_name

#: The code of a missing value, which counts as one more level.
MISSING_CODE = -1


@stored("CategoryColumn", "name position levels ordered")
@dataclass(frozen=True)
class CategoryColumn(Column):
    """A value is encoded as its position in `levels`, and as NaN if training never saw it."""

    kind = "category"
    is_categorical = True

    levels: tuple[str, ...] = ()
    #: Whether the levels are in an order that means something, as those of `pandas.cut` are.
    ordered: bool = False

    @classmethod
    def of(cls, name: str, position: int, levels: list[str], ordered: bool = False) -> Self:
        if len(levels) > limits.LEVELS:
            raise InputError(
                f"Column '{name}' has {len(levels):,} categories, and the limit is "
                f"{limits.LEVELS:,}. Leave it out with --drop."
            )
        return cls(name, position, tuple(levels), ordered)

    @property
    def notice(self) -> str:
        return "Text used as categories"

    def for_rows(self, values: pd.Series) -> Self:
        return self.of(self.name, self.position, levels_of(values), is_ordered(values))

    def encode(self, values: pd.Series) -> Array:
        codes, seen = distinct_values(values)
        if unclear := unclear_number(self.levels, seen):
            warn(
                f"Column '{self.name}' held text in training, and now holds numbers. {unclear[0]} "
                f"could stand for any of {listing(unclear[1])}. Read the column as text, as with "
                "dtype=str in pandas.read_csv."
            )
        positions = positions_among(self.levels, seen).astype(float)
        return np.append(np.where(positions < 0, np.nan, positions), MISSING_CODE)[codes]

    def decode(self, numbers: Array) -> Array:
        codes = np.nan_to_num(numbers, nan=MISSING_CODE).clip(MISSING_CODE, len(self.levels))
        return np.array([*self.levels, None], object)[codes.astype(int)]


def levels_of(values: pd.Series) -> list[str]:
    """Return the levels that are present: in a categorical dtype's order, or else sorted.

    Ordered categories are all kept, since the order says much of one that no row has.
    """
    if isinstance(values.dtype, pd.CategoricalDtype):
        keeps_all = is_ordered(values) and len(values.cat.categories) <= limits.LEVELS
        kept = values if keeps_all else values.cat.remove_unused_categories()
        return list(dict.fromkeys(map(level_name, kept.cat.categories)))
    return sorted(set(map(level_name, distinct_values(values)[1])))


def is_ordered(values: pd.Series) -> bool:
    return isinstance(values.dtype, pd.CategoricalDtype) and bool(values.dtype.ordered)
