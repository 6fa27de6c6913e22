"""Accept whatever users hold their rows in."""

from collections.abc import Iterable
from typing import Any

import narwhals
import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import check_array

from overstory.arrays import Matrix, Table
from overstory.errors import InputError
from overstory.tables.names import distinct_names


class NamedRows(sparse.csr_array):
    """Sparse rows whose columns have names. Whatever SciPy derives from them has none."""

    names: tuple[str, ...] | None = None

    @classmethod
    def of(cls, matrix: Any, names: Iterable[Any] | None) -> "NamedRows":
        rows = cls(matrix)
        rows.names = None if names is None else tuple(distinct_names(map(str, names)))
        return rows


def labelled(matrix: Any, names: Iterable[Any]) -> pd.DataFrame | Matrix:
    if sparse.issparse(matrix):
        return NamedRows.of(matrix, names)
    return pd.DataFrame(np.asarray(matrix), columns=distinct_names(map(str, names)), copy=False)


def as_table(X: Table) -> pd.DataFrame | Matrix:
    """Return a pandas frame, a numeric array or a CSR array, without copying where possible."""
    if isinstance(X, NamedRows):
        return X
    if isinstance(X, pd.DataFrame):
        zeros = (isinstance(one, pd.SparseDtype) and one.fill_value == 0 for one in X.dtypes)
        return NamedRows.of(X.sparse.to_coo(), column_names(X)) if X.shape[1] and all(zeros) else X
    if type(X).__name__ == "AnnData":
        return labelled(X.X, X.var_names)
    other = narwhals.from_native(X, eager_only=True, pass_through=True)
    if isinstance(other, narwhals.DataFrame):
        return other.to_pandas()
    try:
        matrix = check_array(X, accept_sparse="csr", dtype=None, ensure_all_finite=False)
    except ValueError as error:
        raise InputError(str(error)) from None
    if sparse.issparse(matrix):
        return sparse.csr_array(matrix)
    if matrix.dtype.kind in "biuf":
        return matrix
    # NumPy makes text of the numbers in a list of mixed rows, unless it is asked for objects.
    return pd.DataFrame(np.asarray(X, dtype=object))


def column_names(table: pd.DataFrame | Matrix) -> tuple[str, ...] | None:
    """Return the names by which columns are matched, or None if they go by position."""
    if isinstance(table, pd.DataFrame) and any(isinstance(name, str) for name in table.columns):
        return tuple(distinct_names(map(str, table.columns)))
    return table.names if isinstance(table, NamedRows) else None


def names_or_positions(table: pd.DataFrame | Matrix) -> tuple[str, ...]:
    """Return the columns' names, or `x0`, `x1`, ... where they have none."""
    return column_names(table) or tuple(f"x{at}" for at in range(table.shape[1]))


def stack(first: pd.DataFrame | Matrix, second: pd.DataFrame | Matrix) -> pd.DataFrame | Matrix:
    """Return the rows of one table and then of another, matched by name where both have names."""
    if isinstance(first, pd.DataFrame):
        second = pd.DataFrame(second.toarray() if isinstance(second, sparse.sparray) else second)
        names, others = column_names(first), column_names(second)
        if names and others:
            first, second = first.set_axis(names, axis=1), second.set_axis(others, axis=1)
            second = second[[name for name in others if name in first]]
        else:
            second = second.set_axis(first.columns, axis=1)
        return pd.concat([first, second], ignore_index=True)
    if sparse.issparse(first) or sparse.issparse(second):
        names, others = column_names(first), column_names(second)
        second = sparse.csr_array(second)
        if names and others and names != others:
            second = second[:, pd.Index(others).get_indexer(list(names))]
        return NamedRows.of(sparse.vstack([sparse.csr_array(first), second], "csr"), names)
    return np.vstack([first, second])


class Columns:
    """The columns of some tables with the same rows, by name. Of two alike, the first counts."""

    def __init__(self, *tables: pd.DataFrame | Matrix) -> None:
        self.tables = tables
        self._where: dict[str, tuple[int, int]] = {}
        self._by_column: dict[int, Any] = {}
        for which, table in enumerate(tables):
            for at, name in enumerate(names_or_positions(table)):
                self._where.setdefault(name, (which, at))
        self.names = list(self._where)

    def renamed(self, new: dict[str, str]) -> "Columns":
        columns = Columns(*self.tables)
        columns._where = {new.get(name, name): where for name, where in self._where.items()}
        columns.names = list(columns._where)
        return columns

    def __getitem__(self, name: str) -> pd.Series:
        which, at = self._where[name]
        table = self.tables[which]
        if isinstance(table, pd.DataFrame):
            return table.iloc[:, at].rename(name).reset_index(drop=True)
        if isinstance(table, np.ndarray):
            return pd.Series(table[:, at], name=name)
        if which not in self._by_column:
            self._by_column[which] = sparse.csc_array(table)
        return pd.Series(self._by_column[which][:, [at]].toarray().ravel(), name=name)
