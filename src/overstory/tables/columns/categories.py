"""Columns of categories: values, usually words, that repeat and have no order."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from overstory.errors import InputError
from overstory.store.records import stored
from overstory.support.arrays import Array
from overstory.tables import limits
from overstory.tables.columns.base import Column

#: The code of a missing value, which counts as one more level.
MISSING_CODE = -1


@stored("CategoryColumn", "name position levels")
@dataclass(frozen=True)
class CategoryColumn(Column):
    """A value is encoded as its position in `levels`, and as NaN if training never saw it."""

    kind = "category"
    is_categorical = True

    levels: tuple[str, ...] = ()

    @classmethod
    def of(cls, name: str, position: int, levels: list[str]) -> Self:
        if len(levels) > limits.LEVELS:
            raise InputError(
                f"Column '{name}' has {len(levels):,} categories, and the limit is "
                f"{limits.LEVELS:,}. Leave it out with --drop."
            )
        return cls(name, position, tuple(levels))

    @property
    def notice(self) -> str:
        return "Text used as categories"

    def for_rows(self, values: pd.Series) -> Self:
        return self.of(self.name, self.position, levels_of(values))

    def encode(self, values: pd.Series) -> Array:
        codes, seen = _factorize(values)
        positions = pd.Index(self.levels, dtype=object).get_indexer(seen).astype(float)
        return np.append(np.where(positions < 0, np.nan, positions), MISSING_CODE)[codes]

    def decode(self, numbers: Array) -> Array:
        codes = np.nan_to_num(numbers, nan=MISSING_CODE).clip(MISSING_CODE, len(self.levels))
        return np.array([*self.levels, None], object)[codes.astype(int)]


def levels_of(values: pd.Series) -> list[str]:
    """Return the levels that are present: in a categorical dtype's order, or else sorted."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        present = values.cat.remove_unused_categories().cat.categories
        return list(dict.fromkeys(map(level_name, present)))
    return sorted(set(_factorize(values)[1]))


def _factorize(values: pd.Series) -> tuple[Array, list[str]]:
    """Return each value's code, which is -1 if it is missing, and each code's level."""
    try:
        codes, seen = pd.factorize(values)
    except (TypeError, NotImplementedError):  # values such as lists cannot be hashed
        codes, seen = pd.factorize(values.astype(object).map(str, na_action="ignore"))
    return codes, [level_name(level) for level in seen]


def level_name(level: object) -> str:
    # One NaN makes pandas hold whole numbers as floats, and 3.0 must still be the level 3.
    return str(int(level)) if isinstance(level, float) and level.is_integer() else str(level)
