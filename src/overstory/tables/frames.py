"""Convert the containers in which users hold their rows to a frame, an array or a CSR array."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import narwhals
import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import check_array

from overstory.errors import InputError
from overstory.support.arrays import Matrix, Table
from overstory.tables.columns import vectors
from overstory.tables.columns.categories import level_name
from overstory.tables.names import distinct_names


class NamedRows(sparse.csr_array):
    """Sparse rows whose columns have names. Whatever SciPy derives from them has none."""

    names: tuple[str, ...] | None = None
    #: The levels of any column that holds a category's codes, with -1 for a missing value.
    categories: Mapping[str, tuple[str, ...]] = MappingProxyType({})

    @classmethod
    def of(
        cls,
        matrix: Any,
        names: Iterable[Any] | None,
        categories: Mapping[str, tuple[str, ...]] | None = None,
    ) -> "NamedRows":
        rows = cls(matrix)
        rows.names = None if names is None else tuple(distinct_names(map(str, names)))
        if categories:
            rows.categories = {
                name: levels for name, levels in categories.items() if name in (rows.names or ())
            }
        return rows


class FrameRows(NamedRows):
    """The rows of a frame of sparse columns. Every library reads an unstored value as 0."""


def is_sparse_column(dtype: Any) -> bool:
    return isinstance(dtype, pd.SparseDtype) and dtype.fill_value == 0


def labelled(matrix: Any, names: Iterable[Any]) -> pd.DataFrame | Matrix:
    """Return a matrix as a table whose columns have these names."""
    # AnnData may have left the matrix on disk, or with Dask.
    for load in ("to_memory", "compute"):
        if hasattr(matrix, load):
            matrix = getattr(matrix, load)()
    if sparse.issparse(matrix):
        return NamedRows.of(matrix, names)
    return pd.DataFrame(np.asarray(matrix), columns=distinct_names(map(str, names)), copy=False)


def is_anndata(X: Table) -> bool:
    return type(X).__name__ == "AnnData"


def collected(X: Any) -> Any:
    """Return a polars LazyFrame's rows, and anything else as it is."""
    return X.collect() if narwhals.dependencies.is_polars_lazyframe(X) else X


def foreign_frame(X: Any) -> pd.DataFrame | None:
    """Return a frame of another library, such as polars, as a pandas one. Otherwise return None."""
    frame = narwhals.from_native(collected(X), eager_only=True, pass_through=True)
    if not isinstance(frame, narwhals.DataFrame):
        return None
    for name, dtype in frame.schema.items():
        if dtype in (narwhals.Int128, narwhals.UInt128):  # Neither Arrow nor pandas has these.
            ends = (frame[name].min() or 0, frame[name].max() or 0)
            fits = max(map(abs, ends)) < 2**63
            frame = frame.with_columns(
                frame[name].cast(narwhals.Int64 if fits else narwhals.Float64)
            )
    return frame.to_pandas()


def as_table(X: Table) -> pd.DataFrame | Matrix:
    """Return a pandas frame, a numeric array or a CSR array, without copying where possible."""
    if isinstance(X, NamedRows):
        return X
    if isinstance(X, pd.DataFrame):
        all_sparse = X.shape[1] > 0 and all(map(is_sparse_column, X.dtypes))
        return FrameRows.of(X.sparse.to_coo(), column_names(X)) if all_sparse else X
    if is_anndata(X):
        return labelled(X.X, X.var_names)
    if (frame := foreign_frame(X)) is not None:
        return frame
    try:
        matrix = check_array(X, accept_sparse="csr", dtype=None, ensure_all_finite=False)
    except ValueError as error:
        if _is_one_column_of_strings(X):  # scikit-learn's message would quote every one of them.
            raise InputError(
                "Got one column of strings, where a table is needed. Pass a frame with that "
                "column, such as table[['text']] or pandas.DataFrame({'text': texts})."
            ) from None
        raise InputError(str(error)) from None
    if sparse.issparse(matrix):
        return sparse.csr_array(matrix)
    if matrix.dtype.kind in "biuf":
        return matrix
    # NumPy makes strings of the numbers in a list of mixed rows, unless it is asked for objects.
    return pd.DataFrame(np.asarray(X, dtype=object))


def _is_one_column_of_strings(X: object) -> bool:
    is_sequence = isinstance(X, list | tuple) or getattr(X, "ndim", None) == 1
    return is_sequence and isinstance(X, Iterable) and any(isinstance(each, str) for each in X)


def column_names(table: pd.DataFrame | Matrix) -> tuple[str, ...] | None:
    """Return the names by which columns are matched, or None if they go by position.

    Any label is a name, such as a year or a MultiIndex's pair, but for pandas' default of 0, 1, ...
    """
    if isinstance(table, pd.DataFrame):
        labels = table.columns
        if labels.inferred_type != "string" and labels.equals(pd.RangeIndex(len(labels))):
            return None
        return tuple(distinct_names(map(str, labels))) or None
    return table.names if isinstance(table, NamedRows) else None


