"""Read a user's selection of rows, given as a mask or as positions."""

from typing import Any

import numpy as np
import pandas as pd

from overstory.errors import InputError
from overstory.support.arrays import Array


def as_mask(mask: Any, n_rows: int) -> Array:
    """Return a boolean mask, given a mask or positions."""
    is_nullable = isinstance(mask, pd.Series | pd.arrays.BooleanArray) and mask.dtype == "boolean"
    given = np.asarray(mask.fillna(False).astype(bool) if is_nullable else mask)
    if given.dtype == bool and given.shape == (n_rows,):
        return given
    if not _are_positions(given, n_rows):
        raise InputError(f"Give a mask of the {n_rows:,} rows, or positions among them.")
    if len(given) == n_rows > 2 and given.max() == 1:
        raise InputError(
            "These are 0s and 1s, which would be read as positions. Make them booleans."
        )
    return np.isin(np.arange(n_rows), given)


def _are_positions(values: Array, n_rows: int) -> bool:
    if values.ndim != 1:
        return False
    if values.size == 0:
        return True
    return values.dtype.kind in "iu" and values.min() >= 0 and values.max() < n_rows
