"""Decide what one column of a frame is, and turn it into numbers."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from pandas.api import types

from overstory.arrays import Array
from overstory.errors import InputError
from overstory.tables import dates, limits

EMPTY = "empty"
CONSTANT = "constant"
ROW_NUMBER = "row number"
IDENTIFIER = "identifier"
FREE_TEXT = "identifier or free text"

_IDENTIFIER_NAME = re.compile(r"(?i:(.*[ _.-])?(id|key|index)|unnamed: \d+)|.*[a-z](Id|ID)")
_NUMBER_OBJECTS = {"integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty"}
#: Below this many rows, being all different says nothing about a column.
_FEW = 10


@dataclass(frozen=True)
class Column:
    """How one variable becomes one column of numbers.

    A text column becomes the position of each value in `levels`. A missing value is one more
    level, -1, and a level that was not seen in training is NaN.
    """

    name: str
    position: int
    kind: Literal["number", "text", "date"] = "number"
    levels: tuple[str, ...] = ()
    date_format: str | None = None

    def encode(self, values: pd.Series) -> Array:
        if self.kind == "text":
            codes, seen = _factorize(values)
            known = pd.Index(self.levels, dtype=object).get_indexer(seen).astype(float)
            return np.append(np.where(known < 0, np.nan, known), -1)[codes]
        if self.kind == "date":
            parsed = dates.parse(values, self.date_format or "ISO8601")
            self._require_all(values, parsed, "dates")
            return dates.as_days(parsed)
        if types.is_timedelta64_dtype(values.dtype):
            values = values.dt.total_seconds()
        if not types.is_numeric_dtype(values.dtype):
            parsed = pd.to_numeric(values.astype(object), errors="coerce")
            self._require_all(values, parsed, "numbers")
            values = parsed
        return values.to_numpy(np.float64, na_value=np.nan)

    def _require_all(self, values: pd.Series, parsed: pd.Series, what: str) -> None:
        lost = values[parsed.isna().to_numpy() & values.notna().to_numpy()]
        if len(lost):
            raise InputError(
                f"Column '{self.name}' held {what} in training, and now holds '{lost.iloc[0]}'."
            )


def recognise(name: str, position: int, values: pd.Series) -> Column | str:
    """Return how to encode a column, or the reason to leave it out."""
    dtype = values.dtype
    if types.is_complex_dtype(dtype):
        raise InputError(f"Complex data not supported: column '{name}'.")
    if types.is_integer_dtype(dtype):
        return _whole_number_role(name, values) or Column(name, position)
    if types.is_numeric_dtype(dtype) or types.is_timedelta64_dtype(dtype):
        return Column(name, position)
    if isinstance(dtype, pd.CategoricalDtype):
        return _category(name, position, _levels(values))

    content = types.infer_dtype(values, skipna=True)
    if content in _NUMBER_OBJECTS:
        return Column(name, position)
    if types.is_datetime64_any_dtype(dtype) or content in ("date", "datetime"):
        return Column(name, position, "date")
    if content == "string" and (form := dates.find_format(values)):
        return Column(name, position, "date", date_format=form)

    levels, count = _levels(values), values.count()
    return (
        FREE_TEXT
        if names_rows(FREE_TEXT, len(levels), count)
        else _category(name, position, levels)
    )


def names_rows(reason: str, n_distinct: float, n_present: int) -> bool:
    """Tell whether so many distinct values make a column an `IDENTIFIER`, or `FREE_TEXT`."""
    if reason == IDENTIFIER:
        return n_distinct > 0.9 * n_present
    return n_distinct > max(2 * _FEW, n_present / 2) or n_distinct == n_present >= _FEW


def with_levels(column: Column, values: pd.Series) -> Column:
    """Return a text column with the levels that some of its rows have."""
    return _category(column.name, column.position, _levels(values))


def _levels(values: pd.Series) -> list[str]:
    if isinstance(values.dtype, pd.CategoricalDtype):
        present = values.cat.remove_unused_categories().cat.categories
        return list(dict.fromkeys(map(level_name, present)))
    return sorted(set(_factorize(values)[1]))


def _category(name: str, position: int, levels: list[str]) -> Column:
    if len(levels) > limits.LEVELS:
        raise InputError(
            f"Column '{name}' has {len(levels):,} categories, and the limit is {limits.LEVELS:,}. "
            "Leave it out with --drop."
        )
    return Column(name, position, "text", tuple(levels))


def _whole_number_role(name: str, values: pd.Series) -> str | None:
    if len(values) < _FEW or values.hasnans:
        return None
    numbers = values.to_numpy()
    if numbers[0] in (0, 1) and numbers[-1] == len(numbers) - 1 + int(numbers[0]):
        return ROW_NUMBER if (np.diff(numbers) == 1).all() else None
    if _IDENTIFIER_NAME.fullmatch(name) and names_rows(IDENTIFIER, values.nunique(), len(values)):
        return IDENTIFIER
    return None


def _factorize(values: pd.Series) -> tuple[Array, list[str]]:
    """Return each value's code, -1 for a missing value, and the text for which each code stands."""
    try:
        codes, seen = pd.factorize(values)
    except (TypeError, NotImplementedError):  # values such as lists cannot be hashed
        codes, seen = pd.factorize(values.astype(object).map(str, na_action="ignore"))
    return codes, [level_name(level) for level in seen]


def level_name(level: object) -> str:
    # One NaN makes pandas hold whole numbers as floats, and 3.0 must still be the level 3.
    return str(int(level)) if isinstance(level, float) and level.is_integer() else str(level)
