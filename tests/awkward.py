"""Iris, spoilt in ways that must not hide its classes from a supervised method."""

import numpy as np
from scipy import sparse
from sklearn.datasets import load_iris

X, y = load_iris(return_X_y=True)


def with_cells(rows, columns, value):
    changed = X.copy()
    changed[rows, columns] = value
    return changed


AWKWARD = {
    "four distinct rows": (np.tile(X[[0, 1, 60, 120]], (50, 1)), np.tile(y[[0, 1, 60, 120]], 50)),
    "far-apart groups": (X + 1e6 * y[:, None], y),
    "an outlier": (with_cells(0, slice(None), 1e200), y),
    "an empty row": (with_cells(0, slice(None), np.nan), y),
    "an empty column": (with_cells(slice(None), 0, np.nan), y),
    "huge": (X * 1e300, y),
    "tiny": (X * 1e-300, y),
    "a class of one row": (X, np.append(y[:-1], 3)),
    "sparse and wide": (sparse.hstack([X, sparse.csr_array((150, 100_000))]).tocsr(), y),
}
