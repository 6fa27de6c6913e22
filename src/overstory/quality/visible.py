"""Which variables a map shows, when no target says which matter."""

import numpy as np

from overstory.layouts.map_neighbors import map_neighbors
from overstory.quality.inputs import sample_rows
from overstory.support.arrays import Array, Matrix, from_cells

_ROWS_SAMPLED = 2000


def visibility(rows: Matrix, sources: Array, points: Array) -> Array:
    """Return, for each variable, the share of its variance that a row's map neighbours predict.

    `sources` gives the variable behind each column of `rows`.
    """
    sample = sample_rows(len(points), _ROWS_SAMPLED, 0)
    nearby = map_neighbors(points, sample, min(int(np.sqrt(len(points))), 50))
    truth = rows[sample].astype(float)
    sums = from_cells(nearby, np.ones(nearby.shape), len(points)).astype(float) @ rows
    errors = np.bincount(sources, ((truth - sums / nearby.shape[1]) ** 2).mean(axis=0))
    if isinstance(truth, np.ndarray):
        variances = np.bincount(sources, truth.var(axis=0))
    else:
        variances = np.bincount(sources, (truth**2).mean(axis=0) - truth.mean(axis=0) ** 2)
    return 1 - np.divide(errors, variances, out=np.ones_like(errors), where=variances > 0)
