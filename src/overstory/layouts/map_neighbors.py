"""Each row's nearest rows on a map."""

import numpy as np
from scipy.spatial import KDTree

from overstory.runtime import parallel
from overstory.support.arrays import Array
from overstory.tables.groups import folds_of

_FOLDS = 5


def map_neighbors(points: Array, rows: Array, k: int, groups: Array | None = None) -> Array:
    """Return the `k` nearest other points to each of `rows`.

    With `groups`, the groups are dealt into folds, and a row's neighbours are in the other folds.
    """
    if groups is not None and groups.any():
        folds = folds_of(groups, _FOLDS, 0)
        neighbors = np.empty((len(rows), k), int)
        for fold in np.unique(folds[rows]):
            candidates = np.flatnonzero(folds != fold)
            in_fold = folds[rows] == fold
            ranks = np.minimum(np.arange(1, k + 1), len(candidates))
            _, nearest = KDTree(points[candidates]).query(points[rows[in_fold]], ranks)
            neighbors[in_fold] = candidates[nearest]
        return neighbors
    nearest = KDTree(points).query(points[rows], k + 1, workers=parallel.width())[1]
    # Among duplicates a row need not come first, or at all.
    itself_last = np.argsort(nearest == rows[:, None], axis=1, kind="stable")
    return np.take_along_axis(nearest, itself_last[:, :k], 1)
