"""How a query for `pandas.DataFrame.query` reaches a column, whatever its label and its dtype."""

import re
from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api import types

from overstory.tables.columns import dates, durations
from overstory.tables.columns.base import Column
from overstory.tables.columns.dates import DateColumn
from overstory.tables.columns.durations import DurationColumn
from overstory.tables.columns.levels import distinct_values
from overstory.tables.columns.numbers import NumberColumn

#: Every version of pandas reads these names in backticks. It takes the first few for its own.
_SAFE_NAME = re.compile(
    r"(?!(inf|Inf|True|False)$)[A-Za-z]([\w. %/+-]|\([\w %/]*\))*(?<! )", re.ASCII
)
_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_AS_STRINGS = ".map('{}'.format, na_action='ignore')"


class Access(NamedTuple):
    """Expressions for pandas that give a column."""

    #: The column as it is.
    values: str
    #: What is compared with a bound, or looked for in a list of levels.
    compared: str


def in_backticks(name: str) -> str:
    return "`{}`".format(name.replace("`", "``"))


def as_literal(value: object) -> object:
    """Return one of NumPy's values as Python's own."""
    return value.item() if isinstance(value, np.generic) else value


def literal(value: object) -> str:
    """Write a level. pandas takes a backtick for the start of a name, even inside a string."""
    return repr(as_literal(value)).replace("`", "\\u0060")


def are_literals(values: pd.Series) -> bool:
    """Tell whether a column's levels are all strings, all numbers or all booleans."""
    kind = types.infer_dtype(distinct_values(values)[1])
    return kind in ("string", "integer", "floating", "mixed-integer-float", "boolean", "empty")


def access_to(column: Column, values: pd.Series, labels: Sequence[Hashable], at: int) -> Access:
    """Return how to reach a column that has these values, and stands `at` a place in `labels`."""
    name = reference_to(labels, at)
    if column.kind == "text":
        return Access(name, name)
    if column.element is not None:
        if isinstance(durations.first_present(values), str):
            name += (
                ".str.replace('null|None', 'nan', regex=True).str.strip('[]')"
                ".str.replace(',', ' ').str.split()"
            )
        name += f".str.get({column.element}).astype('float64')"
        return Access(name, name)
    if isinstance(column, DateColumn):
        return Access(name, _as_times(name, column, values))
    if isinstance(column, DurationColumn):
        return Access(name, _as_seconds(name, values))
    if isinstance(column, NumberColumn):
        return Access(name, _as_numbers(name, values))
    return Access(name, name if are_literals(values) else name + _AS_STRINGS)


def reference_to(labels: Sequence[Hashable], at: int) -> str:
    """Return a way to name a column that the installed pandas understands.

    What it can read in backticks depends on its version and on Python's, so it is asked. A column
    that it cannot name at all is taken from the frame, which the caller must then call `df`.
    """
    label = labels[at]
    if list(labels).count(label) > 1:
        return f"@df.take([{at}], axis=1).squeeze(axis=1)"
    ticked = in_backticks(str(label))
    if isinstance(label, str) and _SAFE_NAME.fullmatch(label):
        return ticked
    if isinstance(label, int):  # One answer holds for all whole numbers.
        return ticked if _reaches("`1`", 1) else f"@df.get({label})"
    if _reaches(ticked, label):
        return ticked
    own_name = _own_name(label)
    if _reaches(own_name, label) and list(map(_own_name, labels)).count(own_name) == 1:
        return own_name
    return f"@df.get({literal(_plain(label))})"


def _plain(label: Hashable) -> Hashable:
    """Return a label that can be written as a literal. pandas finds a date by its string."""
    if isinstance(label, tuple):
        return tuple(map(_plain, label))
    label = label.item() if isinstance(label, np.number | np.bool_) else label
    return label if isinstance(label, str | int | float) else str(label)


def _own_name(label: Hashable) -> str:
    """Return the variable's name that pandas makes of a label."""
    try:
        from pandas.core.computation.parsing import clean_column_name

        return str(clean_column_name(label))
    except Exception:  # This is not part of pandas' public API, and its tokeniser may raise.
        return ""


@lru_cache(maxsize=1024, typed=True)
def _reaches(name: str, label: Hashable) -> bool:
    """Tell whether a name gives the column, even when it is repeated and strings follow it."""
    frame = pd.DataFrame([[7], [8]], columns=pd.Index([label], object, tupleize_cols=False))
    query = f"{name} in ['a', \"b\", 7] and {name}.notna()"
    try:
        return bool(frame.query(query, engine="python").index.tolist() == [0])
    except Exception:  # pandas raises many kinds of error for a query that it cannot read.
        return False


def _as_numbers(name: str, values: pd.Series) -> str:
    if values.dtype == np.float16:
        return f"{name}.astype('float32')"
    if isinstance(values.dtype, pd.SparseDtype):
        return f"{name}.sparse.to_dense()"
    if types.is_numeric_dtype(values.dtype) or types.infer_dtype(values) == "boolean":
        return name
    return f"{name}.astype('Float64').astype('float64')"


def _as_seconds(name: str, values: pd.Series) -> str:
    if values.dtype.kind == "m":
        return f"{name}.dt.total_seconds()"
    if types.is_numeric_dtype(values.dtype):
        return name
    if values.dtype.kind == "M":
        return f"{name}.sub({name}.dt.normalize()).dt.total_seconds()"
    texts = [str(value) for value in values.dropna().unique()]
    if any(text.count(":") == 1 or text[-1] in "Mm" for text in texts):
        times = f"@pd.to_datetime({name}, format='mixed')"
        return f"{times}.sub({times}.dt.normalize()).dt.total_seconds()"
    return f"{name}{_AS_STRINGS}.astype('timedelta64[ns]').dt.total_seconds()"


def _as_times(name: str, column: DateColumn, values: pd.Series) -> str:
    """Return an expression for times with no zone, on the clock in which the bound is given."""
    if isinstance(values.dtype, pd.PeriodDtype):
        return f"{name}.dt.start_time"
    first = durations.first_present(values)
    if isinstance(first, pd.Period):
        return f"{name}.astype('period[{first.freqstr}]').dt.start_time"
    if isinstance(first, str):
        if all(_DAY.fullmatch(str(text)) for text in values.dropna().unique()):
            return name  # These sort as their dates do.
        name = _parsed(name, column)
    elif column.zone and values.dtype.kind != "M":
        name = f"@pd.to_datetime({name}, utc=True)"
    elif values.dtype.kind != "M" or isinstance(values.dtype, pd.ArrowDtype):
        name += f".astype('datetime64[us{', UTC' if column.zone else ''}]')"
    return f"{name}.dt.tz_convert({column.zone!r}).dt.tz_localize(None)" if column.zone else name


def _parsed(name: str, column: DateColumn) -> str:
    if column.date_format == "quarter":
        return f"{name}.str.replace(' ', '').astype('period[Q]').dt.start_time"
    utc = ", utc=True" if column.zone else ""
    first, *others = (
        f"@pd.to_datetime({name}, format={form!r}, errors='coerce'{utc})"
        for form in dates.formats_in(column.date_format or "ISO8601")
    )
    return first + "".join(f".fillna({other})" for other in others)
