"""A map's regions and subregions, with their rules and names."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from overstory.explanation.regions.describing import Described, Describer
from overstory.explanation.regions.finding import Finder
from overstory.explanation.regions.partition import Partition
from overstory.explanation.regions.region import Region
from overstory.explanation.regions.wording import atlas_in_words
from overstory.layouts.territory import NO_REGION, Territory
from overstory.reports.map_result import MapResult
from overstory.support.arrays import Array
from overstory.tables.targets.base import Target


@dataclass(frozen=True)
class Subregions:
    """The parts of the regions that have any, by parent and then largest first."""

    #: Each row's subregion, or `NO_REGION`.
    labels: Array
    regions: list[Region]
    names: list[str]


class Atlas:
    """The regions of one map, largest first. They are found in a sample, and reach every row."""

    def __init__(
        self, result: MapResult, hidden: Collection[str], is_noise: bool, n_regions: int | None
    ) -> None:
        """A map of noise has no regions, unless `n_regions` asks for so many cuts."""
        target = result.target
        #: None if there is no target, or if it is hidden.
        self.target: Target | None = None if target is None or target.name in hidden else target
        if self.target is not None and self.target.others:
            shown = tuple(other for other in self.target.others if other.name not in hidden)
            self.target = replace(self.target, others=shown)
        #: Whether the user chose how many regions there are, so that no test stands behind them.
        self.are_cuts = n_regions is not None
        self._points = result.points
        self._finder = Finder(result, is_noise, lambda mask: self._describer.rule_and_rows(mask))
        rows = self._finder.rows
        self._describer = Describer(result, rows, hidden, self.target, self._finder.weights)

        partition = self._on_the_map(self._finder.regions(n_regions))
        described = self._described(partition)
        #: Each row's region.
        self.labels = partition.labels
        self.regions = described.regions
        self.names = described.names
        marked = rows if self.regions else rows[:0]
        self.territory = Territory(
            points=self._points[marked],
            labels=self.labels[marked],
            names=tuple(self.names),
            columns_in_name=tuple(described.columns_in_name),
        )

    @cached_property
    def subregions(self) -> Subregions:
        partition = self._on_the_map(self._finder.subregions(self.labels[self._finder.rows]))
        described = self._described(partition)
        return Subregions(partition.labels, described.regions, described.names)

    def _described(self, partition: Partition) -> Described:
        if not len(partition.separate):
            return Described([], [], [])
        return self._describer.describe(partition)

    def _on_the_map(self, of_sample: Partition) -> Partition:
        """Give every row the group of the nearest sampled row, and number the groups by size."""
        rows = self._finder.rows
        n_groups = len(of_sample.separate)
        unnamed = Territory(self._points[rows], of_sample.labels, ("",) * n_groups, ())
        labels = unnamed.regions_of(self._points)
        labels[rows] = of_sample.labels
        sizes = np.bincount(labels[labels != NO_REGION], minlength=n_groups)
        parents = of_sample.parents
        order = np.lexsort((-sizes, np.zeros(n_groups) if parents is None else parents))
        # NO_REGION is -1, so it reads the entry at the end.
        return Partition(
            np.append(np.argsort(order), NO_REGION)[labels],
            of_sample.separate[order],
            of_sample.stability[order],
            None if parents is None else parents[order],
        )

    def in_words(self, most: int | None) -> list[str]:
        """Return a line for each region, or for the `most` largest."""
        return atlas_in_words(self.regions, self.names, self.target, self.are_cuts, most)
