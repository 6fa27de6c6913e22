"""Weigh columns by the structure that they carry, so that those with none hardly shape a map."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from overstory.errors import InputError, listing
from overstory.support.arrays import Array
from overstory.tables.preprocessing.structure import measure_structure
from overstory.tables.schema import Schema

ColumnWeights: TypeAlias = Literal["auto"] | Mapping[Any, float] | pd.Series | None

#: A column with this share of structure counts in full.
_ENOUGH = 0.1
#: If no column has this share, none is favoured.
_LEAST = 0.05
#: A column with none keeps this much of its variance, so that it still parts rows that are equal
#: otherwise. However many there are, together they keep at most the second share of the others'.
_FLOOR = 0.02
_MOST_FOR_NOISE = 0.1
#: Near copies of one column together count as this many.
_COPIES_COUNTED = 2
#: Under this weight, a column is said to be set aside.
SET_ASIDE = 0.3


def structure_weights(
    sample: Array, is_categorical: Array, is_exempt: Array, merge_copies: bool
) -> Array | None:
    """Return what to multiply each column by, or None if there is no ground to favour any.

    `sample` is columns x rows. The exempt columns count in full. With `merge_copies`, near copies
    of a column share its weight.
    """
    structure = measure_structure(sample, is_categorical, _ENOUGH)
    if not structure.is_clear or structure.shares.max() < _LEAST:
        return None
    variances = np.minimum(structure.shares / min(_ENOUGH, structure.shares.max() / 2), 1)
    if merge_copies:
        variances /= np.maximum(structure.n_copies / _COPIES_COUNTED, 1)
    # Unrelated heaps multiply each other's groups, and would break up those of the linked columns.
    are_lone = structure.are_lone_heaps
    if 1 < are_lone.sum() <= variances[~are_lone].sum():
        variances[are_lone] /= are_lone.sum()
    variances[is_exempt] = 1
    n_floored = max(int(np.sum(variances < _FLOOR)), 1)
    floor = min(_FLOOR, _MOST_FOR_NOISE * variances.sum() / n_floored)
    variances = np.maximum(variances, floor)
    return None if np.ptp(variances) == 0 else np.sqrt(variances / variances.max())


def given_weights(schema: Schema, given: Mapping[Any, float] | pd.Series) -> Array:
    """Return the weight of each of the matrix's columns. One that the user does not name has 1."""
    by_name = {
        str(name) if schema.by_name or isinstance(name, str) else f"x{name}": weight
        for name, weight in given.items()
    }
    if unknown := [name for name in by_name if name not in schema.names]:
        raise InputError(
            f"column_weights names {listing(unknown)}, but the columns are "
            f"{listing(schema.names, 12)}."
        )
    if not all(
        isinstance(weight, Real) and 0 <= float(weight) < np.inf for weight in by_name.values()
    ):
        raise InputError("column_weights must hold finite numbers of 0 or more.")
    weights = np.array([by_name.get(column.source, 1) for column in schema.columns], float)
    if not weights.any():
        raise InputError("column_weights gives every column a weight of 0, so nothing is left.")
    return weights
