"""Diffusion potentials and metric MDS, on any kernel."""

from numbers import Integral
from typing import Any, ClassVar

from overstory.kernels import AlphaDecayKernel
from overstory.kernels.base import Kernel, draw_seed
from overstory.kernels.geometric import SPACE_CONSTRAINTS
from overstory.kernels.neighbors import PCA_CONSTRAINT
from overstory.methods.kernel_map import KERNEL_CONSTRAINT, KernelMap
from overstory.methods.potential_map import fit_potential_map
from overstory.store.records import stored, stored_by_subclasses
from overstory.store.shapes import Sizes
from overstory.support.arrays import Array, Matrix
from overstory.support.sklearn_internals import Interval, StrOptions
from overstory.tables.preprocessing.metrics import Metric
from overstory.tables.preprocessing.scaling import Scale
from overstory.tables.preprocessing.weights import ColumnWeights
from overstory.tables.texts.choice import Text, TextModel
from overstory.tables.training import TrainingTable


@stored_by_subclasses("_map t_ n_landmarks_")
class BasePHATE(KernelMap):
    """What PHATE and RF-PHATE share: the layout of a kernel by its diffusion potentials."""

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        **KernelMap._parameter_constraints,
        "t": [Interval(Integral, 1, None, closed="left"), StrOptions({"auto"})],
        "potential": [StrOptions({"log", "sqrt"})],
        "n_landmarks": [Interval(Integral, 3, None, closed="left"), StrOptions({"auto"})],
    }

    n_components: int
    t: int | str
    potential: str
    n_landmarks: int | str
    _map: Any

    def _lay_out(self, kernel: Kernel) -> Array:
        self._map, points = fit_potential_map(
            kernel,
            self.n_components,
            self.t,
            self.potential,
            *self._landmarks_and_restart(kernel),
            draw_seed(self.random_state),
        )
        self.t_ = self._map.t
        self.n_landmarks_ = len(self._map.points)
        return points

    def _landmarks_and_restart(self, kernel: Kernel) -> tuple[int | str, float]:
        """Return the landmarks that are asked for, and the chance that a step restarts the walk."""
        return self.n_landmarks, kernel.teleport

    def _fitted_params(self) -> dict[str, Any]:
        return super()._fitted_params() | {"t": self.t_}

    def _place(self, matrix: Matrix) -> Array:
        return self._map.place(self.kernel_.query(matrix))

    def _check_stored(self, sizes: Sizes) -> None:
        super()._check_stored(sizes)
        self._check_layout(sizes)

    def _check_layout(self, sizes: Sizes) -> None:
        self._map.check_against(sizes)


@stored("PHATE")
class PHATE(BasePHATE):
    """A map of the distances between the rows of `-log(P^t)`, for a walk P (Moon et al. 2019).

    Parameters
    ----------
    n_components : int, default=2
        The dimensions of the map.
    kernel : kernel, "precomputed" or None, default=None
        One of `overstory.kernels`, which says how alike two rows are. With "precomputed", `X` holds
        the similarities. None is this method's usual kernel, with the settings given here.
    t : int or "auto", default="auto"
        Steps of diffusion. "auto" is the knee of the walk's von Neumann entropy, or twice that
        among the landmarks of a kernel of near neighbours (four times, above 2,000 rows).
    potential : {"log", "sqrt"}, default="log"
        The transform of the walk's chances, between whose rows distances are measured.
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
    t_ : int
        The steps of diffusion that were taken.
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
    overstory.RFPHATE : The same layout, on what matters to a label.
    overstory.kernels.AlphaDecayKernel : Its usual kernel.

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> ov.PHATE().fit_transform(X).shape
    (178, 2)
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        **BasePHATE._parameter_constraints,
        **SPACE_CONSTRAINTS,
        "kernel": KERNEL_CONSTRAINT,
        "n_pca": PCA_CONSTRAINT,
    }

    def __init__(
        self,
        n_components: int = 2,
        *,
        kernel: Kernel | str | None = None,
        t: int | str = "auto",
        potential: str = "log",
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
        self.t = t
        self.potential = potential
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

    def _fitted_params(self) -> dict[str, Any]:
        return super()._fitted_params() | {"pca": self.n_pca}

    def _fit(self, table: TrainingTable, y: Any, groups: Any) -> Array:
        kernel = self._fit_kernel(self._kernel_or(AlphaDecayKernel), table, y, groups)
        return self._lay_out(kernel)
