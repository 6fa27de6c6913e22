"""Cut a map into the basins of its density, which are small enough never to span two groups."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from overstory.support.arrays import Array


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

    @classmethod
    def of(cls, points: Array) -> "Basins":
        n_rows = len(points)
        k = min(int(np.clip(np.sqrt(n_rows) / 3, 6, 20)), n_rows - 1)
        points = points / (np.ptp(points, axis=0).max() or 1)
        # Without jitter, each clump of rows that all but coincide would be a peak.
        points = points + np.random.default_rng(0).normal(0, 1e-3, points.shape)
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
        )
