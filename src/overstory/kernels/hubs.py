"""Hubs: in many noisy dimensions, a few central rows are the nearest neighbours of most others."""

import numpy as np

from overstory.kernels.search import NeighborIndex
from overstory.support.arrays import Array, Matrix
from overstory.tables.preprocessing.metrics import Metric

_NEIGHBORS = 10
_FEWEST_ROWS, _ROWS_SAMPLED = 50, 2000
#: Hubs do harm once they leave this share of the rows among the neighbours of at most one other.
_SHUNNED = 1 / 7
#: The whole of a centre's mean squared distance would make hubs of the outliers.
_SHARE = 0.5


def has_hubs(points: Matrix, seed: int, metric: Metric = "euclidean") -> bool:
    """Tell whether some rows are picked as neighbours so often that many others hardly ever are."""
    if points.shape[0] < _FEWEST_ROWS:
        return False
    sample = points[np.random.default_rng(seed).permutation(points.shape[0])[:_ROWS_SAMPLED]]
    found, squared = NeighborIndex.of(sample, seed, metric).own_neighbors(_NEIGHBORS)
    # Among copies, the first few would be everyone's neighbours.
    distinct = squared[:, -1] > 0
    counts = np.bincount(found[distinct].ravel(), minlength=len(found))[distinct]
    return bool(len(counts) >= _FEWEST_ROWS and np.mean(counts <= 1) > _SHUNNED)


def allowances(index: NeighborIndex) -> Array:
    """Return what to take off a squared distance to each row, so that all can win as centres."""
    return _SHARE * index.own_neighbors(_NEIGHBORS)[1].mean(axis=1)
