"""Which named region each part of a map belongs to."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from overstory.runtime import parallel
from overstory.support.arrays import Array

NO_REGION = -1


@dataclass(frozen=True)
class Territory:
    """Some points with their regions' `labels`. `reads` has the columns that each name tells of."""

    points: Array
    labels: Array
    names: tuple[str, ...]
    reads: tuple[tuple[str, ...], ...]

    def regions_of(self, points: Array) -> Array:
        if not self.names:
            return np.full(len(points), NO_REGION)
        return self.labels[KDTree(self.points).query(points, workers=parallel.width())[1]]

    def names_without(self, hidden: Collection[str]) -> list[str]:
        return [
            f"region {at}" if set(columns) & set(hidden) else name
            for at, (name, columns) in enumerate(zip(self.names, self.reads, strict=True))
        ]
