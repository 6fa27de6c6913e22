"""Learn about a table, and read its rows, without ever copying all of it."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from overstory.support.arrays import Array, Matrix
from overstory.tables.frames import NamedRows, coded_categories, column_names
from overstory.tables.schema import Schema, fit_schema
from overstory.tables.training import TrainingTable

_CHUNK_VALUES = 2**22
_MOST_CHUNK_ROWS = 16_384
#: A sparse table of up to this many columns is read in dense chunks.
_DENSE_WIDTH = 4096

#: Deleting more columns than this, one at a time, would cut a frame into too many blocks.
_MOST_DELETED = 32


def stays_sparse(table: pd.DataFrame | Matrix) -> bool:
    """Tell whether a table is sparse, and too wide to read in dense chunks."""
    return sparse.issparse(table) and table.shape[1] > _DENSE_WIDTH


def values_a_row(table: pd.DataFrame | Matrix) -> int:
    """Return how many numbers a row takes once it is read."""
    if isinstance(table, sparse.csr_array) and stays_sparse(table):
        return 2 * table.nnz // max(table.shape[0], 1) + 1
    if isinstance(table, pd.DataFrame) and len(table):
        first_row = table.iloc[0, np.flatnonzero(table.dtypes == np.dtype(object))]
        lists = [value for value in first_row if isinstance(value, list | np.ndarray)]
        return max(table.shape[1] + sum(map(len, lists)), 1)
    return max(table.shape[1], 1)


def chunk_rows(table: pd.DataFrame | Matrix) -> int:
    """Return how many rows to read at once."""
    return min(max(_CHUNK_VALUES // values_a_row(table), 256), _MOST_CHUNK_ROWS)


def rows_of(table: pd.DataFrame | Matrix, rows: Array | slice) -> pd.DataFrame | Matrix:
    if isinstance(table, pd.DataFrame):
        return table.iloc[rows]
    if isinstance(table, NamedRows):
        return table.of(table[rows], table.names, table.categories)
    return table[rows]


def without(table: pd.DataFrame | Matrix, names: list[str]) -> pd.DataFrame | Matrix:
    """Return the table less any of these columns that it has."""
    if isinstance(table, pd.DataFrame):
        if len(names) > _MOST_DELETED or table.columns.nlevels > 1:
            return table.drop(columns=names, errors="ignore")
        rest = table.copy(deep=False)  # Before pandas 3, `drop` copies every value.
        for name in table.columns.intersection(names):
            del rest[name]
        return rest
    all_names = column_names(table) or ()
    kept = [at for at, name in enumerate(all_names) if name not in names]
    if len(kept) == len(all_names):
        return table
    return NamedRows.of(table[:, kept], [all_names[at] for at in kept], coded_categories(table))


def take(table: pd.DataFrame | Matrix, rows: Array | slice) -> pd.DataFrame | Matrix:
    """As `rows_of`, but narrow sparse rows come dense."""
    taken = rows_of(table, rows)
    if not isinstance(taken, sparse.csr_array) or stays_sparse(table):
        return taken
    names = column_names(taken)
    dense = taken.toarray()
    return dense if names is None else pd.DataFrame(dense, columns=list(names))


def summarise(training: TrainingTable) -> tuple[Schema, Matrix]:
    """Return a table's schema, and encoded rows that show the spread of every column.

    Of a long array, those are a sample, with each column's least and greatest values added.
    """
    table = training.rows
    n_rows = table.shape[0]
    size = chunk_rows(table)
    if isinstance(table, pd.DataFrame) or (n_rows <= size and not sparse.issparse(table)):
        return training.taught or training.encoded
    if n_rows <= size:
        return fit_schema(take(table, slice(None)))

    unnamed = sparse.csr_array(table) if isinstance(table, NamedRows) else table
    low, high = np.full((2, table.shape[1]), np.nan)
    n_missing = np.zeros(table.shape[1], int)
    for start in range(0, n_rows, size):
        chunk = take(unnamed, slice(start, start + size))
        if isinstance(chunk, np.ndarray):
            low = np.fmin(low, np.fmin.reduce(chunk))
            high = np.fmax(high, np.fmax.reduce(chunk))
            n_missing += np.isnan(chunk).sum(axis=0)
        else:
            low = np.fmin(low, chunk.min(axis=0).toarray().ravel())
            high = np.fmax(high, chunk.max(axis=0).toarray().ravel())
            n_missing[chunk.indices[np.isnan(chunk.data)]] += 1
    sample = take(unnamed, np.sort(np.random.default_rng(0).choice(n_rows, size, replace=False)))
    # The third row tells the schema which columns have missing values.
    extremes = np.array([low, high, np.where(n_missing > 0, np.nan, low)])
    stack = sparse.vstack if stays_sparse(table) else np.vstack
    schema, matrix = fit_schema(stack([sample, extremes]))
    if (names := column_names(table)) is not None:
        schema = schema.named(names)
    counts = {
        column.name: int(n_missing[column.position])
        for column in schema.columns
        if n_missing[column.position]
    }
    return replace(schema, missing_counts=counts), matrix