def names_to_match(table: pd.DataFrame | Matrix, wanted: Sequence[str]) -> tuple[str, ...] | None:
    """As `column_names`, for rows that are to be matched to the `wanted` columns.

    Labels that are not strings, and that have nothing to do with the wanted words, go by position.
    """
    names = column_names(table)
    if not isinstance(table, pd.DataFrame) or any(isinstance(name, str) for name in table.columns):
        return names
    are_related = not set(wanted).isdisjoint(names or ()) or all(map(str.isdigit, wanted))
    return names if are_related else None


def names_or_positions(table: pd.DataFrame | Matrix) -> tuple[str, ...]:
    """Return the columns' names, or `x0`, `x1`, ... where they have none."""
    return column_names(table) or tuple(f"x{at}" for at in range(table.shape[1]))


def coded_categories(table: pd.DataFrame | Matrix) -> Mapping[str, tuple[str, ...]]:
    """Return the levels of the columns that a sparse table holds as codes."""
    return table.categories if isinstance(table, NamedRows) else {}


def with_category(
    table: pd.DataFrame | Matrix, name: str, values: pd.Series
) -> pd.DataFrame | Matrix:
    """Return a table in which the column `name` holds these values as a category."""
    names = list(names_or_positions(table))
    labels = values.astype(object).map(level_name, na_action="ignore").astype("category").array
    if not sparse.issparse(table):
        frame = pd.DataFrame(table, copy=False).set_axis(names, axis=1)
        frame.attrs = table.attrs if isinstance(table, pd.DataFrame) else {}
        frame[name] = labels
        return frame
    kept = [at for at, other_name in enumerate(names) if other_name != name]
    matrix = sparse.csr_array(table)
    matrix = matrix if len(kept) == len(names) else matrix[:, kept]
    codes = sparse.csr_array(labels.codes[:, None].astype(np.float32))
    categories = {**coded_categories(table), name: tuple(labels.categories)}
    return NamedRows.of(
        sparse.hstack([matrix, codes], "csr"), [*(names[at] for at in kept), name], categories
    )


def stack(first: pd.DataFrame | Matrix, second: pd.DataFrame | Matrix) -> pd.DataFrame | Matrix:
    """Return the rows of one table and then of another, matched by name where both have names."""
    if isinstance(first, pd.DataFrame):
        second = pd.DataFrame(second.toarray() if isinstance(second, sparse.sparray) else second)
        first_names = column_names(first)
        second_names = names_to_match(second, first_names or ())
        if first_names and second_names:
            first = first.set_axis(first_names, axis=1)
            second = second.set_axis(second_names, axis=1)
            second = second[[name for name in second_names if name in first]]
        else:
            second = second.set_axis(first.columns, axis=1)
        return pd.concat([first, second], ignore_index=True)
    if sparse.issparse(first) or sparse.issparse(second):
        first_names = column_names(first)
        second_names = column_names(second)
        categories = coded_categories(first)
        labels = {
            name: pd.concat([Columns(first)[name], Columns(second)[name]]) for name in categories
        }
        second = sparse.csr_array(second)
        if first_names and second_names and first_names != second_names:
            second = second[:, pd.Index(second_names).get_indexer(list(first_names))]
        kind = type(first) if isinstance(first, NamedRows) else NamedRows
        stacked: pd.DataFrame | Matrix = kind.of(
            sparse.vstack([sparse.csr_array(first), second], "csr"), first_names
        )
        for name, values in labels.items():  # The two may give a level different codes.
            stacked = with_category(stacked, name, values)
        return stacked
    return np.vstack([first, second])


class Columns:
    """The columns of tables with the same rows, by name. Of two with one name, the first counts."""

    def __init__(self, *tables: pd.DataFrame | Matrix) -> None:
        self.tables = tables
        self._where: dict[str, tuple[int, int]] = {}
        self._by_column: dict[int, Any] = {}
        for table_index, table in enumerate(tables):
            for at, name in enumerate(names_or_positions(table)):
                self._where.setdefault(name, (table_index, at))
        self.names = list(self._where)

    def renamed(self, new: dict[str, str]) -> "Columns":
        columns = Columns(*self.tables)
        columns._where = {new.get(name, name): where for name, where in self._where.items()}
        columns.names = list(columns._where)
        return columns

    def labels_around(self, name: str) -> tuple[Sequence[Hashable], int]:
        """Return the labels that a column's own table gives its columns, and its position."""
        table_index, at = self._where[name]
        table = self.tables[table_index]
        if isinstance(table, pd.DataFrame):
            return table.columns.tolist(), at
        return [name], 0

    def __getitem__(self, name: str) -> pd.Series:
        if name not in self._where and (parts := vectors.split_name(name)):
            source, element = parts
            column = self[source]
            elements = vectors.stacked(column, vectors.width_of(column) or 0)
            return pd.Series(elements[:, element], name=name)
        table_index, at = self._where[name]
        table = self.tables[table_index]
        if isinstance(table, pd.DataFrame):
            return table.iloc[:, at].rename(name).reset_index(drop=True)
        if isinstance(table, np.ndarray):
            return pd.Series(table[:, at], name=name)
        if table_index not in self._by_column:
            self._by_column[table_index] = sparse.csc_array(table)
        values = self._by_column[table_index][:, [at]].toarray().ravel()
        categories = coded_categories(table)
        if categories and (levels := categories.get(names_or_positions(table)[at])) is not None:
            values = pd.Categorical.from_codes(values.astype(int), levels)
        return pd.Series(values, name=name)
