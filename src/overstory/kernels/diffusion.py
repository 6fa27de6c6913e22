"""The Gaussian kernel of the diffusion geodesic, and the rules that choose its bandwidth."""

from numbers import Real
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.csgraph import connected_components

from overstory.errors import InputError, warn
from overstory.kernels.factored import Factored, membership
from overstory.kernels.neighbors import PCA_CONSTRAINT, NeighborKernel
from overstory.kernels.search import NeighborIndex
from overstory.runtime.parallel import over_blocks
from overstory.store.records import stored
from overstory.store.shapes import Sizes
from overstory.support.arrays import Array, Sparse, from_cells
from overstory.support.sklearn_internals import Interval, StrOptions
from overstory.tables.preprocessing.metrics import Metric, is_euclidean
from overstory.tables.preprocessing.scaling import Scale
from overstory.tables.preprocessing.weights import ColumnWeights

Bandwidth: TypeAlias = Literal["auto", "fixed", "adaptive"]

BANDWIDTH_CONSTRAINTS: dict[str, list[Any]] = {
    "epsilon": [Interval(Real, 0, None, closed="neither"), StrOptions({"auto"})],
    "bandwidth": [StrOptions({"auto", "fixed", "adaptive"})],
    "n_pca": PCA_CONSTRAINT,
}

#: Up to this many rows, a fixed bandwidth reaches every row, as in the paper.
_WHOLE_ROWS = 2000
#: The neighbours that a row reaches: with a fixed bandwidth on more rows, and with an adaptive one.
_FIXED_REACH = 200
_REACH = 60
#: A row's bandwidth is `_NARROWING` times the squared distance to its `_NEAR`-th neighbour.
_NEAR = 5
_NARROWING = 0.4
#: The kernel fades by this exponent within its reach, and by at most `_FADE_NEAR` at `_NEAR`.
_FADE_AT_REACH = 4
_FADE_NEAR = 8
#: Weights are cut off past this exponent, before they reach the slow, denormal range.
_FAINTEST = 25
#: Links above this weight join rows into components.
_STRONG = 0.05
#: A link out of a small component has at least this share of the nearest neighbour's weight.
_BRIDGE = 0.1
_TINY = 1e-100


