"""What to divide each column by."""

from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from overstory.support.arrays import Array, Matrix
from overstory.tables.columns import vectors
from overstory.tables.columns.base import Column
from overstory.tables.columns.roles import roles_of
from overstory.tables.encoding import mostly_sparse

Scale: TypeAlias = Literal["auto", "range", "standard", "none"]

#: A value this many central ranges (1% to 99%) beyond the rest does not set a column's scale.
_FENCE = 5
_ROWS_JUDGED = 200


def usual_scale(table: pd.DataFrame | Matrix) -> Scale:
    """Return "range", unless the columns are in one unit already, and that would undo it.

    So they are in sparse rows, in an embedding, and in rows that have been normalised.
    """
    if sparse.issparse(table):
        return "none"
    if mostly_sparse(table):
        return "auto"
    some = pd.DataFrame(table[:_ROWS_JUDGED])
    if any(vectors.width_of(one) for _, one in some.select_dtypes(exclude="number").items()):
        used = [one for one in roles_of(some).values() if isinstance(one, Column)]
        return "none" if len(used) == 1 else "range"
    numbers = some.loc[:, [dtype.kind == "f" for dtype in some.dtypes]].to_numpy(float, na_value=0)
    if 10 * numbers.shape[1] < 9 * max(some.shape[1], 10):
        return "range"
    with np.errstate(over="ignore"):
        lengths = np.linalg.norm(numbers[numbers.any(axis=1)], axis=1)
    return "none" if len(lengths) and np.allclose(lengths, 1, atol=0.01) else "range"


def dense_spreads(
    matrix: Array, sample: Array, numeric: Array, scale: Scale
) -> tuple[Array, Array]:
    """Return each column's median, and its range or standard deviation without wild values."""
    low, high = (
        reduce(matrix)[numeric].astype(float) for reduce in (np.fmin.reduce, np.fmax.reduce)
    )
    sample = np.sort(sample, axis=0).astype(float)
    count, columns = (~np.isnan(sample)).sum(axis=0), np.arange(len(numeric))
    tail = np.maximum(count // 100, count >= 20)
    bottom, medians, top = (sample[at, columns] for at in (tail, count // 2, count - 1 - tail))
    reach = np.where(top > bottom, _FENCE * (top - bottom), np.inf)
    wild = (low < bottom - reach) | (high > top + reach)
    sample[(sample < bottom - reach) | (sample > top + reach)] = np.nan
    medians = np.where(count > 0, medians, low)
    sample = np.where(np.isnan(sample), medians, sample)
    spreads = (
        sample.std(axis=0)
        if scale == "standard"
        else np.where(wild, np.ptp(sample, axis=0), high - low)
    )
    return medians, np.where(spreads > 0, spreads, np.where(high > low, high - low, 1))


def sparse_spreads(matrix: Matrix, scale: Scale) -> Array:
    matrix = sparse.csr_array(matrix, dtype=float)
    if scale == "standard":
        return np.sqrt(np.maximum(matrix.power(2).mean(axis=0) - matrix.mean(axis=0) ** 2, 1e-30))
    return np.maximum((matrix.max(axis=0) - matrix.min(axis=0)).toarray().ravel(), 1e-30)
