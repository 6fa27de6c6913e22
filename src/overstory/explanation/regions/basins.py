"""Cut a map into the basins of its density, which are small enough never to span two groups."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from overstory.support.arrays import Array


@dataclass(frozen=True)
class Basins:
    """Each point's basin, and the log density at each basin's peak and on the pass between two.

    `passes` is minus infinity for basins that do not touch. Heights are in standard errors.
    """

    labels: Array
    heights: Array
    peaks: Array
    passes: Array
    #: How far each point's neighbours are.
    reach: Array

    @classmethod
    def of(cls, points: Array) -> "Basins":
        n_rows, rng = len(points), np.random.default_rng(0)
        k = min(int(np.clip(np.sqrt(n_rows) / 3, 6, 20)), n_rows - 1)
        # Rows that all but coincide would each be a peak.
        points = points / (np.ptp(points, axis=0).max() or 1)
        points = points + rng.normal(0, 1e-3, points.shape)
        apart, near = KDTree(points).query(points, k + 1)
        reach = apart[:, 1:].mean(axis=1)
        heights = -min(points.shape[1], 3) * np.sqrt(k) * np.log(reach)
        above = near[np.arange(n_rows), heights[near].argmax(axis=1)]
        while (above[above] != above).any():
            above = above[above]
        tops, labels = np.unique(above, return_inverse=True)
        passes = np.full((len(tops), len(tops)), -np.inf)
        np.maximum.at(
            passes, (labels[:, None], labels[near]), np.minimum(heights[:, None], heights[near])
        )
        return cls(labels, heights, heights[tops], np.maximum(passes, passes.T), reach)
