"""The two things that a score compares: the rows, and their locations on a map."""

from typing import Any, get_args

import numpy as np

from overstory.errors import InputError, silenced
from overstory.support.arrays import Array, Matrix, Table
from overstory.tables.preprocessing.metrics import Metric
from overstory.tables.preprocessing.points import fit_points
from overstory.tables.preprocessing.scaling import Scale
from overstory.tables.training import TrainingTable


def as_map(points: Any, n_rows: int | None = None) -> Array:
    """Return the points as a float array, after checking that they are finite, and how many."""
    points = np.asarray(points, dtype=float)
    if points.ndim != 2 or not np.isfinite(points).all():
        raise InputError(
            "A map must be finite coordinates, with one row for each row of the table."
        )
    if n_rows is not None and len(points) != n_rows:
        raise InputError(f"The table has {n_rows:,} rows, and the map has {len(points):,}.")
    return points


def rows_and_map(
    X: Table, points: Any, metric: Metric, scale: Scale
) -> tuple[Matrix, Array, Metric]:
    """Return the rows as the estimators see them, the map, and the metric that was used."""
    if metric not in get_args(Metric) or scale not in get_args(Scale):
        raise InputError(
            f"metric is one of {get_args(Metric)}, and scale one of {get_args(Scale)}."
        )
    with silenced():  # fitting the map has already given these warnings
        _, space, rows = fit_points(TrainingTable(X), scale, metric)
    return rows, as_map(points, rows.shape[0]), space.metric


def sample_rows(n_rows: int, most: int, seed: int) -> Array:
    """Return up to `most` rows at random, in rising order."""
    return np.sort(np.random.default_rng(seed).permutation(n_rows)[:most])
