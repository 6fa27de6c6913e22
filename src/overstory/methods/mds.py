"""Multidimensional scaling, of the rows themselves or of a kernel."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from overstory.diffusion.walk import EXACT_ROWS
from overstory.kernels.base import Kernel, draw_seed
from overstory.kernels.geometric import SPACE_CONSTRAINTS, space_details, space_params
from overstory.kernels.search import like
from overstory.layouts import mds, spectral
from overstory.methods.kernel_map import KERNEL_CONSTRAINT, KernelMap
from overstory.runtime.parallel import over_blocks
from overstory.store.records import stored
from overstory.store.shapes import Sizes
from overstory.support.arrays import Array, Matrix, Sparse
from overstory.support.unused_settings import warn_of_unused
from overstory.tables.preprocessing.metrics import Metric, check_stored_points, half_squares
from overstory.tables.preprocessing.points import fit_points
from overstory.tables.preprocessing.preprocessor import Preprocessor
from overstory.tables.preprocessing.scaling import Scale
from overstory.tables.preprocessing.weights import ColumnWeights
from overstory.tables.texts.choice import Text, TextModel
from overstory.tables.training import TrainingTable


@stored("MDS", "_map")
class MDS(KernelMap):
    """A map whose distances match those between the rows.

    With no kernel, it is metric MDS of the distances themselves: exact up to 2,000 rows, and above
    that a random 2,000 are laid out and the rest placed against them.

    With a kernel, it is classical MDS of `sqrt(K_ii + K_jj - 2 K_ij)`, at any size. On a forest
    kernel, that is Breiman's proximity plot.

    Parameters
    ----------
    n_components : int, default=2
        The dimensions of the map.
    kernel : kernel, "precomputed" or None, default=None
        One of `overstory.kernels`, which says how alike two rows are. With "precomputed", `X` holds
        the similarities. None is this method's usual kernel, with the settings given here.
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
    kernel_ : kernel
        The fitted kernel. It is there only if one was given.
    column_weights_ : pandas.Series
        How much each column counted, where 1 is in full.
    scale_ : str
        The scale that was used.
    schema_ : Schema
        What became of each column. Its `left_out` says why any took no part.

    See Also
    --------
    overstory.DiffusionGeodesic : Distances along the data, and not straight through it.

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> ov.MDS().fit_transform(X).shape
    (178, 2)
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        **KernelMap._parameter_constraints,
        **SPACE_CONSTRAINTS,
        "kernel": KERNEL_CONSTRAINT,
    }

    def __init__(
        self,
        n_components: int = 2,
        *,
        kernel: Kernel | str | None = None,
        metric: Metric = "auto",
        scale: Scale = "auto",
        column_weights: ColumnWeights = "auto",
        batch: str | None = None,
        text: Text = "auto",
        text_model: TextModel = None,
        n_jobs: int | None = -1,
        random_state: Any = 0,
        verbose: bool = False,
    ) -> None:
        self.n_components = n_components
        self.kernel = kernel
        self.metric = metric
        self.scale = scale
        self.column_weights = column_weights
        self.batch = batch
        self.text = text
        self.text_model = text_model
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def _fit(self, table: TrainingTable, y: Any, groups: Any) -> Array:
        seed = draw_seed(self.random_state)
        self._map: KernelAxes | LandmarkMDS
        if (kernel := self._given_kernel()) is None:
            self.schema_, space, points = fit_points(
                table, self.scale, self.metric, self.column_weights
            )
            self._map = LandmarkMDS.of(space, points, self.n_components, EXACT_ROWS, seed)
            return self._map.of_training(points)
        warn_of_unused(self, SPACE_CONSTRAINTS, "a kernel is given, which has its own")
        kernel = self._fit_kernel(kernel, table, y, groups)
        self._map = KernelAxes.of(kernel, self.n_components, seed)
        return self._map.project(self.kernel_.factors_.Q)

    def _fitted_params(self) -> dict[str, Any]:
        if isinstance(self._map, LandmarkMDS):
            return space_params(self._map.space)
        return super()._fitted_params()

    def _fit_details(self) -> dict[str, Any]:
        if isinstance(self._map, LandmarkMDS):
            return space_details(self._map.space)
        return super()._fit_details()

    def _place(self, matrix: Matrix) -> Array:
        if isinstance(self._map, LandmarkMDS):
            return self._map.place(matrix)
        return self._map.project(self.kernel_.query(matrix))

    def _check_stored(self, sizes: Sizes) -> None:
        super()._check_stored(sizes)
        layout = self._map
        if isinstance(layout, KernelAxes):
            sizes.array(layout.cell_embedding, "float", "cells", "dims")
            sizes.array(layout.centre, "float", "dims")
            return
        layout.space.check_against(sizes, self.schema_)
        check_stored_points(layout.points, layout.space.metric, sizes, "landmarks", "axes")
        sizes.array(layout.weights, "float", "landmarks")
        sizes.array(layout.coordinates, "float", "landmarks", "dims")


