"""Hubs: in many noisy dimensions, a few central rows are the nearest neighbours of most others."""

import numpy as np

from overstory.kernels.search import NeighborIndex
from overstory.support.arrays import Array, Matrix
from overstory.tables.preprocessing.metrics import Metric

_NEIGHBORS = 10
_FEWEST_ROWS = 50
_ROWS_SAMPLED = 2000
#: Hubs do harm once they leave this share of the rows among the neighbours of at most one other.
_MOST_UNPICKED = 1 / 7
#: A row's allowance is this share of its mean squared distance to its neighbours. All of that
#: distance would turn the outliers into hubs.
_ALLOWANCE_SHARE = 0.5


def has_hubs(points: Matrix, seed: int, metric: Metric = "euclidean") -> bool:
    """Tell whether some rows are picked as neighbours so often that many others hardly ever are."""
    if points.shape[0] < _FEWEST_ROWS:
        return False
    sample = points[np.random.default_rng(seed).permutation(points.shape[0])[:_ROWS_SAMPLED]]
    neighbors, squared = NeighborIndex.of(sample, seed, metric).own_neighbors(_NEIGHBORS)
    # Rows with many duplicates are skipped, since they all pick the same few of them.
    distinct = squared[:, -1] > 0
    times_picked = np.bincount(neighbors[distinct].ravel(), minlength=len(neighbors))[distinct]
    return bool(len(times_picked) >= _FEWEST_ROWS and np.mean(times_picked <= 1) > _MOST_UNPICKED)


def allowances(index: NeighborIndex) -> Array:
    """Return what to subtract from squared distances to each row, to offset the pull of hubs."""
    return _ALLOWANCE_SHARE * index.own_neighbors(_NEIGHBORS)[1].mean(axis=1)
