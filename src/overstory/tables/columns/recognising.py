"""Decide which kind a frame's column is, or why to leave it out."""

import numpy as np
import pandas as pd
from pandas.api import types

from overstory.errors import InputError
from overstory.tables import limits
from overstory.tables.columns import dates, durations, vectors
from overstory.tables.columns.base import Column
from overstory.tables.columns.categories import CategoryColumn, is_ordered, levels_of
from overstory.tables.columns.dates import DateColumn
from overstory.tables.columns.identifiers import (
    FREE_TEXT,
    STORED_INDEX,
    are_rounded_identifiers,
    is_identifier_name,
    is_index_name,
    names_rows,
    whole_number_role,
)
from overstory.tables.columns.numbers import NumberColumn
from overstory.tables.columns.text import TextColumn
from overstory.tables.columns.unreadable import unreadable
from overstory.tables.texts.prose import is_prose

EMPTY = "empty"
CONSTANT = "constant"

#: More phrases than this are free text and not categories, however often they repeat.
_MOST_PHRASES = 100
_NUMBER_OBJECTS = {"integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty"}


def recognise(
    name: str,
    position: int,
    values: pd.Series,
    in_index: bool = False,
    keep: bool = False,
    text: bool = True,
) -> Column | str:
    """Return how to encode a column, or the reason to leave it out.

    `in_index` says that its file stored it as an index. With `keep`, it is never left out.
    Without `text`, it is never taken for free text.
    """
    role = _by_content(name, position, values, keep, text)
    is_wanted = keep or values.dtype.kind == "f" or isinstance(values.dtype, pd.CategoricalDtype)
    if isinstance(role, Column) and (in_index or is_index_name(name)) and not is_wanted:
        return STORED_INDEX
    return role


def _by_content(
    name: str, position: int, values: pd.Series, keep: bool, text: bool
) -> Column | str:
    """Return a column's role, as its dtype and its values show it."""
    dtype = values.dtype
    if types.is_complex_dtype(dtype):
        raise InputError(f"Complex data not supported: column '{name}'.")
    # One missing value makes pandas hold whole numbers as floats.
    may_be_whole = types.is_integer_dtype(dtype) or (
        dtype == np.float64
        and ((is_identifier_name(name) and values.hasnans) or are_rounded_identifiers(name, values))
    )
    if may_be_whole and not (keep or isinstance(dtype, pd.SparseDtype)):
        return whole_number_role(name, values) or NumberColumn(name, position)
    if types.is_numeric_dtype(dtype):
        return NumberColumn(name, position)
    if isinstance(dtype, pd.CategoricalDtype):
        return CategoryColumn.of(name, position, levels_of(values), is_ordered(values))
    if column := time_column(name, position, values):
        return column
    if width := vectors.width_of(values):
        return NumberColumn(name, position, width=width)
    if types.infer_dtype(values, skipna=True) in _NUMBER_OBJECTS:
        return NumberColumn(name, position)
    levels = levels_of(values)
    are_distinct = names_rows(FREE_TEXT, len(levels), values.count())
    are_many = are_distinct or len(levels) > _MOST_PHRASES
    unread = unreadable(values.rename(name)) if are_many else None
    text = text and not unread
    if text and are_many and is_prose(name, values):
        return TextColumn(name, position)
    if text and are_distinct and keep and _are_phrases(levels):
        return TextColumn(name, position)
    with limits.of_table():
        limits.require_field(len(max(levels, key=len).encode(errors="replace")), f"of '{name}'")
    if are_distinct and not keep:
        return unread or FREE_TEXT
    return CategoryColumn.of(name, position, levels)


def is_unreadable(reason: str) -> bool:
    """Tell whether a column was left out as unreadable. No other reason quotes a value."""
    return "'" in reason


def time_column(name: str, position: int, values: pd.Series) -> Column | None:
    """Return a column of dates, periods, durations or times of day, if that is what these are."""
    if kind := durations.kind_of(values):
        return kind(name, position)
    content = types.infer_dtype(values, skipna=True)
    if types.is_datetime64_any_dtype(values.dtype) or content in ("date", "datetime", "period"):
        return DateColumn(name, position, zone=dates.zone_of(values))
    if content == "string" and (form := dates.find_format(values)):
        return DateColumn(name, position, form, dates.zone_of(values))
    return None


def _are_phrases(levels: list[str]) -> bool:
    """Tell whether most values have three words or more, for which codes would say nothing."""
    return 2 * sum(len(level.split()) > 2 for level in levels) > len(levels)
