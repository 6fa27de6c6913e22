"""What the kernels built on distances between rows have in common."""

from numbers import Integral
from typing import Any, ClassVar

from overstory._sklearn import StrOptions
from overstory.arrays import Matrix, Table
from overstory.kernels.base import Kernel
from overstory.tables.preprocessor import Metric, Scale, fit_preprocessor, warn_of_units
from overstory.tables.schema import fit_schema

SPACE_CONSTRAINTS: dict[str, list[Any]] = {
    "metric": [StrOptions({"euclidean", "cosine"})],
    "scale": [StrOptions({"auto", "range", "standard", "none"})],
}


class GeometricKernel(Kernel):
    """A kernel on the rows as points: `points_`, in `space_`."""

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        **SPACE_CONSTRAINTS,
        "n_jobs": [Integral, None],
        "random_state": ["random_state"],
    }

    metric: Metric
    scale: Scale

    @property
    def n_rows(self) -> int:
        return self.points_.shape[0]

    def fitted_params(self) -> dict[str, Any]:
        return {"scale": self.scale}

    def fit_details(self) -> dict[str, Any]:
        return {"preprocessor": self.space_}

    def _fit_space(self, X: Table) -> Matrix:
        self.schema_, matrix = fit_schema(X)
        self.space_, self.points_ = fit_preprocessor(self.schema_, matrix, self.scale, self.metric)
        if self.scale == "auto":
            warn_of_units(self.schema_, self.space_, self.points_)
        return self.points_
