"""Each row's nearest rows on a map."""

import numpy as np
from scipy.spatial import KDTree

from overstory import parallel
from overstory.arrays import Array


def map_neighbors(points: Array, rows: Array, k: int) -> Array:
    """Return the `k` nearest other points to each of some rows."""
    found = KDTree(points).query(points[rows], k + 1, workers=parallel.width())[1]
    # Among duplicates a row need not come first, or at all.
    itself_last = np.argsort(found == rows[:, None], axis=1, kind="stable")
    return np.take_along_axis(found, itself_last[:, :k], 1)
