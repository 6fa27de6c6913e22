"""The base class of all kernels, with the defaults that follow from a kernel's two factors."""

import copy
from abc import ABCMeta, abstractmethod
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, check_random_state

from overstory.kernels.factored import Factored, dense_product
from overstory.kernels.k_means import k_means
from overstory.kernels.sparsify import sparsify_rows
from overstory.runtime import parallel, progress
from overstory.runtime.memory import require_memory
from overstory.store.pickling import RecordPickling
from overstory.store.records import stored_by_subclasses
from overstory.store.shapes import Sizes
from overstory.support.arrays import Array, Matrix, Sparse, Table
from overstory.support.sklearn_internals import validate_params
from overstory.tables.schema import Schema
from overstory.tables.training import TrainingTable

#: The number of random vectors that `group_rows` diffuses, and the most steps that it takes.
_SKETCH_WIDTH = 32
_MOST_SKETCH_STEPS = 30


@stored_by_subclasses("schema_ _factored")
class Kernel(RecordPickling, BaseEstimator, metaclass=ABCMeta):
    """A similarity between rows, learnt from a table.

    Attributes
    ----------
    schema_ : how the table became numbers.
    factors_ : the similarities of the training rows, as `Q @ W.T`.
    """

    n_jobs: int | None
    schema_: Schema
    _factored: Factored | None

    #: The share of walks on this kernel that restart anywhere at each step. It keeps separate
    #: groups from being drawn infinitely far apart.
    teleport = 0.1

    def fit(self, X: Table, y: Any = None, groups: Any = None) -> Self:
        """Learn how alike the rows are. Only a forest needs `y`.

        Parameters
        ----------
        X : table
            A pandas or Polars frame, an array, a sparse matrix or AnnData. A frame may hold
            categories, dates and missing values.
        y : array-like or None, default=None
            Each row's class or number, with a missing value where there is no label.
        groups : array-like or None, default=None
            Each row's subject, if some have several rows. No row is then judged by others of its
            group.

        Returns
        -------
        self
            The fitted kernel.

        See Also
        --------
        overstory.kernels.ForestKernel.similarities

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> ov.kernels.ForestKernel().fit(X, y).similarities().shape
        (178, 178)
        """
        validate_params(self)
        with parallel.threads(self.n_jobs):
            self._factored = None
            self._fit(TrainingTable.of(X, vars(self).get("batch")), y, groups)
        return self

    def for_rows(self, table: TrainingTable, y: Any, groups: Any) -> Self:
        """Return a kernel whose training rows are those of `table`. By default, fit to them."""
        return self.fit(table, y, groups)

    def for_placing(self, factors: bool) -> Self:
        """Return a light copy that can `query`, and with `factors`, give `new_affinities`."""
        kernel = copy.copy(self)
        kernel._factored = None
        if factors and self._factored is not None:
            kernel._factored = self._factored.for_queries()
        return kernel

    @property
    def factors_(self) -> Factored:
        check_is_fitted(self, "schema_")
        if self._factored is None:
            self._factored = self._factors()
        return self._factored

    @property
    def n_rows(self) -> int:
        return self.factors_.n_rows

    def similarities(self, X: Table | None = None) -> Array:
        """Return the kernel as a dense matrix, for use in other libraries.

        Parameters
        ----------
        X : table or None, default=None
            New rows. None is the training rows themselves.

        Returns
        -------
        array of shape (rows, training rows)
            Larger means more alike.

        See Also
        --------
        overstory.kernels.PrecomputedKernel

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> ov.kernels.ForestKernel().fit(X, y).similarities(X[:5]).shape
        (5, 178)
        """
        check_is_fitted(self)
        with parallel.threads(self.n_jobs):
            query = self.factors_.Q if X is None else self.query(self.schema_.encode(X))
            require_memory(
                4 * query.shape[0] * self.factors_.n_rows,
                "The matrix of similarities",
                "Ask for some rows at a time.",
            )
            if X is None:
                return self.dense()
            return dense_product(query, sparse.csr_array(self.factors_.W.T))

    def fitted_params(self) -> dict[str, Any]:
        """Return what the kernel chose for itself, under the names that the summary gives."""
        return {}

    def fit_details(self) -> dict[str, Any]:
        """Return the optional fields of a map's `FitInfo` that come from the kernel."""
        return {}

    def dense(self) -> Array:
        """Return the n x n kernel. Layouts ask for it on small data only."""
        return self.factors_.dense()

    def densities(self) -> Array:
        """Return how crowded each row's surroundings are."""
        return self.factors_.degrees

    def enough_landmarks(self) -> int | None:
        """Return how many landmarks are enough for this kernel, if fewer than usual may be."""
        return None

    def landmarks(self, count: int, seed: int) -> Array:
        """Return each row's group, out of at most `count` groups of rows that are alike."""
        return group_rows(self.factors_, count, seed)

    def affinities(self, exact: bool) -> Sparse:
        """Return how strongly each row picks each other row: all of K, or an unbiased sample."""
        if not exact:
            return sparsify_rows(self.factors_.Q, self.factors_.W, training=True)
        require_memory(
            32 * self.n_rows**2, "The exact path", "Leave out --exact, or set exact=False."
        )
        similarities = self.dense()
        np.fill_diagonal(similarities, 0)
        return sparse.csr_array(similarities)

    def new_affinities(self, matrix: Matrix) -> Sparse:
        """As `affinities`, for new rows that the schema has encoded."""
        return sparsify_rows(self.query(matrix), self.factors_.W, training=False)

    @abstractmethod
    def _factors(self) -> Factored:
        """Return the kernel of the training rows. It is asked for on first use."""

    @abstractmethod
    def query(self, matrix: Matrix) -> Sparse:
        """Return the rows of `Q` for new rows that the schema has encoded."""

    @abstractmethod
    def _fit(self, table: TrainingTable, y: Any, groups: Any) -> None:
        """Set `schema_`, and learn what `_factors` and `query` need."""

    def _check_stored(self, sizes: Sizes) -> None:
        """Check a loaded kernel's arrays. It may be unfitted, if it is a model's parameter."""
        if "schema_" in vars(self):
            self._check_fitted_arrays(sizes)
            if self._factored is not None:
                self._factored._check_stored(sizes)

    def _check_fitted_arrays(self, sizes: Sizes) -> None:
        """Check what this kind of kernel adds to a model file."""


