"""Raw counts, such as those of genes in cells: notice them, normalise them and reduce them.

Each row is scaled to the median total and logged. The most variable columns are kept, and their
leading principal components are the points.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from overstory.errors import InputError
from overstory.runtime.parallel import over_blocks
from overstory.store.records import stored
from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Array, Matrix, Sparse
from overstory.tables.columns.numbers import NumberColumn
from overstory.tables.encoding import columns_of
from overstory.tables.schema import Schema

_FEWEST_COLUMNS = 100
_VARIABLE_COLUMNS = 2000
_COMPONENTS = 30
_ROWS_JUDGED = 500
_ROWS_LEARNT = 10_000
_MEAN_BINS = 20


@stored("Counts", "counted total variable axes centre")
@dataclass(frozen=True)
class Counts:
    #: The matrix's columns that make up a row's total, and the total to which rows are scaled.
    counted: Array
    total: float
    #: The columns that are kept, their loadings on each component, and the components' means.
    variable: Array
    axes: Array
    centre: Array

    def logged(self, matrix: Matrix) -> Sparse:
        """Return the variable columns of some rows, normalised and logged."""
        return _logged(matrix, self.counted, self.total)[:, self.variable]

    def components(self, matrix: Matrix) -> Array:
        blocks = over_blocks(
            lambda rows: self.logged(matrix[rows]) @ self.axes, matrix.shape[0], 2048
        )
        return np.concatenate(blocks) - self.centre

    def check_against(self, sizes: Sizes, schema: Schema) -> None:
        require(0 < self.total < np.inf, "a total")
        sizes.positions(self.counted, schema.width, "counted")
        sizes.positions(self.variable, schema.width, "numeric")
        sizes.array(self.axes, "float", "numeric", "components")
        sizes.array(self.centre, "float", "components")

    def in_words(self) -> str:
        n_kept = len(self.variable)
        kept = f"all {n_kept:,}" if n_kept == len(self.counted) else f"the {n_kept:,} most variable"
        return (
            f"raw counts: each row is scaled to a total of {self.total:,.0f} and logged, and "
            f"{kept} columns are reduced to {self.axes.shape[1]} principal components"
        )


def _logged(matrix: Matrix, counted: Array, total: float) -> Sparse:
    counts = sparse.csr_array(matrix, dtype=float, copy=True)
    is_counted = np.zeros(counts.shape[1])
    is_counted[counted] = 1
    counts.data = np.nan_to_num(counts.data) * is_counted[counts.indices]
    if counts.data.min(initial=0) < 0:
        raise InputError("Counts cannot be negative. Give raw counts, as the map was learnt from.")
    totals = counts.sum(axis=1)
    counts.data *= np.repeat(total / np.where(totals > 0, totals, 1), np.diff(counts.indptr))
    np.log1p(counts.data, out=counts.data)
    return counts


def _sampled(n_rows: int, most: int) -> Array:
    return np.sort(np.random.default_rng(0).permutation(n_rows)[:most])


def plain_numbers(schema: Schema) -> Array:
    """Return the positions of the columns of numbers that the matrix holds as the table did."""
    is_number = [isinstance(column, NumberColumn) for column in schema.columns]
    return np.flatnonzero(is_number & (schema.offsets == 0) & (schema.scales == 1))


def count_columns(schema: Schema, matrix: Matrix) -> Array | None:
    """Return the columns that hold raw counts, or None if the table is not one of counts."""
    columns = plain_numbers(schema)
    if len(columns) < _FEWEST_COLUMNS or not _mostly_whole(matrix[:5]):
        return None
    sample = sparse.csc_array(
        columns_of(matrix[_sampled(matrix.shape[0], _ROWS_JUDGED)], columns), dtype=float
    )
    faults = sample.copy()
    faults.data = ~(sample.data >= 0) | (sample.data != np.round(sample.data))
    is_whole = faults.sum(axis=0) == 0
    # A few other columns, such as measures of quality, may stand beside the counts.
    if is_whole.sum() < 0.95 * schema.width:
        return None
    return columns[is_whole] if _vary_as_counts(sample[:, is_whole]) else None


def _mostly_whole(rows: Matrix) -> bool:
    values = rows if isinstance(rows, np.ndarray) else rows.data
    return bool(np.sum(values != np.round(values)) <= 0.1 * values.size)


def _vary_as_counts(sample: Sparse) -> bool:
    """Tell counts from other whole numbers: pixels, flags, ratings, genotypes and mixed tables."""
    means = sample.mean(axis=0)
    variances = sample.power(2).mean(axis=0) - means**2
    peaks = sample.max(axis=0).toarray().ravel()
    is_seen = peaks > 0
    if peaks.max() < 4 or sample.nnz > 0.999 * np.prod(sample.shape):
        return False
    # A scale has a ceiling that many columns reach, and counts have none.
    if np.mean(peaks[is_seen] >= 0.75 * peaks.max()) > 0.1:
        return False
    # A count's variance is at least its mean, and that of a flag or a rating is less.
    if np.mean(variances[is_seen] < 0.7 * means[is_seen]) > 0.1:
        return False
    # A column in other units, such as an income, would be most of each row's total.
    return bool(means.max() < 0.5 * means.sum())


def fit_counts(matrix: Matrix, counted: Array, batches: Array | None) -> Counts:
    """Learn the reduction. With each row's batch, it follows what varies within the batches."""
    rows = _sampled(matrix.shape[0], _ROWS_LEARNT)
    sample = sparse.csr_array(matrix[rows])
    totals = np.nan_to_num(sample[:, counted].sum(axis=1))
    if not (totals > 0).any():
        raise InputError("The scale 'counts' needs columns of counts, and every row's total is 0.")
    total = float(np.median(totals[totals > 0]))
    logged = _logged(sample, counted, total)
    groups = np.zeros(len(rows), int)
    if batches is not None:
        groups = np.unique(batches[rows], return_inverse=True)[1]
    variable = counted[_most_variable(logged[:, counted], groups)]
    values = logged[:, variable].astype(np.float32).toarray()
    mean = values.mean(axis=0)
    for group in range(groups.max() + 1):
        values[groups == group] -= values[groups == group].mean(axis=0)
    axes = _leading_axes(values)
    return Counts(counted, total, variable, axes, mean @ axes)


def _most_variable(logged: Sparse, groups: Array) -> Array:
    """Return, in order, the columns whose variance most exceeds that of others with their mean."""
    n_rows, n_columns = logged.shape
    members = sparse.csr_array((np.ones(n_rows), (groups, np.arange(n_rows))))
    group_sums = members @ logged
    between = (1 / np.bincount(groups)) @ group_sums.power(2)
    variances = (logged.power(2).sum(axis=0) - between) / n_rows
    excess = np.empty(n_columns)
    for alike in np.array_split(
        np.argsort(logged.mean(axis=0), kind="stable"), min(_MEAN_BINS, n_columns)
    ):
        excess[alike] = variances[alike] - np.median(variances[alike])
    return np.sort(np.argsort(-excess, kind="stable")[:_VARIABLE_COLUMNS])


def _leading_axes(centred: Array) -> Array:
    from sklearn.utils.extmath import randomized_svd

    count = min(_COMPONENTS, *centred.shape)
    return np.ascontiguousarray(randomized_svd(centred, count, random_state=0)[2].T, float)
