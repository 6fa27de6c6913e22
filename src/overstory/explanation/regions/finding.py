"""Find the groups among a sample of a map's rows, and measure how far to trust each."""

from functools import cached_property

import numpy as np

from overstory.explanation.regions.basins import jittered
from overstory.explanation.regions.cuts import cut_into
from overstory.explanation.regions.islands import are_separate
from overstory.explanation.regions.kinship import ByClass, ByRules, RuleSearch
from overstory.explanation.regions.partition import Partition, best_overlaps, renumbered
from overstory.explanation.regions.search import SMALLEST_GROUP, SMALLEST_TABLE, Levels, Search
from overstory.explanation.regions.with_label import SearchWithLabel
from overstory.explanation.regions.without_label import SearchWithoutLabel
from overstory.layouts.territory import NO_REGION
from overstory.reports.map_result import MapResult
from overstory.runtime import progress
from overstory.support.arrays import Array
from overstory.tables import stream
from overstory.tables.sampling import subsample_rows
from overstory.tables.targets.base import Target

#: Regions are found in a sample, which is smaller for a wide table.
_FEWEST_ROWS, _MOST_ROWS = 2000, 5000
_MOST_VALUES = 3_000_000
_MANY_CLASSES = 8
#: The groups are sought again in so many resamples, each with this share of the rows.
_RESAMPLES = 3
_RESAMPLED = 0.8


class Finder:
    """`rule_and_rows` takes and gives masks of `rows`."""

    def __init__(self, result: MapResult, is_noise: bool, rule_and_rows: RuleSearch) -> None:
        self._result = result
        self._is_noise = is_noise
        self._rule_and_rows = rule_and_rows
        self._target = result.target if result.info.supervised else None
        affordable_rows = _MOST_VALUES // stream.values_a_row(result.features)
        most_rows = int(np.clip(affordable_rows, _FEWEST_ROWS, _MOST_ROWS))
        rows = np.arange(len(result.points) - result.n_new)
        if self._target is not None and result.info.kernel is not None:
            rows = np.flatnonzero(result.training_positions >= 0)  # The kernel knows no others.
        target = None if self._target is None else self._target.of_rows(rows)
        #: The positions on the map of the rows in which groups are sought.
        self.rows = rows[subsample_rows(len(rows), most_rows, target)]
        #: How many rows each of those stands for, on average 1.
        self.weights = np.ones(len(self.rows))
        if target is not None and target.n_strata:
            self.weights = _stratum_weights(target, np.searchsorted(rows, self.rows))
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
    def _search(self) -> Search | None:
        if len(self.rows) < SMALLEST_TABLE:
            return None
        with progress.hidden():
            if self._target is None:
                return SearchWithoutLabel(self._result, self.rows, self._locations)
            kinship = (
                ByClass()
                if self._target.n_strata >= _MANY_CLASSES
                else ByRules(self._rule_and_rows)
            )
            return SearchWithLabel(self._result, self.rows, self._locations, kinship)

    @cached_property
    def _levels(self) -> list[Levels]:
        """The groups in each draw. The resamples are spared if the sample itself has none."""
        nothing = [Levels.none(len(draw)) for draw in self._draws]
        if self._is_noise or (search := self._search) is None:
            return nothing
        levels = search.in_sample()
        if levels.regions.max() == NO_REGION:
            return nothing
        return [levels, *(search.in_resample(draw, levels) for draw in self._draws[1:])]

    def _measured(self, runs: list[Array]) -> Partition:
        """`runs` has the labels of each draw."""
        labels = runs[0]
        n_groups = labels.max() + 1
        if n_groups == 0:
            return Partition(labels, np.zeros(0, bool), np.zeros(0))
        separate = np.zeros(n_groups, bool)
        if (search := self._search) is not None and search.graph is not None:
            linked = search.linked
            separate = are_separate(search.graph, labels[linked], self._locations[linked], n_groups)
        overlaps = [
            best_overlaps(labels[draw], again, n_groups)
            for draw, again in zip(self._draws[1:], runs[1:], strict=True)
        ]
        return Partition(labels, separate, np.mean(overlaps, axis=0))


def _stratum_weights(target: Target, sampled: Array) -> Array:
    """Return weights that undo the sample's favour to rare classes."""
    strata = np.zeros(len(target.labelled), int)
    strata[target.labelled] = 1 + target.values
    sampled_strata = strata[sampled]
    weights = np.bincount(strata)[sampled_strata] / np.bincount(sampled_strata)[sampled_strata]
    return weights / weights.mean()


def _within(regions: Array, groups: Array) -> Array:
    """Return the parts into which the groups cut each region, where it has several of some size."""
    has_both = (regions != NO_REGION) & (groups != NO_REGION)
    parts = renumbered(np.where(has_both, regions * len(groups) + groups, NO_REGION))
    parts[np.bincount(parts + 1)[parts + 1] < SMALLEST_GROUP] = NO_REGION
    for region in range(regions.max() + 1):
        if len(np.setdiff1d(parts[regions == region], NO_REGION)) < 2:
            parts[regions == region] = NO_REGION
    return renumbered(parts)
