"""What the kernels built on distances between rows have in common."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any, ClassVar, get_args

import pandas as pd

from overstory.kernels.base import Kernel
from overstory.store.records import stored_by_subclasses
from overstory.store.shapes import Sizes
from overstory.support.arrays import Matrix
from overstory.support.sklearn_internals import StrOptions
from overstory.tables.preprocessing.metrics import METRICS, Metric, check_stored_points
from overstory.tables.preprocessing.points import fit_points
from overstory.tables.preprocessing.preprocessor import Preprocessor
from overstory.tables.preprocessing.scaling import Scale
from overstory.tables.preprocessing.weights import ColumnWeights
from overstory.tables.training import TrainingTable

SPACE_CONSTRAINTS: dict[str, list[Any]] = {
    "metric": [StrOptions(METRICS)],
    "scale": [StrOptions(set(get_args(Scale)))],
    "column_weights": [StrOptions({"auto"}), Mapping, pd.Series, None],
    "batch": [str, None],
}


@stored_by_subclasses("space_ points_")
class GeometricKernel(Kernel):
    """A kernel on the rows as points: `points_`, in `space_`."""

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        **SPACE_CONSTRAINTS,
        "n_jobs": [Integral, None],
        "random_state": ["random_state"],
    }

    metric: Metric
    scale: Scale
    column_weights: ColumnWeights
    batch: str | None

    @property
    def n_rows(self) -> int:
        return self.points_.shape[0]

    def fitted_params(self) -> dict[str, Any]:
        return space_params(self.space_)

    def fit_details(self) -> dict[str, Any]:
        return space_details(self.space_)

    def _fit_space(self, table: TrainingTable) -> Matrix:
        self.schema_, self.space_, self.points_ = fit_points(
            table, self.scale, self.metric, self.column_weights
        )
        return self.points_

    def _check_fitted_arrays(self, sizes: Sizes) -> None:
        self.space_.check_against(sizes, self.schema_)
        check_stored_points(self.points_, self.space_.metric, sizes, "rows", "axes")


def space_params(space: Preprocessor) -> dict[str, Any]:
    """Return the scale and the metric for a map's summary, which omits the default metric."""
    return {"scale": space.scale, "metric": None if space.metric == "euclidean" else space.metric}


def space_details(space: Preprocessor) -> dict[str, Any]:
    """Return the fields of a map's `FitInfo` that describe the space of its rows."""
    return {"preprocessor": space, "precomputed": space.metric == "precomputed"}
