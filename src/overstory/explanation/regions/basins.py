"""Cut a map into the basins of its density, which are small enough never to span two groups."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from overstory.support.arrays import Array


def jittered(points: Array) -> Array:
    """Return a map's points at a size of 1, and shaken, so that equal rows make no peak."""
    points = (points - points.mean(axis=0)) / (np.ptp(points, axis=0).max() or 1)
    return points + np.random.default_rng(0).normal(0, 1e-3, points.shape)


@dataclass(frozen=True)
class Basins:
    """The sets of points that climb to one peak. A height is a log density, in standard errors."""

    #: Each point's basin.
    labels: Array
    #: The height of each basin's peak.
    peaks: Array
    #: The height of the highest pass between two basins, or minus infinity if they do not touch.
    passes: Array
    #: Each point's mean distance to its neighbours.
    reach: Array
    points: Array
    n_neighbors: int

    @classmethod
    def of(cls, points: Array, most_neighbors: int = 20) -> "Basins":
        """`points` have been `jittered`."""
        n_rows = len(points)
        k = min(max(min(int(np.sqrt(n_rows) / 3), most_neighbors), 6), n_rows - 1)
        distances, neighbors = KDTree(points).query(points, k + 1)
        reach = distances[:, 1:].mean(axis=1)
        heights = -min(points.shape[1], 3) * np.sqrt(k) * np.log(reach)

        # Each point steps to its highest neighbour, and then follows those steps to a peak.
        uphill = neighbors[np.arange(n_rows), heights[neighbors].argmax(axis=1)]
        while (uphill[uphill] != uphill).any():
            uphill = uphill[uphill]
        peak_rows, labels = np.unique(uphill, return_inverse=True)

        passes = np.full((len(peak_rows), len(peak_rows)), -np.inf)
        edge_heights = np.minimum(heights[:, None], heights[neighbors])
        np.maximum.at(passes, (labels[:, None], labels[neighbors]), edge_heights)
        return cls(
            labels=labels,
            peaks=heights[peak_rows],
            passes=np.maximum(passes, passes.T),
            reach=reach,
            points=points,
            n_neighbors=k,
        )
