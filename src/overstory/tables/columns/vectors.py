"""Columns in which every value is a vector of numbers, such as an embedding."""

import re
from typing import Any

import numpy as np
import pandas as pd

from overstory.errors import InputError
from overstory.support.arrays import Array

#: Shorter lists, written as strings, may as well be codes. Shorter vectors are not directions.
FEWEST_ELEMENTS = 4
_ELEMENT = re.compile(r"(.*)\[(\d+)\]", re.DOTALL)


def element_name(column: str, element: int) -> str:
    return f"{column}[{element}]"


def split_name(name: str) -> tuple[str, int] | None:
    """Return the column and the position that `element_name` joined, if it could have."""
    match = _ELEMENT.fullmatch(name)
    return (match[1], int(match[2])) if match else None


def width_of(values: pd.Series) -> int | None:
    """Return the length of a column's vectors, or None unless it has vectors of one length."""
    if values.dtype.kind not in "OU" or isinstance(values.dtype, pd.CategoricalDtype):
        return None
    first = next((value for value in values if not _is_missing(value)), None)
    width = len(_as_vector(first))
    if width < (FEWEST_ELEMENTS if isinstance(first, str) else 1):
        return None
    fitting = [len(_as_vector(value)) == width for value in values if not _is_missing(value)]
    if width >= FEWEST_ELEMENTS and 0.9 < np.mean(fitting) < 1:
        # Vectors are clearly meant, so this raises an error that describes the odd row.
        stacked(values, width)
    return width if all(fitting) else None


def stacked(values: pd.Series, width: int) -> Array:
    """Return rows x elements. A missing vector is missing in each."""
    matrix = np.full((len(values), width), np.nan)
    for row, value in enumerate(values):
        if _is_missing(value):
            continue
        if len(vector := _as_vector(value)) != width:
            raise InputError(
                f"Column '{values.name}' has vectors of {width:,} numbers, but one of its rows "
                f"has {len(vector):,}. Mend that row, or leave the column out."
            )
        matrix[row] = vector
    return matrix


def _is_missing(value: Any) -> bool:
    return value is None or value is pd.NA or (isinstance(value, float) and value != value)


def _as_vector(value: Any) -> Array:
    """Return a value's numbers, or none if it is anything but a flat list of them."""
    try:
        if isinstance(value, str) and value.startswith("[") and value.endswith("]"):
            items = re.sub("null|None", "nan", value[1:-1]).replace(",", " ").split()
            return np.array(items, float)
        if isinstance(value, list | tuple | np.ndarray):
            vector = np.asarray(value)
            if vector.dtype.kind == "O" and not any(isinstance(item, str) for item in vector):
                vector = vector.astype(float)
            if vector.ndim == 1 and vector.dtype.kind in "biuf":
                return vector
    except (TypeError, ValueError):
        pass
    return np.empty(0)
