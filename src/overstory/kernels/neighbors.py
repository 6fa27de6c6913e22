"""Kernels on each row's nearest neighbours."""

from abc import abstractmethod
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np

from overstory.errors import InputError
from overstory.kernels.base import draw_seed
from overstory.kernels.factored import Factored, identity
from overstory.kernels.geometric import GeometricKernel
from overstory.kernels.k_means import k_means
from overstory.kernels.principal import principal_axes, project
from overstory.kernels.search import NeighborIndex
from overstory.runtime.parallel import over_blocks
from overstory.store.records import stored, stored_by_subclasses
from overstory.store.shapes import Sizes
from overstory.support.arrays import Array, Matrix, Sparse, from_cells
from overstory.support.sklearn_internals import Interval
from overstory.tables.preprocessing.metrics import Metric, is_euclidean, stand_ins
from overstory.tables.preprocessing.scaling import Scale
from overstory.tables.preprocessing.weights import ColumnWeights
from overstory.tables.training import TrainingTable

#: Up to this many rows, a smooth kernel reaches every row and not only the nearest.
WHOLE_ROWS = 1500
PCA_CONSTRAINT = [Interval(Integral, 1, None, closed="left"), None]
#: Sparse points are reduced to this many principal axes before they are grouped into landmarks.
_SPARSE_AXES = 50
_SMOOTHING_STEPS = 4
_TINY = 1e-300


@stored_by_subclasses("_axes _index _one_way")
class NeighborKernel(GeometricKernel):
    """Each row weighs its neighbours. The kernel is the mean of both ways, with a diagonal of 1."""

    # Walks on so sparse a graph need many steps to cross it, and restarts would cut them short.
    teleport = 0.0

    n_pca: int | None = None
    _axes: Array | None = None

    def _fit(self, table: TrainingTable, y: Any, groups: Any) -> None:
        points = self._fit_space(table)
        seed = draw_seed(self.random_state)
        if self.n_pca is not None and not is_euclidean(self.space_.metric):
            raise InputError(
                f"Principal components do not keep the metric '{self.metric}'. Leave out n_pca "
                "(--pca)."
            )
        self._axes = principal_axes(points, self.n_pca, seed)
        self._index = NeighborIndex.of(project(points, self._axes), seed, self.space_.metric)
        neighbors, squared = self._index.own_neighbors(self._reach(points.shape[0]))
        self._learn(squared)
        weights = self._training_weights(neighbors, squared)
        self._one_way = _neighbor_rows(neighbors, weights, len(neighbors))

    def _factors(self) -> Factored:
        both_ways = (self._one_way + self._one_way.T) * np.float32(0.5)
        return Factored.explicit(both_ways + identity(both_ways.shape[0]))

    def query(self, matrix: Matrix) -> Sparse:
        n_rows = self.points_.shape[0]
        points = project(self.space_.points(matrix), self._axes)
        neighbors, squared = self._index.neighbors(points, self._reach(n_rows))
        return _neighbor_rows(neighbors, self._weigh(neighbors, squared), n_rows)

    def landmarks(self, count: int, seed: int) -> Array:
        # With no restarts, one group of unrelated rows is a short cut that folds the map. Grouping
        # by the points themselves keeps every group compact.
        points = stand_ins(self._index.points, self._index.metric)
        if not isinstance(points, np.ndarray):
            axes = principal_axes(points, min(_SPARSE_AXES, points.shape[0] - 1), seed)
            points = points.toarray() if axes is None else project(points, axes)
        # In many dimensions, compact groups still straddle the gaps that the walk seldom crosses.
        # A few steps of the walk move each point away from the gaps, towards its neighbours.
        for _ in range(_SMOOTHING_STEPS):
            points = self.factors_.dot(points.astype(np.float32)) / self.factors_.degrees[:, None]
        return k_means(points, count, np.random.default_rng(seed))

    def affinities(self, exact: bool) -> Sparse:
        return self._one_way

    def new_affinities(self, matrix: Matrix) -> Sparse:
        return self.query(matrix)

    def _learn(self, squared: Array) -> None:
        """Keep whatever `_weigh` needs to know about the training rows."""

    def _training_weights(self, neighbors: Array, squared: Array) -> Array:
        """As `_weigh`, for all the training rows at once."""
        return self._weigh(neighbors, squared)

    @abstractmethod
    def _reach(self, n_rows: int) -> int:
        """Return how many neighbours to find."""

    @abstractmethod
    def _weigh(self, neighbors: Array, squared: Array) -> Array:
        """Return the weights of neighbours, given their squared distances, nearest first."""

    def _check_fitted_arrays(self, sizes: Sizes) -> None:
        super()._check_fitted_arrays(sizes)
        sizes.optional(self._axes, "float", "axes", "projected")
        sizes.matrix(self._index.points, "rows", "axes" if self._axes is None else "projected")
        sizes.sparse(self._one_way, "float", "rows", "rows")
        sizes.axis("cells", sizes["rows"])