def draw_seed(random_state: Any) -> int:
    """Return a seed for one stage, from anything that scikit-learn takes as a `random_state`."""
    return int(check_random_state(random_state).randint(np.iinfo(np.int32).max))


def group_rows(kernel: Factored, n_groups: int, seed: int) -> Array:
    """Return each row's group, numbered from 0 with none empty. There may be under `n_groups`.

    A few steps of diffusion turn random vectors into a sketch of where each row's walk goes, and
    k-means groups the sketches. Neither needs the kernel to be formed.
    """
    rng = np.random.default_rng(seed)
    with progress.bar("Choosing landmarks", _MOST_SKETCH_STEPS) as advance:
        sketch: Array = rng.standard_normal((kernel.n_rows, _SKETCH_WIDTH), np.float32)
        for step in range(_MOST_SKETCH_STEPS):
            sketch = kernel.dot(sketch) / kernel.degrees[:, None]
            advance(1)
            # A sketch's variance is one over the number of rows that its walk has reached. Rows of
            # one group look alike once their walks have spread well beyond the group.
            variance = np.median(np.square(sketch).mean(axis=1))
            if step > 0 and variance < n_groups / kernel.n_rows / 4:
                break
        # A walk that stays among few rows leaves a long sketch. Keeping the root of that length
        # lets small, separate groups stand out without outliers taking all the landmarks.
        sketch -= sketch.mean(axis=0)
        sketch /= np.sqrt(np.linalg.norm(sketch, axis=1, keepdims=True)) + 1e-30
        return k_means(sketch, n_groups, rng)
