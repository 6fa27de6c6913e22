"""Diffusion potentials and metric MDS, on any kernel."""

from numbers import Integral
from typing import Any, ClassVar

from overstory._sklearn import Interval, StrOptions
from overstory.arrays import Array, Matrix, Table
from overstory.docstrings import documented
from overstory.kernels import AlphaDecayKernel
from overstory.kernels.base import Kernel, draw_seed
from overstory.kernels.geometric import SPACE_CONSTRAINTS
from overstory.kernels.neighbors import PCA_CONSTRAINT
from overstory.methods.kernel_map import KERNEL_CONSTRAINT, KernelMap
from overstory.methods.potential_map import fit_potential_map
from overstory.tables.metrics import Metric
from overstory.tables.scaling import Scale


class BasePHATE(KernelMap):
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
            self.n_landmarks,
            draw_seed(self.random_state),
        )
        self.t_, self.n_landmarks_ = self._map.t, len(self._map.points)
        return points

    def _fitted_params(self) -> dict[str, Any]:
        return super()._fitted_params() | {"t": self.t_}

    def _place(self, matrix: Matrix) -> Array:
        return self._map.place(self.kernel_.query(matrix))


@documented
class PHATE(BasePHATE):
    """A map of the distances between the rows of `-log(P^t)`, for a walk P (Moon et al. 2019).

    Attributes
    ----------
    embedding_
    t_
    n_landmarks_
    kernel_
    schema_

    See Also
    --------
    overstory.RFPHATE : The same layout, on what matters to a label.
    overstory.kernels.AlphaDecayKernel : Its usual kernel.

    Examples
    --------
    >>> ov.PHATE(scale="range").fit_transform(X).shape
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
        n_landmarks: int | str = "auto",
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
        self.n_landmarks = n_landmarks
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def _fitted_params(self) -> dict[str, Any]:
        return super()._fitted_params() | {"pca": self.n_pca}

    def _fit(self, X: Table, y: Any, groups: Any) -> Array:
        return self._lay_out(self._fit_kernel(self._kernel_or(AlphaDecayKernel), X, y, groups))
