"""Find the groups among a sample of a map's rows, and measure how far to trust each."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from overstory.explanation.regions.basins import Basins, jittered
from overstory.explanation.regions.cuts import cut_into
from overstory.explanation.regions.differing import differing
from overstory.explanation.regions.graph import Graph
from overstory.explanation.regions.kinship import AsBefore, ByRules, Kinship
from overstory.explanation.regions.merging import find_regions
from overstory.explanation.regions.necks import Merger, are_separate
from overstory.explanation.regions.one_cloud import may_be_one_cloud
from overstory.explanation.regions.partition import Partition, best_overlaps, renumbered
from overstory.explanation.regions.smoothing import smoothed
from overstory.explanation.rules.rule import Rule
from overstory.layouts.territory import NO_REGION
from overstory.reports.map_result import MapResult
from overstory.runtime import parallel, progress
from overstory.support.arrays import Array, Matrix
from overstory.tables import stream
from overstory.tables.groups import with_copies
from overstory.tables.preprocessing.metrics import stand_ins
from overstory.tables.sampling import subsample_rows

#: Regions are found in a sample, which is smaller for a wide table.
_FEWEST_ROWS, _MOST_ROWS = 2000, 5000
_MOST_VALUES = 3_000_000
#: A table with fewer rows than this has no regions, and a group has at least so many.
_SMALLEST_TABLE = 20
_SMALLEST_GROUP = 8
#: A supervised map's segments lie close together, so its basins are made from fewer neighbours.
_SUPERVISED_BASIN = 10
#: The groups are sought again in so many resamples, each with this share of the rows.
_RESAMPLES = 3
_RESAMPLED = 0.8


class _Levels(NamedTuple):
    """Each row's region, and its finest group. Either may be `NO_REGION`."""

    regions: Array
    groups: Array


