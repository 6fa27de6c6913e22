"""Coordinates that were made elsewhere, seen as a map of their table."""

from dataclasses import replace
from typing import Any, ClassVar

import pandas as pd

from overstory.errors import InputError
from overstory.kernels.geometric import SPACE_CONSTRAINTS, space_details, space_params
from overstory.methods.base import MapEstimator
from overstory.methods.fit_info import FitInfo
from overstory.support.arrays import Array, Matrix
from overstory.tables.preprocessing.metrics import Metric
from overstory.tables.preprocessing.points import fit_points
from overstory.tables.preprocessing.scaling import Scale
from overstory.tables.preprocessing.weights import ColumnWeights
from overstory.tables.texts.choice import Text, TextModel
from overstory.tables.training import TrainingTable

#: What stands for the method's name, in the summary and in AnnData.
GIVEN = "given"
CANNOT_PLACE = (
    "New rows cannot be placed on given coordinates. Place them with the library that made the "
    "map, and pass all the coordinates with all the rows."
)


class GivenMap(MapEstimator):
    """Holds a point for each row. Its fit learns only how to measure distances in the table.

    The other parameters are those of any method that measures distances.
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        **MapEstimator._parameter_constraints,
        **SPACE_CONSTRAINTS,
    }

    def __init__(
        self,
        points: Array,
        *,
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
        self.points = points
        self.metric = metric
        self.scale = scale
        self.column_weights = column_weights
        self.batch = batch
        self.text = text
        self.text_model = text_model
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def __repr__(self, N_CHAR_MAX: int = 700) -> str:
        return f"Coordinates of shape {self.points.shape}, made elsewhere"

    @property
    def column_weights_(self) -> pd.Series:
        return self._space.column_weights(self.schema_)

    def _fit(self, table: TrainingTable, y: Any, groups: Any) -> Array:
        assert table.rows.shape[0] == len(self.points)
        self.schema_, self._space, _ = fit_points(
            table, self.scale, self.metric, self.column_weights
        )
        return self.points

    def _place(self, matrix: Matrix) -> Array:
        raise InputError(CANNOT_PLACE)

    def _row_limit(self) -> None:
        """A row outside a sample could not be placed, so there is none."""

    def _batch_name(self) -> str | None:
        return self.batch

    def _title(self) -> str:
        return "Given map"

    def _drawn_as(self) -> str:
        return "given: Overstory did not make this map, and judges it by its own distances"

    def _fitted_params(self) -> dict[str, Any]:
        return space_params(self._space)

    def _fit_details(self) -> dict[str, Any]:
        return space_details(self._space) | {"is_given": True}

    def _fit_info(self) -> FitInfo:
        info = super()._fit_info()
        # No seed of ours made the map.
        settings = {name: value for name, value in info.settings.items() if name != "seed"}
        return replace(info, settings=settings)
