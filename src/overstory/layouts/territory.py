"""Which named region each part of a map belongs to."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from overstory.runtime import parallel
from overstory.store.records import stored
from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Array

NO_REGION = -1


@stored("Territory", "points labels names", renamed={"reads": "columns_in_name"})
@dataclass(frozen=True)
class Territory:
    """A sample of the map's points with their regions' `labels`, and each region's name."""

    points: Array
    labels: Array
    names: tuple[str, ...]
    #: For each region, the columns whose values its name may give away.
    columns_in_name: tuple[tuple[str, ...], ...]

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "reads" in state:  # the attribute's name in the pickles of release 0.2
            state["columns_in_name"] = state.pop("reads")
        vars(self).update(state)

    def regions_of(self, points: Array) -> Array:
        """Return the region of each point, which is that of the nearest sampled point."""
        if not self.names:
            return np.full(len(points), NO_REGION)
        return self.labels[KDTree(self.points).query(points, workers=parallel.width())[1]]

    def names_without(self, hidden: Collection[str]) -> list[str]:
        """Return the names, with a number for any that would give away a `hidden` column."""
        return [
            f"region {at}" if set(columns) & set(hidden) else name
            for at, (name, columns) in enumerate(zip(self.names, self.columns_in_name, strict=True))
        ]

    def check_against(self, sizes: Sizes) -> None:
        sizes.array(self.points, "float", "marked", "dims")
        sizes.positions(self.labels, len(self.names), "marked", least=-1)
        require(len(set(self.names)) == len(self.columns_in_name), "the regions' names")
        require(sizes["marked"] or not self.names, "regions with no rows")
