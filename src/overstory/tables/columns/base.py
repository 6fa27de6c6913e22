"""Decide what one column of a frame is, and turn it into numbers."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from pandas.api import types

from overstory.errors import InputError
from overstory.support.arrays import Array
from overstory.tables import limits
from overstory.tables.columns import dates, vectors
from overstory.tables.columns.identifiers import (
    FREE_TEXT,
    STORED_INDEX,
    is_identifier_name,
    is_index_name,
    names_rows,
    whole_number_role,
)

EMPTY = "empty"
CONSTANT = "constant"

_NUMBER_OBJECTS = {"integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty"}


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
    #: In a column of vectors, their length, and which of their numbers this variable is.
    width: int = 0
    element: int | None = None

    @property
    def source(self) -> str:
        """The name of the table's column."""
        return self.name if self.element is None else self.name.rpartition("[")[0]

    def variables(self) -> list["Column"]:
        """Return the column itself or, if it holds vectors, one for each of their numbers."""
        return [
            replace(self, name=vectors.element_name(self.name, at), element=at)
            for at in range(self.width)
        ] or [self]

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


def recognise(
    name: str, position: int, values: pd.Series, in_index: bool = False, keep: bool = False
) -> Column | str:
    """Return how to encode a column, or the reason to leave it out.

    `in_index` says that its file stored it as an index. With `keep`, it is never left out.
    """
    role = _by_content(name, position, values, keep)
    chosen = keep or values.dtype.kind == "f" or isinstance(values.dtype, pd.CategoricalDtype)
    if isinstance(role, Column) and (in_index or is_index_name(name)) and not chosen:
        return STORED_INDEX
    return role


def _by_content(name: str, position: int, values: pd.Series, keep: bool) -> Column | str:
    dtype = values.dtype
    if types.is_complex_dtype(dtype):
        raise InputError(f"Complex data not supported: column '{name}'.")
    # One missing value makes pandas hold whole numbers as floats.
    may_be_whole = types.is_integer_dtype(dtype) or (
        dtype == np.float64 and is_identifier_name(name) and values.hasnans
    )
    if may_be_whole and not (keep or isinstance(dtype, pd.SparseDtype)):
        return whole_number_role(name, values) or Column(name, position)
    if types.is_numeric_dtype(dtype) or types.is_timedelta64_dtype(dtype):
        return Column(name, position)
    if isinstance(dtype, pd.CategoricalDtype):
        return _category(name, position, _levels(values))
    if width := vectors.width_of(values):
        return Column(name, position, width=width)
    content = types.infer_dtype(values, skipna=True)
    if content in _NUMBER_OBJECTS:
        return Column(name, position)
    if types.is_datetime64_any_dtype(dtype) or content in ("date", "datetime"):
        return Column(name, position, "date")
    if content == "string" and (form := dates.find_format(values)):
        return Column(name, position, "date", date_format=form)
    levels = _levels(values)
    with limits.of_table():
        limits.require_field(len(max(levels, key=len).encode(errors="replace")), f"of '{name}'")
    if not keep and names_rows(FREE_TEXT, len(levels), values.count()):
        return FREE_TEXT
    return _category(name, position, levels)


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
