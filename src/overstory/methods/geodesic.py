"""Distances along the data, from a random walk, laid out by metric MDS."""

from collections.abc import Iterator
from numbers import Integral, Real
from typing import Any, ClassVar, Literal

import numpy as np
from sklearn.utils.validation import check_is_fitted

from overstory.diffusion import scales
from overstory.diffusion.chains import chained
from overstory.diffusion.geodesics import diffusion_geodesic, heat_geodesic
from overstory.diffusion.operator import Operator
from overstory.diffusion.walk import EXACT_ROWS
from overstory.errors import InputError, warn
from overstory.kernels.base import Kernel, draw_seed
from overstory.kernels.diffusion import BANDWIDTH_CONSTRAINTS, Bandwidth, DiffusionKernel
from overstory.kernels.geometric import SPACE_CONSTRAINTS
from overstory.layouts import mds
from overstory.layouts.interpolation import StepMean, spread
from overstory.methods.kernel_map import KERNEL_CONSTRAINT, KernelMap
from overstory.methods.papers import PAPERS
from overstory.runtime.memory import require_memory
from overstory.store.records import stored
from overstory.store.shapes import Sizes
from overstory.support.arrays import Array, Matrix
from overstory.support.sklearn_internals import Interval, StrOptions
from overstory.support.unused_settings import warn_of_unused
from overstory.tables.preprocessing.metrics import Metric
from overstory.tables.preprocessing.scaling import Scale
from overstory.tables.preprocessing.weights import ColumnWeights
from overstory.tables.texts.choice import Text, TextModel
from overstory.tables.training import TrainingTable

#: `chain="auto"` chains only while these parameters have these values, which are their defaults.
_UNTUNED = {
    "kernel": None,
    "epsilon": "auto",
    "bandwidth": "auto",
    "n_scales": "auto",
    "distance": "diffusion",
    "weights": "long",
}
#: The parameters that only some distances read.
_PARAMETERS_READ = {
    "diffusion": ("weights", "alpha"),
    "heat": ("harnack",),
    "condensation": ("weights", "alpha", "epsilon_growth"),
}


