"""Seek groups on a map that learnt from a target.

Such a map ignores most columns, so its graph is that of its kernel, or else of the map itself. The
groups' targets have a say too.
"""

import numpy as np

from overstory.explanation.regions.basins import Basins
from overstory.explanation.regions.differing import AnyDiffering
from overstory.explanation.regions.graph import Graph
from overstory.explanation.regions.kinship import AsBefore, Kinship
from overstory.explanation.regions.merging import find_regions
from overstory.explanation.regions.necks import Merger
from overstory.explanation.regions.search import Levels, Search
from overstory.reports.map_result import MapResult
from overstory.support.arrays import Array

#: A supervised map's segments lie close together, so its basins are made from few neighbours.
_BASIN_NEIGHBORS = 10


class SearchWithLabel(Search):
    graph: Graph

    def __init__(self, result: MapResult, rows: Array, locations: Array, kinship: Kinship) -> None:
        assert result.target is not None
        self._target = result.target.of_rows(rows)
        self._locations = locations
        self._kinship = kinship
        self.linked = np.arange(len(rows))
        points = locations.astype(np.float32)
        if (kernel := result.info.kernel) is None:
            self.graph = Graph.of(points)
        else:
            self.graph = Graph.of_kernel(kernel.factors_, result.training_positions[rows], points)

    def in_sample(self) -> Levels:
        return self._levels(self.graph, self.linked, self._kinship)

    def in_resample(self, draw: Array, before: Levels) -> Levels:
        return self._levels(self.graph.among(draw), draw, AsBefore(before.regions[draw]))

    def _levels(self, graph: Graph, draw: Array, kinship: Kinship) -> Levels:
        target = self._target.of_rows(draw)
        # A basin must be smaller than a class, however many classes there are.
        rows_a_class = len(draw) // max(target.n_strata, 1)
        basins = Basins.of(self._locations[draw], min(rows_a_class // 3, _BASIN_NEIGHBORS))
        merger = Merger(graph, basins.labels, is_cautious=False)
        groups = merger.merge_up_to_necks()
        first_rows = np.unique(basins.labels, return_index=True)[1]
        segments = merger.merge_up_to_gaps()[first_rows]
        regions = find_regions(basins, segments, AnyDiffering(target, basins.labels), kinship)
        return Levels(regions, groups)
