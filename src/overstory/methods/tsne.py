"""t-SNE on any kernel, and on the Isolation kernel."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np

from overstory.errors import warn
from overstory.kernels import GaussianKernel, IsolationKernel
from overstory.kernels.base import Kernel, draw_seed
from overstory.kernels.geometric import GeometricKernel
from overstory.kernels.neighbors import WHOLE_ROWS
from overstory.layouts import spectral, tsne
from overstory.layouts.anchor import MOST_FOR_GROUPS
from overstory.layouts.mesh import Mesh
from overstory.methods.kernel_map import KERNEL_CONSTRAINT, KernelMap
from overstory.methods.mds import LandmarkMDS
from overstory.methods.papers import PAPERS
from overstory.store.records import stored, stored_by_subclasses
from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Array, Matrix, Sparse
from overstory.support.sklearn_internals import Interval, StrOptions
from overstory.tables.preprocessing.metrics import Metric, stand_ins
from overstory.tables.preprocessing.scaling import Scale
from overstory.tables.preprocessing.weights import ColumnWeights
from overstory.tables.texts.choice import Text, TextModel
from overstory.tables.training import TrainingTable

_MDS_LANDMARKS = 600
_ANCHORED = "t-SNE, anchored so as to keep distances too"


@stored_by_subclasses("_map anchor_ exact_ kl_divergence_ n_iter_")
class _BaseTSNE(KernelMap):
    """The layout that both kinds of t-SNE share."""

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        **KernelMap._parameter_constraints,
        "n_components": [Interval(Integral, 1, 3, closed="both")],
        "anchor": [Interval(Real, 0, 1, closed="both"), StrOptions({"auto"})],
        "max_iter": [Interval(Integral, 1, None, closed="left"), StrOptions({"auto"})],
        "exact": ["boolean", StrOptions({"auto"})],
    }

    _places_by_factors = True

    n_components: int
    anchor: float | str
    max_iter: int | str
    exact: bool | str

    def _lay_out(self, kernel: Kernel) -> Array:
        seed = draw_seed(self.random_state)
        self.exact_ = kernel.n_rows <= WHOLE_ROWS if self.exact == "auto" else bool(self.exact)
        P = tsne.joint_probabilities(kernel.affinities(self.exact_))
        self.anchor_ = _usual_anchor(kernel.n_rows) if self.anchor == "auto" else float(self.anchor)
        start = self._start(kernel, P, seed)
        self.n_iter_ = self.max_iter
        if isinstance(self.n_iter_, str):
            self.n_iter_ = _usual_steps(kernel.n_rows, self.anchor_ > 0)
        self._map = tsne.optimise(P, start, self.n_iter_, self.exact_, seed, self.anchor_)
        self.kl_divergence_ = self._map.divergence
        return self._map.points[:, : self.n_components]

    def _start(self, kernel: Kernel, P: Sparse, seed: int) -> Array:
        """Return the map from which descent starts.

        That is metric MDS for an anchored map, and principal components for any other. A kernel
        with no points starts from the slowest modes of P.
        """
        if isinstance(kernel, GeometricKernel) and self.anchor_:
            points = kernel.points_
            space = replace(kernel.space_, unit=1.0)
            if space.metric != "precomputed":
                points = spectral.reined_in(points)
            scaling = LandmarkMDS.of(space, points, self.n_components, _MDS_LANDMARKS, seed)
            return scaling.of_training(points)
        if isinstance(kernel, GeometricKernel):
            points = stand_ins(kernel.points_, kernel.space_.metric)
            return spectral.principal_components(points, self.n_components, seed)
        # Giving each row the weight that it lacks on itself keeps the axes from singling out hubs.
        degrees = P.sum(axis=1)[:, None]
        slack = degrees.max() - degrees
        _, axes = spectral.leading_axes(
            lambda vectors: P @ vectors + slack * vectors, len(slack), self.n_components, seed, 40
        )
        return axes

    def _fitted_params(self) -> dict[str, Any]:
        return super()._fitted_params() | {"anchor": self.anchor_}

    def _title(self) -> str:
        return f"Anchored {super()._title()}" if self.anchor_ else super()._title()

    def _drawn_as(self) -> str | None:
        return f"{_ANCHORED}. For plain t-SNE: --anchor 0" if self.anchor_ else None

    def _for_placing(self) -> Self:
        model = super()._for_placing()
        model._chunk_rows = 8192  # a row's cells and partners take kilobytes, and workers are small
        return model

    def _place(self, matrix: Matrix) -> Array:
        return self._map.place(self.kernel_.new_affinities(matrix))[:, : self.embedding_.shape[1]]

    def _check_stored(self, sizes: Sizes) -> None:
        super()._check_stored(sizes)
        sizes.array(self._map.points, "float32", "rows", max(sizes["dims"], 2))
        require(sizes["dims"] <= 3 and 0 < self._map.Z < np.inf, "its axes or its sum")
        fits_a_mesh = not self._map.on_mesh or Mesh.suits(self._map.points, tsne.MESH_ALLOWANCE)
        require(fits_a_mesh, "a mesh that does not suit it")


def _usual_anchor(n_rows: int) -> float:
    """Return the anchor's strength for "auto", to two significant figures.

    A small table's neighbours lie far apart on its map, so a stronger pull parts few of them.
    """
    strength = min(max(7 / n_rows, 0.2 / n_rows**0.5), MOST_FOR_GROUPS)
    return float(f"{strength:.2g}")


def _usual_steps(n_rows: int, anchored: bool) -> int:
    """Return the steps of descent for "auto".

    A long table spends most steps on finding its large shape, in which an anchored map starts.
    """
    return int(np.clip(50_000 / n_rows**0.5, 200, 500)) if anchored else 500


@stored("TSNE")
class TSNE(_BaseTSNE):
    """A map that keeps each row's neighbours (van der Maaten and Hinton 2008).

    It minimises KL(P || Q), where P comes from the kernel and Q from `1 / (1 + d^2)` on the map.

    Parameters
    ----------
    n_components : {1, 2, 3}, default=2
        The dimensions of the map.
    kernel : kernel, "precomputed" or None, default=None
        One of `overstory.kernels`, which says how alike two rows are. With "precomputed", `X` holds
        the similarities. None is this method's usual kernel, with the settings given here.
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
    anchor : float or "auto", default=0
        How strongly the map is held to the shape of metric MDS, which keeps distances: from 0,
        plain t-SNE, to 1. "auto" falls from 0.03 as the rows grow, so as to give up few neighbours.
    max_iter : int or "auto", default=500
        Steps of descent, the first fifth with exaggerated attraction. "auto" is 500, or for an
        anchored map of over 10,000 rows, down to 200.
    exact : bool or "auto", default="auto"
        Sum over all pairs of rows at each step. "auto" does so up to 1,500 rows.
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
    anchor_ : float
        The anchor's strength.
    kl_divergence_ : float
        The loss at the end of the descent.
    exact_ : bool
        Whether all pairs were summed.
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
    overstory.IsolationTSNE : The default for a table with no label.
    overstory.kernels.GaussianKernel : Its usual kernel.

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> ov.TSNE().fit_transform(X).shape
    (178, 2)
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        **_BaseTSNE._parameter_constraints,
        **GaussianKernel._parameter_constraints,
        "kernel": KERNEL_CONSTRAINT,
    }

    def __init__(
        self,
        n_components: int = 2,
        *,
        kernel: Kernel | str | None = None,
        perplexity: float = 30,
        metric: Metric = "auto",
        scale: Scale = "auto",
        column_weights: ColumnWeights = "auto",
        batch: str | None = None,
        anchor: float | str = 0,
        max_iter: int | str = 500,
        exact: bool | str = "auto",
        text: Text = "auto",
        text_model: TextModel = None,
        n_jobs: int | None = -1,
        random_state: Any = 0,
        verbose: bool = False,
    ) -> None:
        self.n_components = n_components
        self.kernel = kernel
        self.perplexity = perplexity
        self.metric = metric
        self.scale = scale
        self.column_weights = column_weights
        self.batch = batch
        self.anchor = anchor
        self.max_iter = max_iter
        self.exact = exact
        self.text = text
        self.text_model = text_model
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def _fit(self, table: TrainingTable, y: Any, groups: Any) -> Array:
        kernel = self._fit_kernel(self._kernel_or(GaussianKernel), table, y, groups)
        return self._lay_out(kernel)