@stored(
    "DiffusionGeodesic",
    "anisotropic_ chained_ n_scales_ n_landmarks_ epsilon_ _distances _groups _step_mean",
)
class DiffusionGeodesic(KernelMap):
    """A map of distances along the data (Marty and Huguet, "Diffusion geodesic embedding").

    For a walk P that settles at pi, the distance between rows i and j is::

        sum over k = 0..K of w_k |P^(2^k)_i - P^(2^k)_j|_1  +  2^(-(K + 1) alpha) |pi_i - pi_j|

    Parameters
    ----------
    n_components : int, default=2
        The dimensions of the map.
    kernel : kernel, "precomputed" or None, default=None
        One of `overstory.kernels`, which says how alike two rows are. With "precomputed", `X` holds
        the similarities. None is this method's usual kernel, with the settings given here.
    epsilon : float or "auto", default="auto"
        The bandwidth, as a squared distance in the units that `scale` leaves. With an adaptive
        bandwidth, it is the median row's.
    n_scales : int or "auto", default="auto"
        K, the number of times that the walk's length doubles. "auto" stops once walks have mixed.
    distance : {"diffusion", "heat", "condensation"}, default="diffusion"
        The sum above; the heat geodesic at time 2^K (Huguet et al. 2023); or the sum over the
        operators of K condensation steps, in place of the powers of P.
    bandwidth : {"auto", "fixed", "adaptive"}, default="auto"
        One for all rows, or one for each region. "auto" is fixed when `epsilon` is a number.
    anisotropic : bool or "auto", default="auto"
        Divide the kernel by the density at both ends, so that crowded regions count no more. "auto"
        does, unless chains find that noise has opened short cuts.
    chain : bool or "auto", default="auto"
        Join short distances into long ones, by shortest paths. The paper has no such step.
        "auto" chains unless noise has opened short cuts, or `kernel`, `epsilon`,
        `bandwidth`, `n_scales`, `distance` or `weights` is set.
    weights : {"long", "printed"}, default="long"
        "long" is `w_k = 2^(-(K - k) alpha)`, which follows the paper's Definition 1. "printed" is
        `2^(-k alpha)`, as in its Definition 2, which sees little beyond a row's neighbours.
    alpha : float, default=0.5
        The walk's distances grow about as the geodesic to the power `2 alpha`.
    harnack : float, default=1.0
        For "heat": how far to correct for the heat that rows keep themselves, from 0 to 1.
    epsilon_growth : float, default=2.0
        For "condensation": what multiplies epsilon at each step. The paper has 1.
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
    n_landmarks : int or "auto", default="auto"
        The groups of rows that stand for a long table. "auto" is exact up to 2,000 rows, and uses
        1,000 landmarks above that. As many as there are rows is exact.
    text : "auto", list of str or None, default="auto"
        The columns of free text. "auto" finds them, and None leaves them out.
    text_model : str, path or None, default=None
        A sentence-transformers model, or its folder, with which to read them. None reads their
        words, and downloads nothing.
    n_jobs : int or None, default=-1
        Threads; -1 is all. The result does not depend on it.
    random_state : int, RandomState or None, default=0
        The seed. One seed gives one result on one machine.
    verbose : bool, default=False
        Show progress.

    Attributes
    ----------
    embedding_ : array of shape (rows, n_components)
        The training rows' locations.
    epsilon_ : float or None
        The bandwidth, if the kernel has one.
    n_scales_ : int
        K.
    chained_ : bool
        Whether the distances were chained.
    anisotropic_ : bool
        Whether the walk was anisotropic.
    n_landmarks_ : int
        The number of landmarks, or of rows if nothing was approximated.
    kernel_ : kernel
        The fitted kernel.
    column_weights_ : pandas.Series
        How much each column counted, where 1 is in full.
    scale_ : str
        The scale that was used.
    schema_ : Schema
        What became of each column. Its `left_out` says why any took no part.

    See Also
    --------
    overstory.PHATE : Branches, by diffusion potentials.
    overstory.kernels.DiffusionKernel : Its usual kernel.

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> ov.DiffusionGeodesic().fit_transform(X).shape
    (178, 2)
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        **KernelMap._parameter_constraints,
        **SPACE_CONSTRAINTS,
        **BANDWIDTH_CONSTRAINTS,
        "kernel": KERNEL_CONSTRAINT,
        "n_scales": [Interval(Integral, 0, 60, closed="both"), StrOptions({"auto"})],
        "distance": [StrOptions({"diffusion", "heat", "condensation"})],
        "anisotropic": ["boolean", StrOptions({"auto"})],
        "chain": ["boolean", StrOptions({"auto"})],
        "weights": [StrOptions({"long", "printed"})],
        "alpha": [Interval(Real, 0, None, closed="left")],
        "harnack": [Interval(Real, 0, 1, closed="both")],
        "epsilon_growth": [Interval(Real, 1, 100, closed="both")],
        "n_landmarks": [Interval(Integral, 3, None, closed="left"), StrOptions({"auto"})],
    }

    _distances: Array

    def __init__(
        self,
        n_components: int = 2,
        *,
        kernel: Kernel | str | None = None,
        epsilon: float | str = "auto",
        n_scales: int | str = "auto",
        distance: Literal["diffusion", "heat", "condensation"] = "diffusion",
        bandwidth: Bandwidth = "auto",
        anisotropic: bool | str = "auto",
        chain: bool | str = "auto",
        weights: Literal["long", "printed"] = "long",
        alpha: float = 0.5,
        harnack: float = 1.0,
        epsilon_growth: float = 2.0,
        n_pca: int | None = None,
        metric: Metric = "auto",
        scale: Scale = "auto",
        column_weights: ColumnWeights = "auto",
        batch: str | None = None,
        n_landmarks: int | str = "auto",
        text: Text = "auto",
        text_model: TextModel = None,
        n_jobs: int | None = -1,
        random_state: Any = 0,
        verbose: bool = False,
    ) -> None:
        self.n_components = n_components
        self.kernel = kernel
        self.epsilon = epsilon
        self.n_scales = n_scales
        self.distance = distance
        self.bandwidth = bandwidth
        self.anisotropic = anisotropic
        self.chain = chain
        self.weights = weights
        self.alpha = alpha
        self.harnack = harnack
        self.epsilon_growth = epsilon_growth
        self.n_pca = n_pca
        self.metric = metric
        self.scale = scale
        self.column_weights = column_weights
        self.batch = batch
        self.n_landmarks = n_landmarks
        self.text = text
        self.text_model = text_model
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def distances(self, rows: Any = None) -> Array:
        """Return the distances among the training rows.

        With landmarks, a row has its landmark's distances.

        Parameters
        ----------
        rows : array-like or None, default=None
            Positions, or a mask, of the rows wanted. None is all.

        Returns
        -------
        array of shape (rows, rows)
            The distances that the map lays out.

        See Also
        --------
        overstory.DiffusionGeodesic

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> ov.DiffusionGeodesic().fit(X).distances([0, 1, 2]).shape
        (3, 3)
        """
        check_is_fitted(self)
        groups = self._groups if rows is None else self._groups[rows]
        require_memory(12 * len(groups) ** 2, "The matrix of distances", "Pass some rows.")
        return self._distances[np.ix_(groups, groups)].astype(np.float64)

    def _fit(self, table: TrainingTable, y: Any, groups: Any) -> Array:
        kernel = self._kernel_or(DiffusionKernel)
        if self.distance == "condensation" and not isinstance(kernel, DiffusionKernel):
            raise InputError(
                f"Condensation moves the rows and weighs them afresh, which {type(kernel).__name__}"
                " cannot do. Leave out the kernel, or choose another distance."
            )
        optional = {name for names in _PARAMETERS_READ.values() for name in names}
        unread = sorted(optional - set(_PARAMETERS_READ[self.distance]))
        warn_of_unused(self, unread, f"the distance is '{self.distance}'")
        kernel = self._fit_kernel(kernel, table, y, groups)
        seed = draw_seed(self.random_state)
        operator = self._walk(kernel, bool(self.anisotropic), seed)
        is_untuned = all(getattr(self, name) == default for name, default in _UNTUNED.items())
        self.chained_ = is_untuned if self.chain == "auto" else bool(self.chain)
        if self.chained_:
            lengths, has_short_cuts = chained(self._distances)
            self.chained_ = not (has_short_cuts and self.chain == "auto")
            if self.chained_:
                self._distances = lengths
            elif self.anisotropic == "auto":  # an isotropic walk keeps off a noisy fringe
                operator = self._walk(kernel, False, seed)
        _warn_of_components(operator.component_sizes())
        self._groups = operator.groups
        self.n_landmarks_ = len(operator.steps)
        self.epsilon_ = kernel.fitted_params().get("epsilon")

        start = mds.classical_mds(self._distances, operator.shares, self.n_components, seed)
        points = mds.metric_mds(self._distances, operator.shares, start)
        if self.n_landmarks_ < kernel.n_rows:
            points = spread(kernel.factors_, operator.discounts, operator.groups, points)
        self._step_mean = StepMean.of(kernel.factors_, operator.discounts, points)
        return points

    def _walk(self, kernel: Kernel, anisotropic: bool, seed: int) -> Operator:
        """Build the random walk, keep the distances that it gives, and return it."""
        self.anisotropic_ = anisotropic
        operator = Operator.of(kernel, anisotropic, self.n_landmarks, seed)
        self._distances, self.n_scales_ = self._measure(kernel, operator)
        return operator

    def _measure(self, kernel: Kernel, operator: Operator) -> tuple[Array, int]:
        """Return the distances between landmarks, and the number of scales that were used."""
        steps = operator.steps
        stationary = operator.stationary
        shares = operator.shares
        if self.distance == "heat":
            return heat_geodesic(steps, stationary, shares, self.n_scales, self.harnack)
        if self.distance == "diffusion":
            walks = scales.dyadic_powers(steps)
        else:
            walks = self._condense(kernel, operator.groups)
        return diffusion_geodesic(
            scales.up_to(walks, self.n_scales, shares),
            stationary / (shares * kernel.n_rows),
            self.alpha,
            self.weights == "printed",
        )

    def _condense(self, kernel: Kernel, groups: Array) -> Iterator[Array]:
        assert isinstance(kernel, DiffusionKernel)
        centres, epsilon = kernel.centres(groups)
        return scales.condensation(
            centres, np.bincount(groups), epsilon, self.epsilon_growth, self.anisotropic_
        )

    def _fitted_params(self) -> dict[str, Any]:
        settings: dict[str, Any] = {
            "scales": self.n_scales_,
            "chained": self.chained_,
            "pca": self.n_pca,
        }
        if self.weights != "long" and "weights" in _PARAMETERS_READ[self.distance]:
            settings["weights"] = self.weights
        return super()._fitted_params() | settings

    def _drawn_as(self) -> str | None:
        kernel = self.kernel_
        drawn = f"{self.distance} geodesic, "
        drawn += "chained along the data" if self.chained_ else "with no chains"
        if (
            self.distance != "diffusion"
            or not isinstance(kernel, DiffusionKernel)
            or kernel.space_.metric == "precomputed"
        ):
            return f"{drawn}. For the walk's own distance: --no-chain" if self.chained_ else None
        used = self.get_params(deep=False) | self._space_used()
        used |= {
            "epsilon": kernel.epsilon_ if kernel.bandwidth_ == "fixed" else "auto",
            "bandwidth": kernel.bandwidth_,
            "chain": self.chained_,
            "anisotropic": self.anisotropic_,
        }
        n_rows = len(self.embedding_)
        # On a longer table the kernel is sparse, however many landmarks there are.
        is_exact = self.n_landmarks_ == n_rows <= EXACT_ROWS
        paper = PAPERS["diffusion-geodesic"]
        return paper.in_words("diffusion geodesic", drawn, used, n_rows, is_exact)

    def _place(self, matrix: Matrix) -> Array:
        return self._step_mean(self.kernel_.query(matrix))

    def _check_stored(self, sizes: Sizes) -> None:
        super()._check_stored(sizes)
        sizes.array(self._distances, "float", "landmarks", "landmarks")
        sizes.positions(self._groups, "landmarks", "rows")
        sizes.array(self._step_mean.sums, "float", "cells", sizes["dims"] + 1)


def _warn_of_components(sizes: Array) -> None:
    """Warn if the walk has parts that it cannot cross. `sizes` has the largest first."""
    if sizes[1:].sum() > 0.01 * sizes.sum():
        warn(
            f"The rows fall into {len(sizes):,} groups that no walk joins; the largest holds "
            f"{sizes[0] / sizes.sum():.0%} of them. The map shows the shape of each, but not how "
            "far apart they are. To see one in detail, map it alone."
        )
