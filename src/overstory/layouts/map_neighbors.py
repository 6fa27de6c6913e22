"""Each row's nearest rows on a map."""

import numpy as np

from overstory.layouts.map_index import MapIndex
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
            count = min(k, len(candidates))
            nearest = MapIndex(points[candidates]).nearest(points[rows[in_fold]], count)
            neighbors[in_fold] = candidates[nearest[:, np.minimum(np.arange(k), count - 1)]]
        return neighbors
    nearest = MapIndex(points).nearest(points[rows], k + 1)
    # Among duplicates a row need not come first, or at all.
    is_past_itself = np.logical_or.accumulate(nearest[:, :k] == rows[:, None], axis=1)
    return np.where(is_past_itself, nearest[:, 1:], nearest[:, :k])