@stored("IsolationTSNE", "psi_")
class IsolationTSNE(_BaseTSNE):
    """t-SNE on the Isolation kernel, which adapts to density with no bandwidth for each row.

    `p(j|i)` is in proportion to the share of random Voronoi partitions in which rows i and j have
    the same cell (Zhu and Ting, "Improving the effectiveness and efficiency of stochastic
    neighbour embedding with Isolation kernel", 2021).

    Parameters
    ----------
    n_components : {1, 2, 3}, default=2
        The dimensions of the map.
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
    anchor : float or "auto", default="auto"
        How strongly the map is held to the shape of metric MDS, which keeps distances: from 0,
        plain t-SNE, to 1. "auto" falls from 0.03 as the rows grow, so as to give up few neighbours.
    max_iter : int or "auto", default="auto"
        Steps of descent, the first fifth with exaggerated attraction. "auto" is 500, or for an
        anchored map of over 10,000 rows, down to 200.
    exact : bool or "auto", default="auto"
        Sum over all pairs of rows at each step. "auto" does so up to 1,500 rows.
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
    psi_ : list of int
        The centres in a partition that were used.
    anchor_ : float
        The anchor's strength.
    kl_divergence_ : float
        The loss at the end of the descent.
    exact_ : bool
        Whether all pairs were summed.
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
    overstory.TSNE : The same layout, on any kernel.
    overstory.kernels.IsolationKernel : Its kernel.

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> ov.IsolationTSNE().fit_transform(X).shape
    (178, 2)
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        **_BaseTSNE._parameter_constraints,
        **IsolationKernel._parameter_constraints,
    }

    def __init__(
        self,
        n_components: int = 2,
        *,
        psi: int | Sequence[int] | str = "auto",
        n_partitions: int = 200,
        metric: Metric = "auto",
        scale: Scale = "auto",
        column_weights: ColumnWeights = "auto",
        batch: str | None = None,
        anchor: float | str = "auto",
        max_iter: int | str = "auto",
        exact: bool | str = "auto",
        text: Text = "auto",
        text_model: TextModel = None,
        n_jobs: int | None = -1,
        random_state: Any = 0,
        verbose: bool = False,
    ) -> None:
        self.n_components = n_components
        self.psi = psi
        self.n_partitions = n_partitions
        self.metric = metric
        self.scale = scale
        self.column_weights = column_weights
        self.batch = batch
        self.anchor = anchor
        self.max_iter = max_iter
        self.exact = exact
        self.text = text
        self.text_model = text_model
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def _fit(self, table: TrainingTable, y: Any, groups: Any) -> Array:
        kernel = self._fit_kernel(self._kernel_or(IsolationKernel), table, y, groups)
        self.psi_ = kernel.psi_
        if self.psi_ == kernel.n_rows:
            warn(
                f"psi is {self.psi}, and there are only {kernel.n_rows:,} rows. Every row is then "
                "alone in its cell, so the map keeps only each row's three nearest. Lower psi."
            )
        return self._lay_out(kernel)

    def _drawn_as(self) -> str | None:
        used = self.get_params(deep=False) | self._space_used()
        if used["metric"] == "precomputed":  # There are no columns to scale as the paper does.
            return super()._drawn_as()
        n_rows = len(self.embedding_)
        used |= {"psi": "too large" if self.psi_ == n_rows else self.psi_, "anchor": self.anchor_}
        paper = PAPERS["isolation-tsne"]
        # On a longer table, even exact=True finds each row's cell by an approximate search.
        is_exact = self.exact_ and n_rows <= paper.most_exact_rows
        drawn = _ANCHORED if self.anchor_ else "Isolation t-SNE with no anchor"
        return paper.in_words("Isolation t-SNE", drawn, used, n_rows, is_exact)
