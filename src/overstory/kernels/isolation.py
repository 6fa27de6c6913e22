"""The Isolation kernel: how often two rows share a cell of a random Voronoi diagram."""

import copy
from collections.abc import Sequence
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np

from overstory.errors import InputError
from overstory.kernels import shared_centres
from overstory.kernels.base import draw_seed
from overstory.kernels.factored import Factored
from overstory.kernels.geometric import GeometricKernel
from overstory.kernels.hubs import has_hubs
from overstory.kernels.search import NeighborIndex
from overstory.kernels.voronoi import NO_CELL, Partitions
from overstory.store.records import stored
from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Matrix, Sparse, from_cells
from overstory.support.sklearn_internals import Interval, StrOptions
from overstory.tables.preprocessing.metrics import Metric
from overstory.tables.preprocessing.scaling import Scale
from overstory.tables.preprocessing.weights import ColumnWeights
from overstory.tables.schema import require_rows
from overstory.tables.training import TrainingTable

_NEIGHBORS_OF_ISOLATED = 3
#: The mean number of rows in a cell, for each of the values that psi="auto" mixes.
_CELL_SIZES = (8, 4, 2)
#: Where there are hubs, the rows of a large cell have little in common but its centre.
_CELL_SIZES_WITH_HUBS = (4, 2)
#: Among small cells, a new row is drawn to so many nearest rows, each with this share of the weight
#: of the one before. Where there are hubs, the order of the nearest means less.
_NEAREST = 12, 0.8
_NEAREST_WITH_HUBS = 20, 0.9
#: A new row moves no other, so the search for those takes this share of the usual effort.
_PLACING_EFFORT = 0.4


def ladder(n_rows: int, hubs: bool = False) -> list[int]:
    """Return the values of psi that "auto" stands for, in rising order."""
    sizes = _CELL_SIZES_WITH_HUBS if hubs else _CELL_SIZES
    return sorted({max(2, round(n_rows / size)) for size in sizes})


