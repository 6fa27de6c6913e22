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

Scale: TypeAlias = Literal["auto", "robust", "range", "minmax", "standard", "counts", "none"]

#: A value this many central ranges (1% to 99%) beyond the rest does not set a column's scale.
_FENCE = 5
_ROWS_JUDGED = 200


def network_scale(table: pd.DataFrame | Matrix) -> Scale:
    """Return the command's scale for a network: "range", unless the columns share a unit.

    They share one in sparse rows, in an embedding, and in rows that have been normalised.
    """
    if sparse.issparse(table):
        return "none"
    if mostly_sparse(table):
        return "auto"
    head = pd.DataFrame(table[:_ROWS_JUDGED])
    if any(vectors.width_of(values) for _, values in head.select_dtypes(exclude="number").items()):
        used = [role for role in roles_of(head).values() if isinstance(role, Column)]
        return "none" if len(used) == 1 else "range"
    numbers = head.loc[:, [dtype.kind == "f" for dtype in head.dtypes]].to_numpy(float, na_value=0)
    if 10 * numbers.shape[1] < 9 * max(head.shape[1], 10):
        return "range"
    with np.errstate(over="ignore"):
        lengths = np.linalg.norm(numbers[numbers.any(axis=1)], axis=1)
    return "none" if len(lengths) and np.allclose(lengths, 1, atol=0.01) else "range"


def dense_spreads(
    matrix: Array, sample: Array, numeric: Array, scale: Scale
) -> tuple[Array, Array]:
    """Return each column's median, and its range or standard deviation.

    Far outliers count only for "minmax".
    """
    low = np.fmin.reduce(matrix)[numeric].astype(float)
    high = np.fmax.reduce(matrix)[numeric].astype(float)
    sample = np.sort(sample, axis=0).astype(float)
    count = (~np.isnan(sample)).sum(axis=0)
    columns = np.arange(len(numeric))
    tail = np.maximum(count // 100, count >= 20)
    bottom = sample[tail, columns]
    medians = sample[count // 2, columns]
    top = sample[count - 1 - tail, columns]
    reach = np.where(top > bottom, _FENCE * (top - bottom), np.inf)
    has_outliers = (low < bottom - reach) | (high > top + reach)
    sample[(sample < bottom - reach) | (sample > top + reach)] = np.nan
    medians = np.where(count > 0, medians, low)
    sample = np.where(np.isnan(sample), medians, sample)
    if scale == "standard":
        spreads = sample.std(axis=0)
    elif scale == "minmax":
        spreads = high - low
    else:
        spreads = np.where(has_outliers, np.ptp(sample, axis=0), high - low)
    return medians, np.where(spreads > 0, spreads, np.where(high > low, high - low, 1))


def sparse_spreads(matrix: Matrix, scale: Scale) -> Array:
    """Return each column's range or standard deviation, which is never 0."""
    matrix = sparse.csr_array(matrix, dtype=float)
    if scale == "standard":
        return np.sqrt(np.maximum(matrix.power(2).mean(axis=0) - matrix.mean(axis=0) ** 2, 1e-30))
    return np.maximum((matrix.max(axis=0) - matrix.min(axis=0)).toarray().ravel(), 1e-30)
