"""Which variables a map shows, when no target says which matter."""

import numpy as np

from overstory.arrays import Array
from overstory.quality.inputs import sample_rows
from overstory.quality.neighborhoods import map_neighbors

_ROWS_SAMPLED = 2000


def visibility(rows: Array, sources: Array, points: Array) -> Array:
    """Return, for each variable, the share of its variance that a row's map neighbours predict.

    `sources` gives the variable behind each column of `rows`.
    """
    sample = sample_rows(len(points), _ROWS_SAMPLED, 0)
    nearby = map_neighbors(points, sample, min(int(np.sqrt(len(points))), 50))
    truth = rows[sample].astype(float)
    predicted = sum(rows[others].astype(float) for others in nearby.T) / nearby.shape[1]
    errors = np.bincount(sources, np.square(truth - predicted).mean(axis=0))
    variances = np.bincount(sources, truth.var(axis=0))
    return 1 - np.divide(errors, variances, out=np.ones_like(errors), where=variances > 0)