@stored("IsolationKernel", "psi_ hubs_ partitions_ _seed _has_small_cells")
class IsolationKernel(GeometricKernel):
    """The share of random Voronoi partitions in which two rows have the same cell.

    Each partition draws `psi` rows as centres, so cells are small where rows are dense
    (Qin, Ting, Zhu and Lee 2019). Fitting only draws the centres. A layout that is handed a fitted
    kernel keeps them, so the kernel can learn from a large set and map a sample of it.

    Parameters
    ----------
    psi : int, list of int or "auto", default="auto"
        Centres in a partition. Few separate clusters, and many keep neighbours. A list shares the
        partitions among its values. "auto" is such a list, and also allows for hubs.
    n_partitions : int, default=200
        The number of random partitions.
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
    psi_ : list of int
        The centres in a partition that were used.
    hubs_ : bool
        Whether hubs were found, and allowed for.
    schema_ : Schema
        What became of each column. Its `left_out` says why any took no part.

    See Also
    --------
    overstory.IsolationTSNE

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> ov.kernels.IsolationKernel().fit(X).similarities().shape
    (178, 178)
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        **GeometricKernel._parameter_constraints,
        "psi": [Interval(Integral, 1, None, closed="left"), StrOptions({"auto"}), "array-like"],
        "n_partitions": [Interval(Integral, 1, None, closed="left")],
    }

    #: Whether cells are so small that a new row's nearest rows stand for those in its cells.
    _has_small_cells = False

    def __init__(
        self,
        psi: int | Sequence[int] | str = "auto",
        *,
        n_partitions: int = 200,
        metric: Metric = "auto",
        scale: Scale = "auto",
        column_weights: ColumnWeights = "auto",
        batch: str | None = None,
        n_jobs: int | None = -1,
        random_state: Any = 0,
    ) -> None:
        self.psi = psi
        self.n_partitions = n_partitions
        self.metric = metric
        self.scale = scale
        self.column_weights = column_weights
        self.batch = batch
        self.n_jobs = n_jobs
        self.random_state = random_state

    def _fit(self, table: TrainingTable, y: Any, groups: Any) -> None:
        points = self._fit_space(table)
        self._seed = draw_seed(self.random_state)
        auto = isinstance(self.psi, str)
        self.hubs_ = auto and has_hubs(points, self._seed, self.space_.metric)
        psis = np.atleast_1d(ladder(points.shape[0], self.hubs_) if auto else self.psi)
        if psis.ndim != 1 or psis.dtype.kind not in "iu" or not len(psis) or psis.min() < 1:
            raise InputError(f"psi must be 'auto', or whole numbers from 1, not {self.psi}.")
        psis = np.minimum(psis.astype(int), points.shape[0])
        self.psi_ = int(psis[0]) if isinstance(self.psi, Integral) else psis.tolist()
        psis = np.resize(psis, self.n_partitions)
        self.partitions_ = Partitions.draw(points, psis, self._seed, self.hubs_, self.space_.metric)
        pools_every_row = self.partitions_.pool.shape[0] == points.shape[0]
        self._has_small_cells = pools_every_row and self.partitions_.index is not None

    def for_rows(self, table: TrainingTable, y: Any, groups: Any) -> Self:
        if not hasattr(self, "partitions_") or self.metric == "precomputed":
            return super().for_rows(table, y, groups)
        applied = copy.copy(self)
        applied.points_ = self.space_.points(self.schema_.encode(table.rows))
        applied._factored = None
        applied._has_small_cells = False
        require_rows(applied.points_.shape[0])
        return applied

    def fitted_params(self) -> dict[str, Any]:
        return {"psi": self.psi_, "hubs": self.hubs_ or None, **super().fitted_params()}

    def _factors(self) -> Factored:
        Q = self._memberships(self.points_)
        # Both factors have the same entries, so they can be one matrix.
        return Factored(Q, Q)

    def query(self, matrix: Matrix) -> Sparse:
        return self._memberships(self.space_.points(matrix))

    def _memberships(self, points: Matrix) -> Sparse:
        """Return rows x cells, scaled so that a product of two rows is their share of cells."""
        cells = self.partitions_.cells(points)
        weights = (cells != NO_CELL) * np.float32(cells.shape[1] ** -0.5)
        return from_cells(cells, weights, len(self.partitions_.centres))

    def affinities(self, exact: bool) -> Sparse:
        if exact or not shared_centres.can_count(self.partitions_):
            return self._connect_isolated_rows(super().affinities(exact), None)
        affinities = shared_centres.thinned_rows(self.partitions_, self.points_)
        return self._connect_isolated_rows(affinities, None)

    def new_affinities(self, matrix: Matrix) -> Sparse:
        if not self._has_small_cells:
            return self._connect_isolated_rows(super().new_affinities(matrix), matrix)
        count, decay = _NEAREST_WITH_HUBS if self.hubs_ else _NEAREST
        nearest = self.partitions_.nearest(self.space_.points(matrix), count, _PLACING_EFFORT)
        weights = np.float32(decay) ** np.arange(nearest.shape[1], dtype=np.float32)
        return from_cells(nearest, np.broadcast_to(weights, nearest.shape), self.n_rows)

    def for_placing(self, factors: bool) -> Self:
        return super().for_placing(factors and not self._has_small_cells)

    def _connect_isolated_rows(self, affinities: Sparse, new_rows: Matrix | None) -> Sparse:
        """Give a row that is alone in all its cells its nearest neighbours instead."""
        alone = np.flatnonzero(np.diff(affinities.indptr) == 0)
        if len(alone) == 0:
            return affinities
        index = NeighborIndex.of(self.points_, self._seed, self.space_.metric)
        if new_rows is None:
            nearest, _ = index.own_neighbors(_NEIGHBORS_OF_ISOLATED, alone)
        else:
            nearest, _ = index.neighbors(
                self.space_.points(new_rows[alone]), _NEIGHBORS_OF_ISOLATED
            )
        neighbors = np.zeros((affinities.shape[0], nearest.shape[1]), np.int32)
        weights = np.zeros(neighbors.shape, np.float32)
        neighbors[alone] = nearest
        weights[alone] = 1
        return affinities + from_cells(neighbors, weights, affinities.shape[1])

    def _check_fitted_arrays(self, sizes: Sizes) -> None:
        super()._check_fitted_arrays(sizes)
        sizes.matrix(self.partitions_.pool, "pool", "axes")
        sizes.axis("cells", len(self.partitions_.centres))
        if self._has_small_cells:
            require(self.partitions_.index is not None, "small cells with no index")
            sizes.axis("rows", sizes["pool"])