@stored("KernelAxes", "centre", renamed={"cell_places": "cell_embedding"})
@dataclass(frozen=True)
class KernelAxes:
    """The leading axes of a kernel's symmetric part, onto which rows of Q project."""

    cell_embedding: Array
    centre: Array

    @classmethod
    def of(cls, kernel: Kernel, n_components: int, seed: int) -> "KernelAxes":
        factors = kernel.factors_
        Q = factors.Q
        W = factors.W

        def symmetric(vectors: Array) -> Array:
            vectors = vectors.astype(np.float32)
            return (Q @ (W.T @ vectors) + W @ (Q.T @ vectors)).astype(float) / 2

        values, vectors = spectral.leading_axes(symmetric, factors.n_rows, n_components, seed)
        cell_embedding = W.T @ (vectors / np.sqrt(np.where(values > 0, values, 1)))
        return cls(cell_embedding, (Q @ cell_embedding).mean(axis=0))

    def project(self, query: Sparse) -> Array:
        return query @ self.cell_embedding - self.centre


@stored("Anchors", "space points weights coordinates")
@dataclass(frozen=True)
class LandmarkMDS:
    """Rows laid out by metric MDS, against which others are placed."""

    space: Preprocessor
    points: Matrix
    weights: Array
    coordinates: Array

    @classmethod
    def of(
        cls, space: Preprocessor, points: Matrix, n_components: int, count: int, seed: int
    ) -> "LandmarkMDS":
        chosen = np.sort(np.random.default_rng(seed).permutation(points.shape[0])[:count])
        points = points[chosen].astype(float)
        weights = np.full(len(chosen), 1 / len(chosen), np.float32)
        distances = _distances(points, points, space.metric)
        start = mds.classical_mds(distances, weights, n_components, seed)
        return cls(space, points, weights, mds.metric_mds(distances, weights, start))

    def of_training(self, points: Matrix) -> Array:
        """Return the coordinates of all the rows from which the landmarks were drawn."""
        if points.shape[0] == len(self.coordinates):
            return self.coordinates.astype(float) * self.space.unit
        return self._place(points)

    def place(self, matrix: Matrix) -> Array:
        return self._place(like(self.space.points(matrix), self.points))

    def _place(self, points: Matrix) -> Array:
        def place_block(rows: slice) -> Array:
            distances = _distances(points[rows].astype(float), self.points, self.space.metric)
            start = self.coordinates[distances.argmin(axis=1)]
            return mds.place(distances, self.weights, self.coordinates, start)

        placed = np.concatenate(over_blocks(place_block, points.shape[0], 256, "Placing rows"))
        return placed.astype(float) * self.space.unit


def _distances(points: Matrix, landmarks: Matrix, metric: Metric) -> Array:
    return np.sqrt(2 * np.maximum(half_squares(points, landmarks, metric), 0))
