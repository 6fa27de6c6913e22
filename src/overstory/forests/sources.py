"""Trace the features that trees read back to the user's own columns."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from overstory.forests.ensemble import Ensemble
from overstory.forests.variables import Variables
from overstory.support.arrays import Array, Matrix, Table
from overstory.tables.columns import vectors
from overstory.tables.frames import names_or_positions
from overstory.tables.names import match_names
from overstory.tables.schema import PassthroughSchema, Schema


def columns_of(ensemble: Ensemble, schema: Schema) -> Variables:
    """Return the columns of a model's table, and the one from which each feature comes."""
    return grouped(sources_of(schema, ensemble.names), schema.names)


def grouped(sources: Sequence[str], names: Sequence[str]) -> Variables:
    """Return a table's columns, and after them any source that is none of them.

    Such a source mixes columns, as a principal component does. The columns that are no feature's
    source are then left out, since they may have had a part in it.
    """
    distinct = dict.fromkeys(sources)
    if not distinct.keys() <= set(names):
        names = [name for name in names if name in distinct]
    ordered = Variables.of([*names, *sources])
    return Variables(ordered.names, ordered.of_column[len(names) :], ordered.firsts)


def sources_of(schema: Schema, feature_names: Sequence[str]) -> list[str]:
    """Return the column behind each feature, or the feature's own name if none is known."""
    if not isinstance(schema, PassthroughSchema):
        return [schema.names[position] for position in schema.positions]
    matches = match_names(feature_names, schema.names)
    columns = set(schema.names)
    return [matches.get(name) or _named_in(name, columns) or name for name in feature_names]


def _named_in(feature: str, columns: set[str]) -> str | None:
    """Return the column in a name such as `scale__age`, `onehot__town_Ayr` or `vector[3]`."""
    if (element := vectors.split_name(feature)) is not None:
        feature = element[0]
    steps = feature.split("__")
    for first in range(len(steps)):
        words = "__".join(steps[first:]).split("_")
        for count in range(len(words), 0, -1):
            if (name := "_".join(words[:count])) in columns:
                return name
    return None


def traced(
    sources: list[str],
    feature_names: Sequence[str],
    encode: Callable[[Table], Matrix],
    rows: pd.DataFrame | Matrix,
) -> list[str]:
    """Return `sources`, corrected by which features change when the columns of `rows` do.

    For each binary digit of the columns' positions, those with a 1 are shuffled, and then those
    with a 0. A feature of one column changes in just one of each pair, which spells its position.
    """
    if not isinstance(rows, pd.DataFrame | np.ndarray):
        return sources
    names = names_or_positions(rows)
    before = encode(rows)
    positions = np.zeros(len(sources), int)
    varies = np.zeros(len(sources), bool)
    mixes = np.zeros(len(sources), bool)
    for digit in range(max(len(names) - 1, 1).bit_length()):
        has_digit = (np.arange(len(names)) >> digit) & 1 > 0
        with_ones = _changed(before, encode(_rolled(rows, has_digit)))
        with_zeros = _changed(before, encode(_rolled(rows, ~has_digit)))
        positions += with_ones.astype(int) << digit
        varies |= with_ones | with_zeros
        mixes |= with_ones & with_zeros
    corrected = list(sources)
    for at in np.flatnonzero(varies).tolist():
        if not mixes[at]:
            corrected[at] = names[positions[at]]
        else:
            name = feature_names[at]
            corrected[at] = f"feature {at + 1}" if name in names else name
    return corrected


def _rolled(rows: pd.DataFrame | Array, columns: Array) -> pd.DataFrame | Array:
    """Return the rows, each with the values of the one before it in a mask of columns."""
    earlier = np.roll(np.arange(len(rows)), 1)
    rolled = rows.copy()
    if isinstance(rolled, np.ndarray):
        rolled[:, columns] = rolled[earlier][:, columns]
        return rolled
    for at in np.flatnonzero(columns).tolist():
        rolled.isetitem(at, rolled.iloc[earlier, at].array)
    return rolled


def _changed(before: Matrix, after: Matrix) -> Array:
    return np.asarray((comparable(before) != comparable(after)).sum(axis=0) > 0)


def comparable(matrix: Matrix) -> Matrix:
    """Replace NaN, which is not equal to itself."""
    if isinstance(matrix, np.ndarray):
        return np.nan_to_num(matrix, nan=np.inf)
    return sparse.csr_array(
        (np.nan_to_num(matrix.data), matrix.indices, matrix.indptr), matrix.shape
    )