class Finder:
    """With no label, groups are parted by necks in the table's own graph of neighbours.

    A map that learnt from a target ignores most columns, so its graph is that of its kernel, or
    else of the map, and the groups' targets have a say too. `rule_for` finds the rule for a mask of
    `rows`.
    """

    def __init__(
        self, result: MapResult, is_noise: bool, rule_for: Callable[[Array], Rule]
    ) -> None:
        self._result = result
        self._is_noise = is_noise
        self._rule_for = rule_for
        self._target = result.target if result.info.supervised else None
        affordable_rows = _MOST_VALUES // stream.values_a_row(result.features)
        most_rows = int(np.clip(affordable_rows, _FEWEST_ROWS, _MOST_ROWS))
        rows = np.arange(len(result.points) - result.n_new)
        if self._target is not None and result.info.kernel is not None:
            rows = np.flatnonzero(result.training_positions >= 0)  # The kernel knows no others.
        target = None if self._target is None else self._target.of_rows(rows)
        #: The positions on the map of the rows in which groups are sought.
        self.rows = rows[subsample_rows(len(rows), most_rows, target)]
        self._locations = jittered(result.points[self.rows])

    def regions(self, count: int | None) -> Partition:
        """Return the regions that the tests bear out, or else `count` cuts."""
        if count is None:
            return self._measured([levels.regions for levels in self._levels])
        return self._measured(
            [
                cut_into(self._locations[draw], count, [levels.groups, levels.regions])
                for draw, levels in zip(self._draws, self._levels, strict=True)
            ]
        )

    def subregions(self, regions: Array) -> Partition:
        """Return the groups within each of the sample's `regions` that has several."""
        if regions.max() == NO_REGION:
            return self._measured([regions])._replace(parents=regions[:0])
        runs = [
            _within(regions[draw], levels.groups)
            for draw, levels in zip(self._draws, self._levels, strict=True)
        ]
        labels, first_rows = np.unique(runs[0], return_index=True)
        return self._measured(runs)._replace(parents=regions[first_rows[labels != NO_REGION]])

    @cached_property
    def _draws(self) -> list[Array]:
        """Positions in the sample: all of it, and then each resample."""
        n_rows = len(self.rows)
        rng = np.random.default_rng(0)
        count = round(_RESAMPLED * n_rows)
        resamples = [np.sort(rng.permutation(n_rows)[:count]) for _ in range(_RESAMPLES)]
        return [np.arange(n_rows), *resamples]

    @cached_property
    def _levels(self) -> list[_Levels]:
        """The groups in each draw. The resamples are spared if the sample itself has none."""
        nothing = [_Levels(*np.full((2, len(draw)), NO_REGION)) for draw in self._draws]
        if self._is_noise or len(self.rows) < _SMALLEST_TABLE or self._graph is None:
            return nothing
        whole = self._draws[0]
        if self._target is None:
            levels = self._by_necks(whole, is_cautious=False)
            is_cautious = levels.regions.max() != NO_REGION and may_be_one_cloud(
                self._graph.points, levels.groups[self._distinct]
            )
            if is_cautious:
                levels = self._by_necks(whole, is_cautious)
        else:
            levels = self._by_target(whole, ByRules(self._rule_for))
        if levels.regions.max() == NO_REGION:
            return nothing

        def again(draw: Array) -> _Levels:
            if self._target is None:
                return self._by_necks(draw, is_cautious)
            return self._by_target(draw, AsBefore(levels.regions[draw]))

        return [levels, *parallel.each(again, self._draws[1:])]

    @cached_property
    def _table_points(self) -> Matrix:
        space, points = self._result.as_points
        return stand_ins(points[self.rows], space.metric)

    @cached_property
    def _distinct(self) -> Array:
        """Positions in the sample of the graph's rows, among which copies of a row count once.

        Copies would be each other's nearest neighbours. Where most rows have many, as in a table
        of a few categories, the copies are what makes a group, so they stay.
        """
        if (
            self._target is None
            and (copies := with_copies(None, self._table_points, None)) is not None
        ):
            distinct = np.sort(np.unique(copies, return_index=True)[1])
            if _has_fine_column(self._table_points[distinct]):
                return distinct
        return np.arange(len(self.rows))

    @cached_property
    def _graph(self) -> Graph | None:
        with progress.hidden():
            return self._table_graph() if self._target is None else self._model_graph()

    def _model_graph(self) -> Graph:
        locations = self._locations.astype(np.float32)
        if (kernel := self._result.info.kernel) is None:
            return Graph.of(locations)
        positions = self._result.training_positions[self.rows]
        return Graph.of_kernel(kernel.factors_, positions, locations)

    def _table_graph(self) -> Graph | None:
        space = self._result.as_points[0]
        codes = np.empty((len(self._distinct), 0))
        if space.levels and isinstance(self._table_points, np.ndarray):
            codes = self._result.encoded(self.rows[self._distinct])[:, list(space.levels)]
        points = smoothed(self._table_points[self._distinct], space, codes)
        return None if points is None else Graph.of(points)

    def _by_target(self, draw: Array, kinship: Kinship) -> _Levels:
        assert self._target is not None
        target = self._target.of_rows(self.rows[draw])
        # A basin must be smaller than a class, however many classes there are.
        rows_a_class = len(draw) // max(target.n_strata, 1)
        basins = Basins.of(self._locations[draw], min(rows_a_class // 3, _SUPERVISED_BASIN))
        merger = Merger(self._graph_of(draw), basins.labels, _SMALLEST_GROUP, is_cautious=False)
        groups = merger.merge_up_to_necks()
        first_rows = np.unique(basins.labels, return_index=True)[1]
        segments = merger.merge_up_to_gaps()[first_rows]
        regions = find_regions(basins, segments, differing(target, basins.labels), kinship)
        return _Levels(regions, groups)

    def _graph_of(self, positions: Array) -> Graph:
        assert self._graph is not None
        is_whole = len(positions) == len(self._distinct)
        return self._graph if is_whole else self._graph.among(positions)

    def _by_necks(self, draw: Array, is_cautious: bool) -> _Levels:
        in_graph = np.flatnonzero(np.isin(self._distinct, draw))
        graph = self._graph_of(in_graph)
        locations = self._locations[self._distinct[in_graph]]
        basins = Basins.of(locations).labels
        pieces = np.unique(basins * len(basins) + graph.components(), return_inverse=True)[1]
        merger = Merger(graph, pieces, _SMALLEST_GROUP, is_cautious)
        groups = merger.merge_up_to_necks()
        is_in_group = np.bincount(groups)[groups] >= _SMALLEST_GROUP
        if len(np.unique(groups[is_in_group])) < 2:
            return _Levels(*np.full((2, len(draw)), NO_REGION))
        regions = merger.merge_up_to_gaps()
        if len(np.unique(regions[is_in_group])) < 2:
            regions = groups
        nearest = KDTree(locations).query(self._locations[draw])[1]
        return _Levels(
            *(
                renumbered(np.where(is_in_group, labels, NO_REGION))[nearest]
                for labels in (regions, groups)
            )
        )

    def _measured(self, runs: list[Array]) -> Partition:
        """`runs` has the labels of each draw."""
        labels = runs[0]
        n_groups = labels.max() + 1
        if n_groups == 0:
            return Partition(labels, np.zeros(0, bool), np.zeros(0))
        separate = np.zeros(n_groups, bool)
        if len(self.rows) >= _SMALLEST_TABLE and self._graph is not None:
            distinct = self._distinct
            separate = are_separate(
                self._graph, labels[distinct], self._locations[distinct], n_groups
            )
        overlaps = [
            best_overlaps(labels[draw], again, n_groups)
            for draw, again in zip(self._draws[1:], runs[1:], strict=True)
        ]
        return Partition(labels, separate, np.mean(overlaps, axis=0))


def _has_fine_column(points: Matrix) -> bool:
    if not isinstance(points, np.ndarray):
        return points.shape[0] >= _SMALLEST_TABLE
    n_values = 1 + np.count_nonzero(np.diff(np.sort(points, axis=0), axis=0), axis=0)
    return bool(
        len(points) >= _SMALLEST_TABLE
        and (n_values.max() > len(points) / 2 or points.shape[1] > 30)
    )


def _within(regions: Array, groups: Array) -> Array:
    """Return the parts into which the groups cut each region, where it has several of some size."""
    has_both = (regions != NO_REGION) & (groups != NO_REGION)
    parts = renumbered(np.where(has_both, regions * len(groups) + groups, NO_REGION))
    parts[np.bincount(parts + 1)[parts + 1] < _SMALLEST_GROUP] = NO_REGION
    for region in range(regions.max() + 1):
        if len(np.setdiff1d(parts[regions == region], NO_REGION)) < 2:
            parts[regions == region] = NO_REGION
    return renumbered(parts)
