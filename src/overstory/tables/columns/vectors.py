"""Columns in which every value is a vector of numbers, such as an embedding."""

import re
from typing import Any

import numpy as np
import pandas as pd

from overstory.errors import InputError
from overstory.support.arrays import Array

#: Shorter lists, written as text, may as well be codes. Shorter vectors are not directions.
FEWEST_ELEMENTS = 4
_ELEMENT = re.compile(r"(.*)\[(\d+)\]", re.DOTALL)


def element_name(column: str, element: int) -> str:
    return f"{column}[{element}]"


def split_name(name: str) -> tuple[str, int] | None:
    """Return the column and the position that `element_name` joined, if it could have."""
    found = _ELEMENT.fullmatch(name)
    return (found[1], int(found[2])) if found else None


def width_of(values: pd.Series) -> int | None:
    """Return the length of a column's vectors, or None unless it has vectors of one length."""
    if values.dtype.kind not in "OU" or isinstance(values.dtype, pd.CategoricalDtype):
        return None
    first = next((one for one in values if not _is_missing(one)), None)
    width = len(_as_vector(first))
    if width < (FEWEST_ELEMENTS if isinstance(first, str) else 1):
        return None
    fitting = [len(_as_vector(one)) == width for one in values if not _is_missing(one)]
    if width >= FEWEST_ELEMENTS and 0.9 < np.mean(fitting) < 1:
        stacked(values, width)  # one is meant, and this says which row spoils it
    return width if all(fitting) else None


def stacked(values: pd.Series, width: int) -> Array:
    """Return rows x elements. A missing vector is missing in each."""
    matrix = np.full((len(values), width), np.nan)
    for row, one in enumerate(values):
        if _is_missing(one):
            continue
        if len(vector := _as_vector(one)) != width:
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
            return np.array(
                re.sub("null|None", "nan", value[1:-1]).replace(",", " ").split(), float
            )
        if isinstance(value, list | tuple | np.ndarray):
            vector = np.asarray(value)
            if vector.dtype.kind == "O" and not any(isinstance(one, str) for one in vector):
                vector = vector.astype(float)
            if vector.ndim == 1 and vector.dtype.kind in "biuf":
                return vector
    except (TypeError, ValueError):
        pass
    return np.empty(0)
