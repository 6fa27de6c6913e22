"""Similarities that the user computed."""

from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from overstory.errors import InputError, warn
from overstory.kernels.base import Kernel
from overstory.kernels.factored import Factored
from overstory.store.records import stored
from overstory.store.shapes import Sizes
from overstory.support.arrays import Matrix, Sparse
from overstory.tables.schema import fit_schema
from overstory.tables.training import TrainingTable


@stored("PrecomputedKernel", "_given")
class PrecomputedKernel(Kernel):
    """`X` is a square matrix, dense or sparse, in which larger means more alike and 0 unrelated.

    New rows are given as their similarities to the training rows.

    Parameters
    ----------
    n_jobs : int or None, default=-1
        Threads; -1 is all. The result does not depend on it.

    Attributes
    ----------
    schema_ : Schema
        What became of each column. Its `left_out` says why any took no part.

    See Also
    --------
    overstory.TSNE : With metric="precomputed", it takes distances instead.

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> K = ov.kernels.ForestKernel().fit(X, y).similarities()
    >>> ov.PHATE(kernel=ov.kernels.PrecomputedKernel()).fit_transform(K).shape
    (178, 2)
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {"n_jobs": [Integral, None]}

    def __init__(self, *, n_jobs: int | None = -1) -> None:
        self.n_jobs = n_jobs

    def _fit(self, table: TrainingTable, y: Any, groups: Any) -> None:
        self.schema_, matrix = fit_schema(table.rows, as_given=True)
        if matrix.shape[0] != matrix.shape[1]:
            raise InputError(f"A precomputed kernel must be square, and X is {matrix.shape}.")
        self._given = self.query(matrix)
        if self._given.nnz == 0:
            raise InputError("The precomputed kernel is 0 everywhere, so there is nothing to map.")
        # Similarities are greatest on the diagonal, and distances are least there.
        n_rows = matrix.shape[0]
        mostly_filled = self._given.nnz > 0.75 * n_rows * (n_rows - 1)
        if mostly_filled and np.mean(self._given.diagonal() < self._given.mean(axis=1)) > 0.9:
            warn(
                "The precomputed matrix is least on its diagonal, as distances are. It was taken "
                "as similarities, in which larger means more alike. For distances, leave out the "
                "kernel, and set metric='precomputed'."
            )

    def fit_details(self) -> dict[str, Any]:
        return {"precomputed": True}

    def _factors(self) -> Factored:
        return Factored.explicit(self._given)

    def query(self, matrix: Matrix) -> Sparse:
        similarities = sparse.csr_array(matrix)
        if not (similarities.data >= 0).all():
            raise InputError(
                "Negative values in data, or missing values: similarities must be 0 or more. For "
                "distances, leave out the kernel, and set metric='precomputed'."
            )
        return similarities

    def _check_fitted_arrays(self, sizes: Sizes) -> None:
        sizes.sparse(self._given, "float", "rows", self.schema_.width)
        sizes.sparse(self._given, "float", "cells", "rows")