@stored("DiffusionKernel", "bandwidth_ epsilon_ _nearest _own _width")
class DiffusionKernel(NeighborKernel):
    """`exp(-d^2 / epsilon)`, with one bandwidth for all rows or one for each region.

    Parameters
    ----------
    epsilon : float or "auto", default="auto"
        The bandwidth, as a squared distance in the units that `scale` leaves. With an adaptive
        bandwidth, it is the median row's.
    bandwidth : {"auto", "fixed", "adaptive"}, default="auto"
        One for all rows, or one for each region. "auto" is fixed when `epsilon` is a number.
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
    epsilon_ : float
        The bandwidth that was used.
    bandwidth_ : str
        "fixed" or "adaptive".
    schema_ : Schema
        What became of each column. Its `left_out` says why any took no part.

    See Also
    --------
    overstory.DiffusionGeodesic

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> ov.kernels.DiffusionKernel().fit(X).similarities().shape
    (178, 178)
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        **NeighborKernel._parameter_constraints,
        **BANDWIDTH_CONSTRAINTS,
    }

    def __init__(
        self,
        epsilon: float | str = "auto",
        *,
        bandwidth: Bandwidth = "auto",
        n_pca: int | None = None,
        metric: Metric = "auto",
        scale: Scale = "auto",
        column_weights: ColumnWeights = "auto",
        batch: str | None = None,
        n_jobs: int | None = -1,
        random_state: Any = 0,
    ) -> None:
        self.epsilon = epsilon
        self.bandwidth = bandwidth
        self.n_pca = n_pca
        self.metric = metric
        self.scale = scale
        self.column_weights = column_weights
        self.batch = batch
        self.n_jobs = n_jobs
        self.random_state = random_state

    @property
    def _fixed(self) -> bool:
        return self.bandwidth == "fixed" or (self.bandwidth == "auto" and self.epsilon != "auto")

    def fitted_params(self) -> dict[str, Any]:
        return {"bandwidth": self.bandwidth_, "epsilon": self.epsilon_, **super().fitted_params()}

    def _reach(self, n_rows: int) -> int:
        if self._fixed:
            return n_rows if n_rows <= _WHOLE_ROWS else _FIXED_REACH
        return _REACH

    def _learn(self, squared: Array) -> None:
        self.bandwidth_ = "fixed" if self._fixed else "adaptive"
        self._nearest = squared[:, 0].astype(float)
        blocks = over_blocks(lambda rows: row_bandwidths(squared[rows]), len(squared), 2048)
        self._own = np.concatenate(blocks)  # each row's own bandwidth
        # Preprocessor.unit keeps squared distances within float32. Angles have no unit.
        unit = 1.0 if self.space_.metric in ("cosine", "correlation") else self.space_.unit
        auto_width = median_bandwidth(self._own)
        if isinstance(self.epsilon, str):
            self._width = auto_width
            self.epsilon_ = auto_width * unit * unit
        else:
            self._width = min(max(self.epsilon / unit / unit, _TINY), 1 / _TINY)
            self.epsilon_ = float(self.epsilon)
        self._own *= self._width / auto_width
        if self._fixed:
            self._check_bandwidth(squared, auto_width * unit * unit)

    def _check_bandwidth(self, squared: Array, auto_epsilon: float) -> None:
        """Warn if a fixed bandwidth is far too narrow or far too wide for the rows."""
        stranded = np.mean(self._nearest > np.log(1000) * self._width)
        if stranded > 0.1:
            warn(
                f"With epsilon {self.epsilon_:.3g}, {stranded:.0%} of the rows have no neighbour "
                "in reach, so their locations mean little. Raise it, or leave both epsilon and "
                f"bandwidth at 'auto' (the median row then gets {auto_epsilon:.3g})."
            )
        elif 0 < float(np.median(squared[:, -1])) < self._width / 1000:
            warn(
                f"With epsilon {self.epsilon_:.3g}, near and far neighbours weigh the same. Lower "
                f"it, or leave it at 'auto' (the median row then gets {auto_epsilon:.3g})."
            )

    def _weigh(self, neighbors: Array, squared: Array) -> Array:
        def weigh_block(rows: slice) -> Array:
            return self._gaussians(neighbors[rows], squared[rows])

        return np.concatenate(over_blocks(weigh_block, len(neighbors), 512))

    def _gaussians(self, neighbors: Array, squared: Array) -> Array:
        squared = squared.astype(float)
        if self._fixed:
            # A row out of everyone's reach keeps a faint link, by which it can be placed.
            offsets = np.maximum(squared[:, :1] - (_FAINTEST - 5) * self._width, 0)
            widths = np.full_like(offsets, self._width)
        else:
            # A row takes its region's bandwidth and not its own. Its own would be widest on the
            # noisy fringe between two folds, just where a walk must not cross.
            offsets = _lower_median(self._nearest[neighbors])
            widths = _lower_median(self._own[neighbors])
            near = squared[:, [min(_NEAR, squared.shape[1]) - 1]]
            widths = np.maximum(widths, (near - offsets) / _FADE_NEAR) + _TINY
        exponents = np.clip((squared - offsets) / widths, 0, _FAINTEST).astype(np.float32)
        return np.exp(-exponents) * (exponents < _FAINTEST)

    def _training_weights(self, neighbors: Array, squared: Array) -> Array:
        weights = self._weigh(neighbors, squared)
        return weights if self._fixed else _connect_small_components(neighbors, weights)

    def _factors(self) -> Factored:
        if self._fixed:
            return super()._factors()
        # A row weighs itself as its strongest link, so that a walk does not linger on an outlier.
        both_ways: Sparse = (self._one_way + self._one_way.T) * np.float32(0.5)
        strongest = both_ways.max(axis=1).toarray().ravel()
        return Factored.explicit(both_ways + diags_array(strongest))

    def centres(self, groups: Array) -> tuple[Array, float]:
        """Return the mean of each group of rows, and one bandwidth that suits those means."""
        if not is_euclidean(self.space_.metric):
            raise InputError(
                f"Condensation moves rows to their means, which the metric '{self.metric}' does "
                "not suit. Choose another distance, or another metric."
            )
        members = membership(groups)
        centres = members @ self._index.points / members.sum(axis=1)[:, None]
        if not isinstance(centres, np.ndarray):
            # These dense points have the same distances, in no more axes than there are means.
            values, vectors = np.linalg.eigh((centres @ centres.T).toarray())
            centres = vectors * np.sqrt(np.maximum(values, 0))
        if len(centres) in (1, self.n_rows):
            return centres, self._width
        squared = NeighborIndex.of(centres, 0).own_neighbors(_REACH)[1]
        return centres, max(self._width, median_bandwidth(row_bandwidths(squared)))

    def densities(self) -> Array:
        return self.factors_.degrees - self.factors_.Q.diagonal() + 1

    def _check_fitted_arrays(self, sizes: Sizes) -> None:
        super()._check_fitted_arrays(sizes)
        for name in ("_nearest", "_own"):
            sizes.optional(vars(self).get(name), "float", "rows")


def row_bandwidths(squared: Array) -> Array:
    """Return a bandwidth for each row, from its sorted squared distances to its neighbours."""
    squared = squared[:, :_REACH].astype(float)
    # Copies of one row count once. Rounding may have left them a little apart.
    n_distinct = (np.diff(squared, axis=1, prepend=0) > 1e-6 * squared).cumsum(axis=1)
    near_rank = np.minimum((n_distinct < _NEAR).sum(axis=1), squared.shape[1] - 1)
    widths = _NARROWING * squared[np.arange(len(squared)), near_rank]
    # In many dimensions all neighbours lie about equally far, and that width would not rank them.
    spans = squared[:, -1] - squared[:, 0]
    return np.where(spans > 0, np.minimum(widths, spans / _FADE_AT_REACH), widths)


def median_bandwidth(bandwidths: Array) -> float:
    """Return the median of the positive bandwidths. A row among its duplicates has 0."""
    return float(np.median(bandwidths[bandwidths > 0])) if bandwidths.any() else 1.0


def _lower_median(values: Array) -> Array:
    return np.sort(values, axis=1)[:, [(values.shape[1] - 1) // 2]]


def _connect_small_components(neighbors: Array, weights: Array) -> Array:
    """Link each row of a small, separate group to its nearest outsider.

    Without a link, such a group would be equally far from everything, and drawn anywhere.
    """
    n_rows, reach = neighbors.shape
    _, groups = connected_components(
        from_cells(neighbors, weights > _STRONG, n_rows), directed=False
    )
    rows = np.flatnonzero(np.bincount(groups)[groups] <= min(reach, n_rows // 10))
    outsiders = (groups[neighbors[rows]] != groups[rows, None]).argmax(axis=1)
    weights[rows, outsiders] = np.maximum(weights[rows, outsiders], _BRIDGE * weights[rows, 0])
    return weights
