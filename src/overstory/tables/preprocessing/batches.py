"""Remove the shift that each batch, such as a plate or a site, gives to all its rows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from overstory.errors import InputError, warn
from overstory.store.records import stored
from overstory.store.shapes import Sizes
from overstory.support.arrays import Array, Matrix
from overstory.tables.columns.recognising import CONSTANT, EMPTY
from overstory.tables.schema import Schema

#: With fewer rows than this on average, centring a batch removes much of its rows' own values.
_FEWEST_ROWS = 5


@stored("BatchShifts", "name column shifts")
@dataclass(frozen=True)
class BatchShifts:
    """`column` of the matrix has each row's batch, and `shifts` a row for each of its levels.

    The last row is for the rows that name no batch.
    """

    name: str
    column: int
    shifts: Array

    def removed(self, points: Matrix, matrix: Matrix) -> Array:
        """Return the points of some rows less their batches' shifts. A new batch has none."""
        codes = batch_codes(matrix, self.column)
        least = -1 if self.shifts[-1].any() else 0
        is_known = (codes >= least) & (codes < len(self.shifts) - 1)
        if not is_known.all():
            warn(
                f"Some rows have a '{self.name}' that the map has not seen, or none. Their batch's "
                "shift is not known, so it was not removed. Map all the rows together instead."
            )
        shifted = np.array(points if isinstance(points, np.ndarray) else points.toarray())
        shifted[is_known] -= self.shifts[codes[is_known]].astype(shifted.dtype)
        return shifted

    def check_against(self, sizes: Sizes, schema: Schema, n_axes: int) -> None:
        sizes.positions(np.array(self.column), schema.width)
        sizes.array(self.shifts, "float", "batches", n_axes)


def batch_codes(matrix: Matrix, column: int) -> Array:
    """Return each row's position among the batches: -1 if it names none, and -2 for a new one."""
    codes = matrix[:, [column]]
    codes = codes if isinstance(codes, np.ndarray) else codes.toarray()
    return np.nan_to_num(codes[:, 0], nan=-2).astype(int)


def batch_column(schema: Schema, name: str | None, n_rows: int) -> int | None:
    """Return where the matrix has the batches, or None if there is no shift to remove."""
    if name is None:
        return None
    if schema.left_out.get(name) in (CONSTANT, EMPTY):
        warn(f"All the rows have the same '{name}', so there is no batch's shift to remove.")
        return None
    n_batches = len(schema.levels[name])
    if n_rows < _FEWEST_ROWS * n_batches:
        raise InputError(
            f"'{name}' has {n_batches:,} different values in {n_rows:,} rows, which is too many "
            "for batches. Name a column that many rows share, such as a plate."
        )
    if schema.width == 1:
        raise InputError(f"There is nothing to map: no column varies but the batch, '{name}'.")
    return [column.name for column in schema.columns].index(name)


def fit_batch_shifts(
    schema: Schema, matrix: Matrix, column: int, to_points: Callable[[Matrix], Matrix]
) -> BatchShifts:
    """Return how far each batch's mean is from that of all the rows."""
    name = schema.columns[column].name
    n_batches = len(schema.levels[name]) + 1
    codes = batch_codes(matrix, column) % n_batches

    def sums_of(rows: slice) -> Array:
        count = rows.stop - rows.start
        members = sparse.csr_array(
            (np.ones(count), (codes[rows], np.arange(count))), (n_batches, count)
        )
        sums = members @ to_points(matrix[rows])
        return sums if isinstance(sums, np.ndarray) else sums.toarray()

    sums = sum(sums_of(slice(at, min(at + 4096, len(codes)))) for at in range(0, len(codes), 4096))
    counts = np.bincount(codes, minlength=n_batches)[:, None]
    means = sums / np.maximum(counts, 1)
    shifts = np.where(counts > 0, means - np.sum(sums, axis=0) / len(codes), 0)
    return BatchShifts(name, column, shifts)
