"""The array types that pass between stages."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Array: TypeAlias = NDArray[Any]
Sparse: TypeAlias = csr_array
Matrix: TypeAlias = Array | Sparse
#: Whatever a user may pass as rows: an array, a sparse matrix, or a pandas or polars frame.
Table: TypeAlias = Any


def from_cells(cells: Array, weights: Array, n_cells: int) -> Sparse:
    """Return a rows x cells matrix from each row's cell in each partition, and its weight there."""
    kept = weights != 0
    starts = np.concatenate([[0], np.cumsum(np.count_nonzero(kept, axis=1))])
    index_dtype = np.int32 if starts[-1] < 2**31 else np.int64
    if starts[-1] == kept.size:
        values = weights.astype(np.float32, order="C").ravel()
        columns = cells.flatten()
    else:  # several times as quick as indexing by the mask
        values = np.compress(kept.ravel(), weights.ravel())
        columns = np.compress(kept.ravel(), cells.ravel())
    return csr_array(
        (values.astype(np.float32, copy=False), columns, starts.astype(index_dtype)),
        (len(cells), n_cells),
    )
