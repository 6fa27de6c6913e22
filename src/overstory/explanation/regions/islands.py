"""Tell an island from part of a continuum, by how few of its links leave it."""

import numpy as np

from overstory.explanation.regions.graph import Graph
from overstory.layouts.territory import NO_REGION
from overstory.support.arrays import Array

#: A group is separate if the links that leave it are under this share of those across its middle.
_GAP = 0.3


def are_separate(graph: Graph, labels: Array, locations: Array, n_groups: int) -> Array:
    """Tell for each group whether the rows thin out all around it."""
    plain, sharp = _leaks(graph, labels, locations, n_groups)
    separate = plain < _GAP
    # The sharp weights follow chance gaps, and a map tears a continuum, so these two must agree.
    is_thin = ~separate & (sharp < _GAP)
    if is_thin.any():
        on_the_map = _leaks(Graph.of_map(locations), labels, locations, n_groups)[0]
        separate |= is_thin & (on_the_map < _GAP)
    return separate


def _leaks(graph: Graph, labels: Array, locations: Array, n_groups: int) -> Array:
    """Return 2 x groups: the links that leave each group, over those across its middle."""
    links = graph.between(labels + 1)[:, 1:, 1:]
    leaving = links.sum(axis=2) - links.diagonal(axis1=1, axis2=2)
    leaks = np.full((2, n_groups), np.inf)
    for group in np.setdiff1d(labels, NO_REGION):
        rows = np.flatnonzero(labels == group)
        cuts = [
            graph.across(rows, axis, share)
            for axis in locations[rows].T[:3]
            for share in (0.3, 0.5, 0.7)
        ]
        thickness = np.max(cuts, axis=0)
        np.divide(leaving[:, group], thickness, out=leaks[:, group], where=thickness > 0)
    return leaks
