"""Warn of numbers, dates and durations that could not be read, and would become categories.

A column whose values hardly repeat is left out of a fit, and gets its warning then.
"""

from collections.abc import Collection

import pandas as pd
import pyarrow as pa

from overstory.files.values.marks import NA_VALUES
from overstory.tables.columns import unreadable
from overstory.tables.columns.identifiers import FREE_TEXT, names_rows

#: A few values, such as 5K and 10K, serve well as categories. So do more bands, such as 20-24.
_MOST_LEVELS = 8
_MOST_BANDS = 25
_WAYS_OUT = {
    unreadable.NUMBERS: "Write plain numbers, in one unit, to use it as numbers.",
    unreadable.DATES: "Write dates as 2024-03-27 to use it as time.",
    unreadable.DURATIONS: "Write them as 1:05:30 to use it as time.",
}


def as_categories(column: pd.Series, kinds: Collection[str]) -> str | None:
    """Return the end of a warning that starts with the name, if text looks like one of `kinds`."""
    like = _likeness(str(column.name), column.iloc[:: _step(len(column))].tolist(), kinds)
    if like is None:
        return None
    present = column[column.notna() & ~column.isin(NA_VALUES)]
    return _doubt(like, present.nunique(), len(present))


def as_categories_of_fields(
    name: str, distinct: pa.Array, row_positions: pa.ChunkedArray
) -> str | None:
    """As `as_categories`, for numbers and durations. Dates are read at a later stage."""
    if len(distinct) <= _MOST_LEVELS:
        return None
    spread = distinct.take(row_positions[:: _step(len(row_positions))]).to_pylist()
    like = _likeness(name, spread, (unreadable.NUMBERS, unreadable.DURATIONS))
    n_present = len(row_positions) - row_positions.null_count
    return None if like is None else _doubt(like, len(distinct), n_present)


def _step(n_rows: int) -> int:
    return max(n_rows // unreadable.VALUES_JUDGED, 1)


def _likeness(
    name: str, values: list[object], kinds: Collection[str]
) -> unreadable.Likeness | None:
    texts = [value for value in values if isinstance(value, str) and value not in NA_VALUES]
    if len(set(texts)) <= _MOST_LEVELS:
        return None
    like = unreadable.likeness(name, texts)
    if like is None or like.kind not in kinds:
        return None
    are_bands = 2 * sum(map(unreadable.is_range, texts)) > len(texts)
    return None if are_bands and len(set(texts)) <= _MOST_BANDS else like


def _doubt(like: unreadable.Likeness, n_distinct: int, n_present: int) -> str | None:
    if names_rows(FREE_TEXT, n_distinct, n_present):
        return None
    return (
        f"looks like {like.kind}, but was read as {n_distinct:,} categories, since "
        f"'{like.example}' could not be read. {_WAYS_OUT[like.kind]}"
    )
