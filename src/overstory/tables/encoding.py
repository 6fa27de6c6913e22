"""Read a table's columns as numbers, at their full precision."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from overstory.errors import InputError, listing
from overstory.support.arrays import Array, Matrix, Sparse
from overstory.tables.columns.base import Column
from overstory.tables.columns.categories import MISSING_CODE
from overstory.tables.columns.numbers import all_numbers
from overstory.tables.frames import (
    Columns,
    NamedRows,
    coded_categories,
    is_sparse_column,
    names_or_positions,
)


def numbers_of(
    table: pd.DataFrame | Matrix,
    columns: Sequence[Column],
    positions: list[int],
    keep_sparse: bool = False,
) -> Matrix:
    """Return the columns at `positions`. With `keep_sparse`, a frame gives a sparse matrix."""
    if isinstance(table, np.ndarray) and not all_numbers(columns):
        table = pd.DataFrame(table)
    if not isinstance(table, pd.DataFrame):
        if any(column.width for column in columns):
            raise InputError("The model reads vectors or text. Pass the new rows as a frame.")
        recoded = _recoded(table, columns, positions)
        if positions != list(range(table.shape[1])):
            table = columns_of(table, positions)
        if isinstance(table, np.ndarray):
            return table
        return _with_columns(_canonical(table), recoded)
    series = [values for _, values in table.items()]
    stacked_vectors: dict[int, Array] = {}

    def encoded(column: Column, position: int) -> Array:
        if column.element is None:
            return column.encode(series[position])
        if position not in stacked_vectors:
            stacked_vectors[position] = column.elements(series[position])
        return stacked_vectors[position][:, column.element]

    if keep_sparse:
        entries = [_nonzero_entries(numbers) for numbers in map(encoded, columns, positions)]
        return _side_by_side(entries, len(table))
    values = np.empty((len(table), len(columns)), order="F")
    for at, (column, position) in enumerate(zip(columns, positions, strict=True)):
        values[:, at] = encoded(column, position)
    return values


def _recoded(table: Matrix, columns: Sequence[Column], positions: list[int]) -> dict[int, Array]:
    """Return the schema's codes for the categories that sparse rows hold under their own codes."""
    if not coded_categories(table):
        return {}
    names = names_or_positions(table)
    recoded = {}
    for at, (column, position) in enumerate(zip(columns, positions, strict=True)):
        if column.is_categorical:
            values = Columns(
                NamedRows.of(table[:, [position]], [names[position]], coded_categories(table))
            )
            # A sparse matrix holds no NaN, so a level that was never seen counts as missing.
            recoded[at] = np.nan_to_num(column.encode(values[names[position]]), nan=MISSING_CODE)
    return recoded


def _with_columns(matrix: Sparse, replacements: dict[int, Array]) -> Sparse:
    """Return a matrix with some of its columns replaced."""
    for at, values in replacements.items():
        changes = values - matrix[:, [at]].toarray()[:, 0]
        if len(rows := np.flatnonzero(changes)):
            entries = changes[rows], (rows, np.full(len(rows), at))
            matrix = _canonical(matrix + sparse.csr_array(entries, matrix.shape))
    return matrix


def mostly_sparse(table: pd.DataFrame | Matrix) -> bool:
    """Tell whether a frame has more sparse columns than dense ones."""
    return (
        isinstance(table, pd.DataFrame)
        and 2 * sum(map(is_sparse_column, table.dtypes)) > table.shape[1]
    )


def _nonzero_entries(values: Array) -> tuple[Array, Array]:
    rows = np.flatnonzero(values)
    return values[rows], rows


def _side_by_side(columns: list[tuple[Array, Array]], n_rows: int) -> Sparse:
    """Return a matrix, given each column's nonzero values and their rows."""
    values = np.concatenate([column_values for column_values, _ in columns])
    rows = np.concatenate([column_rows for _, column_rows in columns])
    starts = np.cumsum([0, *(len(column_rows) for _, column_rows in columns)])
    return sparse.csc_array((values, rows, starts), (n_rows, len(columns))).tocsr()


def columns_of(values: Matrix, positions: Any) -> Matrix:
    if isinstance(values, np.ndarray) and values.flags.c_contiguous:
        return values.take(positions, axis=1)  # indexing would turn it to the other order, slowly
    return values[:, positions]


def _canonical(matrix: Sparse) -> Sparse:
    """Return a float64 copy with sorted indices and no duplicate entries."""
    matrix = sparse.csr_array(matrix).astype(np.float64, copy=True)
    matrix.sum_duplicates()
    return matrix


def fill_missing(values: Matrix, fills: Array) -> Matrix:
    """Return the values, with each column's entry in `fills` for its NaN."""
    if isinstance(values, np.ndarray):
        return np.where(np.isnan(values), fills, values)
    missing = np.isnan(values.data)
    values.data[missing] = fills[values.indices[missing]]
    return values


def ranges_of(values: Matrix, columns: Sequence[Column]) -> tuple[Array, Array, Array]:
    """Return each column's least and greatest value, and count of NaN. Refuse infinities."""
    n_missing = np.zeros(len(columns), int)
    if values.shape[0] == 0:
        raise InputError("There are no rows.")
    if isinstance(values, np.ndarray):
        low = np.fmin.reduce(values).astype(float)
        high = np.fmax.reduce(values).astype(float)
        if values.dtype.kind == "f" and values.size and np.isnan(values.max()):
            n_missing = np.isnan(values).sum(axis=0)
    else:
        if len(with_nan := values.indices[np.isnan(values.data)]):
            raise InputError(
                f"Column '{columns[with_nan[0]].name}' holds NaN, which a sparse matrix may not. "
                "Fill the missing values, or pass a dense array."
            )
        low = values.min(axis=0).toarray().ravel()
        high = values.max(axis=0).toarray().ravel()
    if len(infinite := np.flatnonzero(np.isinf(low) | np.isinf(high))):
        raise InputError(
            f"Infinity in {listing(columns[at].name for at in infinite.tolist())}. "
            "Replace it with a number or a missing value, or drop the column."
        )
    return low, high, n_missing
