"""How the workflow, the reports and the views reach a map, beyond its public attributes.

They call these functions, and never probe a model or read a private name themselves.
"""

from collections.abc import Callable
from typing import Any

import pandas as pd

from overstory.layouts.territory import Territory
from overstory.methods.base import MapEstimator
from overstory.methods.fit_info import FitInfo, Predictions
from overstory.support.arrays import Array, Table
from overstory.tables.targets.base import Target
from overstory.tables.training import TrainingTable


def fit_info(model: MapEstimator) -> FitInfo:
    return model._fit_info()


def is_supervised(model: MapEstimator) -> bool:
    return model._is_supervised()


def memorises(model: MapEstimator) -> bool:
    """Tell whether a map can learn labels by heart, so that only other rows can judge it."""
    return model._memorises()


def row_limit(model: MapEstimator) -> int | None:
    """Return the most rows that are worth learning from, or None if it cannot take a sample."""
    return model._row_limit()


def sampling_seed(model: MapEstimator) -> int:
    return model._sampling_seed()


def keep_context(
    model: MapEstimator, target: Target | None, sample: Array | None, reading: dict[str, Any]
) -> None:
    """Store an unsupervised map's colours, a sample's positions, and how the rows were read."""
    model._keep_context(target, sample, reading)


def keep_regions(model: MapEstimator, territory: Territory) -> None:
    """Store the regions, so that new rows can be assigned to them."""
    model._keep_regions(territory)


def training_layer(model: MapEstimator, X: Table, layer: str | None = None) -> Table:
    """Return a layer of an AnnData, by default the model's own, or any other table as it is."""
    return model._training_layer(X, layer)


def batch_name(model: MapEstimator) -> str | None:
    """Return the column whose batches' shifts the model removes, if any."""
    return model._batch_name()


def training_names(model: MapEstimator) -> list[str]:
    """Return the names of the columns that a model was given, and those of its targets."""
    target = fit_info(model).target
    return [*model.schema_.names, *(() if target is None else target.all_columns)]


def training_table(model: MapEstimator, X: Table) -> TrainingTable:
    """Return rows as the model reads them for a fit."""
    return model._training_table(X)


def column_weights(model: MapEstimator) -> pd.Series | None:
    """Return how much each column counts in the model's distances, if it measures any."""
    return getattr(model, "column_weights_", None)


def placed_with_leaves(model: MapEstimator, X: Table) -> tuple[Array, Array | None]:
    """Return the points of new rows in memory, and their leaves if placing computes those."""
    return model._placed_with_leaves(X)


def placer(model: MapEstimator) -> Callable[[Table], Array]:
    """Return a light function that places rows, to send to a worker."""
    return model._placer()


def predictions(model: MapEstimator, X: Table) -> Predictions | None:
    """Return what the model itself predicts for rows, if it predicts at all."""
    return model._predictions(X)
