"""Merge pieces of a graph until a neck parts every two groups that touch.

A cloud with one mode is thickest in its middle: wherever it is cut in two, at least as many links
cross that cut as cross the middle of one of its sides. So two groups are apart if surely fewer do.
That needs no shape for the cloud, and holds for curved groups too.
"""

from collections.abc import Callable

import numpy as np

from overstory.explanation.regions.graph import Graph
from overstory.explanation.regions.search import SMALLEST_GROUP
from overstory.explanation.regions.thinning import Thinning
from overstory.support.arrays import Array
from overstory.tables.preprocessing.metrics import squares_of

#: How many standard errors thinner a neck must be, by the plain weights and by the sharp ones.
_SURE_PLAIN = 4.0
_SURE_SHARP = 2.0
#: In fewer dimensions than this, the sharp weights follow chance gaps, so their bar rises.
_MANY_DIMENSIONS = 5.0
#: In fewer dimensions than this, a group may be a thin curve.
_FEW_DIMENSIONS = 2.5
#: Two groups that share more than this part of the smaller one's links are not worth a test.
_CLOSE = 0.2
#: A border is sparse if its density is under this share of that of a group's core.
_SPARSE = 0.6
#: Groups stay apart, however small, if their neck is under this share of their thickness.
_GAP = 0.2
#: Other groups join in one region if they have this share of the links that chance would give.
RESOLUTION = 0.2
#: Any common word links texts on unrelated topics, so those need as many links as chance gives.
TOPIC_RESOLUTION = 1.0


class Merger:
    """Groups of rows, which start as `pieces`. A merged pair keeps the first one's number."""

    def __init__(self, graph: Graph, pieces: Array, is_cautious: bool) -> None:
        """A cautious merger takes only a clear gap for a neck."""
        self._is_cautious = is_cautious
        self._graph = graph
        self.labels = pieces.copy()
        self._sizes = np.bincount(pieces)
        self._links = graph.between(pieces)
        self._volumes = self._links.sum(axis=2) + 1e-9
        self._links *= ~np.eye(len(self._sizes), dtype=bool)
        self._per_row = self._volumes.sum(axis=1) / (2 * len(pieces))
        self._inverse_dimensions = np.bincount(pieces, graph.inverse_dimensions())
        self._thinning = Thinning(graph.points, pieces)

    def merge_up_to_necks(self, least_links: float = 0) -> Array:
        """Return each row's group, once a neck or too few links part every two that touch."""
        return self._merge_all(self._has_neck, least_links, 1)

    def merge_up_to_gaps(self, resolution: float = RESOLUTION) -> Array:
        """Return each row's region, once groups that are well linked have joined too."""
        return self._merge_all(self._has_gap, resolution, 2)

    def _merge_all(
        self, are_apart: Callable[[int, int], bool], least_links: float, fewest_groups: int
    ) -> Array:
        """Merge pairs in order of their links for their sizes, so that groups grow evenly.

        A pair needs `least_links`, as a share of the links that chance would give it.
        """
        least_affinity = least_links / self._volumes[1, self._sizes > 0].sum()
        affinities = self._links[1] / np.outer(self._volumes[1], self._volumes[1])
        while np.count_nonzero(self._sizes) > fewest_groups:
            first, second = divmod(int(affinities.argmax()), len(affinities))
            if affinities[first, second] <= least_affinity:
                break
            if are_apart(first, second):
                affinities[first, second] = affinities[second, first] = 0
                continue
            self._merge(first, second)
            affinities[second] = affinities[:, second] = 0
            renewed = self._links[1, first] / (self._volumes[1, first] * self._volumes[1])
            affinities[first] = affinities[:, first] = renewed
        return self.labels.copy()

    def _merge(self, first: int, second: int) -> None:
        self.labels[self.labels == second] = first
        for sums in (self._sizes, self._inverse_dimensions, self._volumes.T):
            sums[first] += sums[second]
        self._sizes[second] = 0
        self._thinning.merge(first, second)
        links = self._links
        links[:, first] += links[:, second]
        links[:, :, first] = links[:, first]
        links[:, first, first] = links[:, second] = links[:, :, second] = 0

    def _thickness(self, first: int, second: int) -> Array:
        """Return the lesser of two groups' middle cuts, parallel to the border between them."""
        positions = self._thinning.positions(first, second)
        members = [np.flatnonzero(self.labels == group) for group in (first, second)]
        return np.minimum(*(self._graph.across(rows, positions[rows]) for rows in members)) + 1e-9

    def _has_neck(self, first: int, second: int) -> bool:
        pair = [first, second]
        neck = self._links[:, first, second]
        if self._sizes[pair].min() < SMALLEST_GROUP:
            return False
        if neck[1] > _CLOSE * self._volumes[1, pair].min():
            return False
        dimension = 1 / max(np.max(self._inverse_dimensions[pair] / self._sizes[pair]), 1e-9)
        thickness = self._thickness(first, second)
        if dimension < _FEW_DIMENSIONS:
            thickness = np.minimum(thickness, self._thickness_around_border(first, second))
        sure = np.array([_SURE_PLAIN, _SURE_SHARP * max(_MANY_DIMENSIONS / dimension, 1) ** 2])
        # A cut's error, in logs, is about one over the root of the rows' worth of links in it.
        is_thin = neck < thickness * np.exp(-np.sqrt(self._per_row / thickness) * sure)
        if self._is_cautious:
            return bool(is_thin[0]) and neck[0] < _GAP * thickness[0]
        if is_thin.any():
            return True
        # In few dimensions, a straight line sees a shallow valley better. It would take the bend of
        # a curve for one, so the rows at the border itself must be sparse too.
        return self._is_border_sparse(first, second, dimension) and self._thinning.are_apart(
            first, second, self.labels
        )

    def _border(self, first: int, second: int) -> tuple[list[Array], Array]:
        """Return the rows of each group, and those that link to the other group."""
        masks = [self.labels == group for group in (first, second)]
        members = [np.flatnonzero(mask) for mask in masks]
        sides = [self._graph.border(members[side], masks[1 - side]) for side in (0, 1)]
        return members, np.concatenate(sides)

    def _thickness_around_border(self, first: int, second: int) -> Array:
        """As `_thickness`, by circles around the border. A line would cut a curve at a slant."""
        members, border = self._border(first, second)
        points = self._graph.points
        centre = np.asarray(points[border].mean(axis=0))
        distances = squares_of(points) - 2 * (points @ centre)
        return np.minimum(*(self._graph.across(rows, distances[rows]) for rows in members)) + 1e-9

    def _is_border_sparse(self, first: int, second: int, dimension: float) -> bool:
        """Whether even the dense end of the border is sparser than the cores of both groups."""
        members, border = self._border(first, second)
        radii = self._graph.radii
        core = max(np.quantile(radii[rows], 0.2, method="lower") for rows in members)
        at_border = np.quantile(radii[border], 0.1, method="lower")
        return bool(core < at_border * _SPARSE ** (1 / dimension))

    def _has_gap(self, first: int, second: int) -> bool:
        return bool(self._links[0, first, second] < _GAP * self._thickness(first, second)[0])
