"""How well a variable can be read back from a map."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.stats import mode
from sklearn.model_selection import KFold

from overstory.arrays import Array
from overstory.tables.target import Task, read_target

_FOLDS = 10


def variable_preservation(
    points: Any,
    values: Any,
    *,
    task: Task = "auto",
    n_neighbors: int | None = None,
    max_rows: int = 20_000,
    random_state: int = 0,
) -> float:
    """Return the error of predicting a variable from each row's neighbours on the map.

    This is the RF-PHATE paper's score: the mean over ten folds of the error rate for classes, or
    of the RMSE for numbers, with `sqrt(n)` neighbours by default. Lower is better. Rows with no
    value are skipped, and past `max_rows` a random sample of each fold is scored.
    """
    points = np.asarray(points, dtype=float)
    variable = read_target(values, len(points), task)
    points, truth = points[variable.labelled], variable.values
    rng = np.random.default_rng(random_state)
    errors = []
    for known, held in KFold(
        min(_FOLDS, len(points)), shuffle=True, random_state=random_state
    ).split(points):
        held = rng.permutation(held)[: max(1, max_rows // _FOLDS)]
        k = min(n_neighbors or int(np.sqrt(len(points))), len(known))
        nearby = truth[known][_neighbours(points[known], points[held], k)]
        if variable.classes is None:
            errors.append(np.sqrt(np.mean((nearby.mean(axis=1) - truth[held]) ** 2)))
        else:
            errors.append(np.mean(mode(nearby, axis=1).mode != truth[held]))
    return float(np.mean(errors))


def _neighbours(known: Array, queries: Array, k: int) -> Array:
    return KDTree(known).query(queries, k)[1].reshape(len(queries), k)