@stored("GaussianKernel", "perplexity_")
class GaussianKernel(NeighborKernel):
    """The kernel of t-SNE: a Gaussian that gives each row `perplexity` effective neighbours.

    A row's nearest neighbour has weight 1, before the mean of both ways is taken.

    Parameters
    ----------
    perplexity : float, default=30
        The effective number of each row's neighbours.
    metric : str, default="auto"
        How to measure distances: "euclidean", "cosine", "manhattan", "correlation", "jaccard" or
        "precomputed". "auto" is "cosine" if all that is used is one column of vectors, and
        otherwise "euclidean". With "precomputed", `X` holds each row's distances to the training
        rows.
    scale : {"auto", "robust", "range", "minmax", "standard", "counts", "none"}, default="auto"
        How to scale each number. "robust" draws in its tails, and divides it by its spread. "range"
        and "standard" divide it by its range or standard deviation, without far outliers, and
        "minmax" by its whole range. "counts" normalises, logs and reduces raw counts. "auto" is
        "counts" for those; "none" for sparse rows, principal components, embeddings, pixels and
        coordinates; and otherwise "robust".
    column_weights : "auto", dict or None, default="auto"
        How much each column counts. "auto" sets aside those that carry no structure, if the scale
        is "auto" or "robust". A dict multiplies the columns that it names. None weighs them alike.
    batch : str or None, default=None
        A column, or one of AnnData's `obs`, that names each row's batch. Each batch's shift is
        removed.
    n_jobs : int or None, default=-1
        Threads; -1 is all. The result does not depend on it.
    random_state : int, RandomState or None, default=0
        The seed. One seed gives one result on one machine.

    Attributes
    ----------
    perplexity_ : float
        What was used, which on a tiny table is less than was asked.
    schema_ : Schema
        What became of each column. Its `left_out` says why any took no part.

    See Also
    --------
    overstory.TSNE

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> ov.kernels.GaussianKernel().fit(X).similarities().shape
    (178, 178)
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        **GeometricKernel._parameter_constraints,
        "perplexity": [Interval(Real, 0, None, closed="neither")],
    }

    def __init__(
        self,
        perplexity: float = 30,
        *,
        metric: Metric = "auto",
        scale: Scale = "auto",
        column_weights: ColumnWeights = "auto",
        batch: str | None = None,
        n_jobs: int | None = -1,
        random_state: Any = 0,
    ) -> None:
        self.perplexity = perplexity
        self.metric = metric
        self.scale = scale
        self.column_weights = column_weights
        self.batch = batch
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fitted_params(self) -> dict[str, Any]:
        return {"perplexity": self.perplexity_, **super().fitted_params()}

    def _reach(self, n_rows: int) -> int:
        return n_rows if n_rows <= WHOLE_ROWS else max(int(3 * self.perplexity), 3)

    def _learn(self, squared: Array) -> None:
        n_others = len(squared) - 1
        self.perplexity_ = self.perplexity if self.perplexity < n_others else max(n_others / 3, 1.5)

    def _weigh(self, neighbors: Array, squared: Array) -> Array:
        def weigh_block(rows: slice) -> Array:
            return _gaussians(squared[rows], self.perplexity_)

        return np.concatenate(over_blocks(weigh_block, len(neighbors), 512))


def _gaussians(squared: Array, perplexity: float) -> Array:
    """Return `exp(-beta d^2)` for each row, with beta found by bisecting its logarithm."""
    excess = squared - squared[:, :1]
    typical = excess[:, [min(int(perplexity), excess.shape[1] - 1)]]
    unit = np.where(typical > 0, typical, excess[:, -1:]).astype(float) + _TINY
    excess = np.minimum(excess / unit, 1e20).astype(np.float32)
    beta = np.ones((len(excess), 1), np.float32)
    for halving in range(20):
        # Capping the exponent keeps the weights out of the slow, denormal range.
        exponents = np.minimum(beta * excess, 60)
        weights = np.exp(-exponents)
        total = weights.sum(axis=1)
        entropy = np.log(total) + np.vecdot(weights, exponents) / total
        too_wide = entropy > np.log(perplexity)
        beta *= np.exp(np.where(too_wide, 8, -8) / 2**halving, dtype=np.float32)[:, None]
    return weights


class _CountingKernel(NeighborKernel):
    """A kernel whose reach is set by each row's `n_neighbors` nearest."""

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        **GeometricKernel._parameter_constraints,
        "n_neighbors": [Interval(Integral, 1, None, closed="left")],
    }

    def __init__(
        self,
        n_neighbors: int = 10,
        *,
        metric: Metric = "auto",
        scale: Scale = "auto",
        column_weights: ColumnWeights = "auto",
        batch: str | None = None,
        n_jobs: int | None = -1,
        random_state: Any = 0,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.metric = metric
        self.scale = scale
        self.column_weights = column_weights
        self.batch = batch
        self.n_jobs = n_jobs
        self.random_state = random_state


@stored("KNNKernel")
class KNNKernel(_CountingKernel):
    """Weight 1 for two rows that are among each other's nearest, and 0.5 if only one way.

    Parameters
    ----------
    n_neighbors : int, default=10
        The number of each row's neighbours that count.
    metric : str, default="auto"
        How to measure distances: "euclidean", "cosine", "manhattan", "correlation", "jaccard" or
        "precomputed". "auto" is "cosine" if all that is used is one column of vectors, and
        otherwise "euclidean". With "precomputed", `X` holds each row's distances to the training
        rows.
    scale : {"auto", "robust", "range", "minmax", "standard", "counts", "none"}, default="auto"
        How to scale each number. "robust" draws in its tails, and divides it by its spread. "range"
        and "standard" divide it by its range or standard deviation, without far outliers, and
        "minmax" by its whole range. "counts" normalises, logs and reduces raw counts. "auto" is
        "counts" for those; "none" for sparse rows, principal components, embeddings, pixels and
        coordinates; and otherwise "robust".
    column_weights : "auto", dict or None, default="auto"
        How much each column counts. "auto" sets aside those that carry no structure, if the scale
        is "auto" or "robust". A dict multiplies the columns that it names. None weighs them alike.
    batch : str or None, default=None
        A column, or one of AnnData's `obs`, that names each row's batch. Each batch's shift is
        removed.
    n_jobs : int or None, default=-1
        Threads; -1 is all. The result does not depend on it.
    random_state : int, RandomState or None, default=0
        The seed. One seed gives one result on one machine.

    Attributes
    ----------
    schema_ : Schema
        What became of each column. Its `left_out` says why any took no part.

    See Also
    --------
    overstory.kernels.AlphaDecayKernel : The same with a soft edge.

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> ov.kernels.KNNKernel().fit(X).similarities().shape
    (178, 178)
    """

    def _reach(self, n_rows: int) -> int:
        return min(self.n_neighbors, n_rows - 2)

    def _weigh(self, neighbors: Array, squared: Array) -> Array:
        return np.ones_like(squared)


@stored("AdaptiveGaussianKernel", "_widths")
class AdaptiveGaussianKernel(_CountingKernel):
    """`exp(-d^2 / (s_i s_j))`, where s is a row's distance from its `n_neighbors`-th neighbour.

    From Zelnik-Manor and Perona (2005).

    Parameters
    ----------
    n_neighbors : int, default=10
        The number of each row's neighbours that count.
    metric : str, default="auto"
        How to measure distances: "euclidean", "cosine", "manhattan", "correlation", "jaccard" or
        "precomputed". "auto" is "cosine" if all that is used is one column of vectors, and
        otherwise "euclidean". With "precomputed", `X` holds each row's distances to the training
        rows.
    scale : {"auto", "robust", "range", "minmax", "standard", "counts", "none"}, default="auto"
        How to scale each number. "robust" draws in its tails, and divides it by its spread. "range"
        and "standard" divide it by its range or standard deviation, without far outliers, and
        "minmax" by its whole range. "counts" normalises, logs and reduces raw counts. "auto" is
        "counts" for those; "none" for sparse rows, principal components, embeddings, pixels and
        coordinates; and otherwise "robust".
    column_weights : "auto", dict or None, default="auto"
        How much each column counts. "auto" sets aside those that carry no structure, if the scale
        is "auto" or "robust". A dict multiplies the columns that it names. None weighs them alike.
    batch : str or None, default=None
        A column, or one of AnnData's `obs`, that names each row's batch. Each batch's shift is
        removed.
    n_jobs : int or None, default=-1
        Threads; -1 is all. The result does not depend on it.
    random_state : int, RandomState or None, default=0
        The seed. One seed gives one result on one machine.

    Attributes
    ----------
    schema_ : Schema
        What became of each column. Its `left_out` says why any took no part.

    See Also
    --------
    overstory.kernels.GaussianKernel

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> ov.kernels.AdaptiveGaussianKernel().fit(X).similarities().shape
    (178, 178)
    """

    def _reach(self, n_rows: int) -> int:
        return _smooth_reach(n_rows, self.n_neighbors)

    def _learn(self, squared: Array) -> None:
        self._widths = _widths(squared, self.n_neighbors)

    def _weigh(self, neighbors: Array, squared: Array) -> Array:
        widths = _widths(squared, self.n_neighbors)[:, None].astype(float) * self._widths[neighbors]
        return np.exp(-np.minimum(squared, 60 * widths + 60 * _TINY) / (widths + _TINY))

    def _check_fitted_arrays(self, sizes: Sizes) -> None:
        super()._check_fitted_arrays(sizes)
        sizes.array(self._widths, "float", "rows")


@stored("AlphaDecayKernel")
class AlphaDecayKernel(NeighborKernel):
    """The kernel of PHATE: `exp(-(d / s)^decay)`.

    Here s is a row's distance from its `n_neighbors`-th neighbour (Moon et al. 2019).

    Parameters
    ----------
    n_neighbors : int, default=5
        The number of each row's neighbours that count.
    decay : float, default=40
        A high one cuts the Gaussian's tail, which in many dimensions outweighs a row's true
        neighbours.
    n_pca : int or None, default=None
        Measure distances along only this many principal components.
    metric : str, default="auto"
        How to measure distances: "euclidean", "cosine", "manhattan", "correlation", "jaccard" or
        "precomputed". "auto" is "cosine" if all that is used is one column of vectors, and
        otherwise "euclidean". With "precomputed", `X` holds each row's distances to the training
        rows.
    scale : {"auto", "robust", "range", "minmax", "standard", "counts", "none"}, default="auto"
        How to scale each number. "robust" draws in its tails, and divides it by its spread. "range"
        and "standard" divide it by its range or standard deviation, without far outliers, and
        "minmax" by its whole range. "counts" normalises, logs and reduces raw counts. "auto" is
        "counts" for those; "none" for sparse rows, principal components, embeddings, pixels and
        coordinates; and otherwise "robust".
    column_weights : "auto", dict or None, default="auto"
        How much each column counts. "auto" sets aside those that carry no structure, if the scale
        is "auto" or "robust". A dict multiplies the columns that it names. None weighs them alike.
    batch : str or None, default=None
        A column, or one of AnnData's `obs`, that names each row's batch. Each batch's shift is
        removed.
    n_jobs : int or None, default=-1
        Threads; -1 is all. The result does not depend on it.
    random_state : int, RandomState or None, default=0
        The seed. One seed gives one result on one machine.

    Attributes
    ----------
    schema_ : Schema
        What became of each column. Its `left_out` says why any took no part.

    See Also
    --------
    overstory.PHATE

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> ov.kernels.AlphaDecayKernel().fit(X).similarities().shape
    (178, 178)
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        **_CountingKernel._parameter_constraints,
        "decay": [Interval(Real, 0, None, closed="neither")],
        "n_pca": PCA_CONSTRAINT,
    }

    def __init__(
        self,
        n_neighbors: int = 5,
        *,
        decay: float = 40,
        n_pca: int | None = None,
        metric: Metric = "auto",
        scale: Scale = "auto",
        column_weights: ColumnWeights = "auto",
        batch: str | None = None,
        n_jobs: int | None = -1,
        random_state: Any = 0,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.decay = decay
        self.n_pca = n_pca
        self.metric = metric
        self.scale = scale
        self.column_weights = column_weights
        self.batch = batch
        self.n_jobs = n_jobs
        self.random_state = random_state

    def _reach(self, n_rows: int) -> int:
        return _smooth_reach(n_rows, self.n_neighbors)

    def _weigh(self, neighbors: Array, squared: Array) -> Array:
        widths = _widths(squared, self.n_neighbors)[:, None].astype(float)
        with np.errstate(over="ignore"):
            return np.exp(-((np.sqrt(squared) / (widths + _TINY)) ** self.decay))


def _neighbor_rows(neighbors: Array, weights: Array, n_columns: int) -> Sparse:
    """Return a sparse matrix from each row's neighbours and their weights, less negligible ones."""
    # Weights that underflow would be slow to compute with, and could change nothing.
    return from_cells(neighbors, np.where(weights > 1e-12, weights, 0), n_columns)


def _smooth_reach(n_rows: int, n_neighbors: int) -> int:
    """Return how many neighbours to find for a kernel that fades with distance."""
    return n_rows if n_rows <= WHOLE_ROWS else max(6 * n_neighbors, 60)


def _widths(squared: Array, k: int) -> Array:
    """Return each row's distance from its k-th neighbour, or the next that is not a duplicate."""
    beyond = squared[:, min(k, squared.shape[1]) - 1 :]
    return np.sqrt(beyond[np.arange(len(beyond)), (beyond > 0).argmax(axis=1)])
