"""Seek groups at the necks of the graph of the table's own neighbours."""

import numpy as np
from scipy.spatial import KDTree

from overstory.explanation.regions.basins import Basins
from overstory.explanation.regions.graph import Graph
from overstory.explanation.regions.idle_texts import idle_text_columns
from overstory.explanation.regions.necks import RESOLUTION, TOPIC_RESOLUTION, Merger
from overstory.explanation.regions.one_cloud import may_be_one_cloud
from overstory.explanation.regions.partition import renumbered
from overstory.explanation.regions.search import SMALLEST_GROUP, SMALLEST_TABLE, Levels, Search
from overstory.explanation.regions.smoothing import smoothed
from overstory.layouts.territory import NO_REGION
from overstory.reports.map_result import MapResult
from overstory.support.arrays import Array, Matrix
from overstory.tables.groups import with_copies
from overstory.tables.preprocessing.metrics import stand_ins

#: Among more columns than this, rows are not equal by chance.
_MANY_COLUMNS = 30
#: Once necks part so many topics, too few links also keep two apart. That alone could cut a cloud.
_MANY_TOPICS = 10


class SearchWithoutLabel(Search):
    def __init__(self, result: MapResult, rows: Array, locations: Array) -> None:
        space = result.space
        points = stand_ins(result.as_points(rows), space.metric)
        self.linked = _distinct_rows(points)
        codes = np.empty((len(self.linked), 0))
        if space.levels and isinstance(points, np.ndarray):
            codes = result.encoded(rows[self.linked])[:, list(space.levels)]
        idle = idle_text_columns(result, rows)
        n_of_text = sum(text.width for text in result.model.schema_.texts)
        self._resolution = TOPIC_RESOLUTION if n_of_text > len(idle) else RESOLUTION
        self._is_all_text = n_of_text == len(result.model.schema_.columns)
        smooth_points = None
        if not idle or len(idle) < len(result.model.schema_.columns):
            smooth_points = smoothed(points[self.linked], space, codes, idle)
        self.graph = None if smooth_points is None else Graph.of(smooth_points)
        self._locations = locations
        self._is_cautious = False
        self._least_links = 0.0

    def in_sample(self) -> Levels:
        whole = np.arange(len(self._locations))
        if self.graph is None:
            return Levels.none(len(whole))
        levels = self._levels(self.graph, self.linked, whole)
        if levels.regions.max() == NO_REGION:
            return levels
        if may_be_one_cloud(self.graph.points, levels.groups[self.linked]):
            self._is_cautious = True
        elif self._is_all_text and levels.groups.max() + 1 >= _MANY_TOPICS:
            # Common words link a large group to every topic, which hides the necks between them.
            self._least_links = TOPIC_RESOLUTION
        else:
            return levels
        return self._levels(self.graph, self.linked, whole)

    def in_resample(self, draw: Array, before: Levels) -> Levels:
        assert self.graph is not None
        kept = np.flatnonzero(np.isin(self.linked, draw))
        return self._levels(self.graph.among(kept), self.linked[kept], draw)

    def _levels(self, graph: Graph, linked: Array, draw: Array) -> Levels:
        """Return the groups of a draw, of which the graph has the rows `linked`."""
        locations = self._locations[linked]
        basins = Basins.of(locations).labels
        pieces = np.unique(basins * len(basins) + graph.components(), return_inverse=True)[1]
        merger = Merger(graph, pieces, self._is_cautious)
        groups = merger.merge_up_to_necks(self._least_links)
        is_in_group = np.bincount(groups)[groups] >= SMALLEST_GROUP
        if len(np.unique(groups[is_in_group])) < 2:
            return Levels.none(len(draw))
        regions = merger.merge_up_to_gaps(self._resolution)
        if len(np.unique(regions[is_in_group])) < 2:
            regions = groups
        nearest = KDTree(locations).query(self._locations[draw])[1]
        return Levels(
            regions=renumbered(np.where(is_in_group, regions, NO_REGION))[nearest],
            groups=renumbered(np.where(is_in_group, groups, NO_REGION))[nearest],
        )


def _distinct_rows(points: Matrix) -> Array:
    """Return the rows to link. Copies would be each other's nearest, so they count once.

    But in a table of a few coarse columns, equal rows are what makes a group, so they all stay.
    """
    every_row = np.arange(points.shape[0])
    if (copies := with_copies(None, points, None)) is None:
        return every_row
    distinct = np.sort(np.unique(copies, return_index=True)[1])
    if len(distinct) < SMALLEST_TABLE:
        return every_row
    if not isinstance(points, np.ndarray) or points.shape[1] > _MANY_COLUMNS:
        return distinct
    n_values = 1 + np.count_nonzero(np.diff(np.sort(points[distinct], axis=0), axis=0), axis=0)
    return distinct if n_values.max() > len(distinct) / 2 else every_row
