"""Accept whatever users hold their rows in."""

import narwhals
import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import check_array

from overstory.arrays import Matrix, Table
from overstory.errors import InputError
from overstory.tables.delimited import distinct_names


def as_table(X: Table) -> pd.DataFrame | Matrix:
    """Return a pandas frame, a numeric array or a CSR array, without copying where possible."""
    if isinstance(X, pd.DataFrame):
        return X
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
    return None
