"""Find the regions of a supervised map, by merging its basins unless their targets differ."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.spatial.distance import cdist

from overstory.explanation.regions.basins import Basins
from overstory.explanation.regions.differing import DEEP_DIP, AnyDiffering
from overstory.explanation.regions.kinship import Kinship
from overstory.layouts.territory import NO_REGION
from overstory.support.arrays import Array

#: A region has at least so many rows, and this share of all of them.
_FEWEST_ROWS = 6
_LEAST_SHARE = 0.003
#: A row is left out of its region if its neighbours are this many times as far as is usual there.
_STRAY = 8
#: Islands are near if they are within this share of the map's size.
_NEAR = 0.05
_OUTLINE_DIRECTIONS = 16


def find_regions(
    basins: Basins, segments: Array, evidence: AnyDiffering, kinship: Kinship
) -> Array:
    """Return each row's region, numbered from the largest. There are none, or several.

    `segments` has each basin's segment: necks in the model's own graph part those. Basins that
    touch merge first, within segments and from the highest pass down, and then islands, from the
    nearest. Two stay apart if their targets differ. Otherwise their `kinship` decides.
    """
    groups = _Groups(basins, segments, evidence, kinship)
    within_segments = np.where(segments[:, None] == segments, 0, np.inf)
    groups.merge_pairs(
        lambda alive: (within_segments - groups.passes)[alive][:, alive], absorb_small=True
    )
    groups.merge_pairs(lambda alive: -groups.passes[alive][:, alive], absorb_small=True)
    groups.drop_small()
    groups.merge_pairs(lambda alive: groups.gaps[alive][:, alive], absorb_small=False)
    return groups.as_regions()


def _gaps_between(basins: Basins) -> Array:
    """Return the least distance between each two basins, among the points of their outlines."""
    points = basins.points
    directions = np.random.default_rng(0).normal(size=(points.shape[1], _OUTLINE_DIRECTIONS // 2))
    last_of_basin = np.bincount(basins.labels).cumsum() - 1
    outlines = [
        points[np.lexsort((positions, basins.labels))[last_of_basin]]
        for positions in (points @ np.hstack([directions, -directions])).T
    ]
    # Two basins are nearest at the sides that face each other.
    opposites = np.roll(outlines, _OUTLINE_DIRECTIONS // 2, axis=0)
    return np.min([cdist(*sides) for sides in zip(outlines, opposites, strict=True)], axis=0)


class _Groups:
    """Groups of rows, which start as the basins. A merged pair keeps the first one's number."""

    def __init__(
        self, basins: Basins, segments: Array, evidence: AnyDiffering, kinship: Kinship
    ) -> None:
        self.segments = segments.copy()
        self.evidence = evidence
        self.kinship = kinship
        self.labels = basins.labels.copy()
        self.sizes = np.bincount(basins.labels)
        self.peaks = basins.peaks.copy()
        self.passes = basins.passes.copy()
        np.fill_diagonal(self.passes, -np.inf)
        self.reach = basins.reach
        self.gaps = _gaps_between(basins)
        self.n_basins = len(self.peaks)
        self.is_alive = np.ones(self.n_basins, bool)
        #: The pairs that have been tested since either group last grew.
        self.is_tested = np.eye(self.n_basins, dtype=bool)
        self.fewest_rows = max(
            _FEWEST_ROWS, min(_LEAST_SHARE * len(self.labels), basins.n_neighbors)
        )

    def merge_pairs(self, costs: Callable[[Array], Array], absorb_small: bool) -> None:
        """Test every pair whose cost is finite, cheapest first, and merge those not apart.

        `costs` gives the matrix for some of the groups.
        """
        if not self.is_alive.any():
            return
        has_merged = True
        while has_merged:
            has_merged = False
            for first, second in self._untested(costs):
                self.is_tested[first, second] = self.is_tested[second, first] = True
                if not self._are_apart(first, second, absorb_small):
                    self._merge(first, second)
                    has_merged = True
                    break

    def _untested(self, costs: Callable[[Array], Array]) -> Iterator[tuple[int, int]]:
        """Yield the pairs of groups that are still to be tested, cheapest first."""
        alive = np.flatnonzero(self.is_alive)
        pending = np.where(self.is_tested[alive][:, alive], np.inf, costs(alive))
        while True:
            first, second = divmod(int(pending.argmin()), len(alive))
            if pending[first, second] == np.inf:
                return
            pending[first, second] = pending[second, first] = np.inf
            yield int(alive[first]), int(alive[second])

    def _are_apart(self, first: int, second: int, absorb_small: bool) -> bool:
        if absorb_small and min(self.sizes[first], self.sizes[second]) < self.fewest_rows:
            return False
        dip = min(self.peaks[first], self.peaks[second]) - self.passes[first, second]
        if self.segments[first] != self.segments[second]:
            dip = np.inf
        if self.evidence.are_apart(first, second, dip):
            return True
        if self.gaps[first, second] > _NEAR:
            return not self.kinship.are_akin(self.labels == first, self.labels == second)
        return dip > DEEP_DIP and self.kinship.are_distinct(
            self.labels == first, self.labels == second
        )

    def _merge(self, first: int, second: int) -> None:
        self.evidence.merge(first, second)
        if self.sizes[second] > self.sizes[first]:
            self.segments[first] = self.segments[second]
        self.labels[self.labels == second] = first
        self.sizes[first] += self.sizes[second]
        self.is_alive[second] = False
        self.peaks[first] = max(self.peaks[[first, second]])
        highest_passes = np.maximum(self.passes[first], self.passes[second])
        self.passes[first] = self.passes[:, first] = highest_passes
        self.gaps[first] = self.gaps[:, first] = np.minimum(self.gaps[first], self.gaps[second])
        self.is_tested[first] = self.is_tested[:, first] = False
        self.is_tested[first, first] = True

    def drop_small(self) -> None:
        self.is_alive &= self.sizes >= self.fewest_rows

    def as_regions(self) -> Array:
        """Return each row's region. Strays have none, nor has any row if one group is left."""
        is_stray = np.zeros(len(self.labels), bool)
        for group in np.flatnonzero(self.is_alive):
            members = self.labels == group
            usual_reach = max(np.quantile(self.reach[members], 0.9), 0.01)
            is_stray |= members & (self.reach > _STRAY * usual_reach)
        sizes = np.bincount(self.labels[~is_stray], minlength=self.n_basins) * self.is_alive
        region_of_group = np.full(self.n_basins, NO_REGION)
        if (n_regions := self.is_alive.sum()) > 1:
            region_of_group[np.argsort(-sizes, kind="stable")[:n_regions]] = np.arange(n_regions)
        return np.where(is_stray, NO_REGION, region_of_group[self.labels])
