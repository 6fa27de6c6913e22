"""What the searches for groups, with a label and without, have in common."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from overstory.explanation.regions.graph import Graph
from overstory.layouts.territory import NO_REGION
from overstory.support.arrays import Array

#: A table with fewer rows than this has no regions, and a group has at least so many.
SMALLEST_TABLE = 20
SMALLEST_GROUP = 8


class Levels(NamedTuple):
    """Each row's region, and its finest group. Either may be `NO_REGION`."""

    regions: Array
    groups: Array

    @classmethod
    def none(cls, n_rows: int) -> "Levels":
        return cls(*np.full((2, n_rows), NO_REGION))


class Search(ABC):
    """A search for groups in a sample of a map's rows."""

    #: The positions in the sample of the graph's rows.
    linked: Array
    #: None if no column could show any group.
    graph: Graph | None

    @abstractmethod
    def in_sample(self) -> Levels:
        """Return the groups of the whole sample."""

    @abstractmethod
    def in_resample(self, draw: Array, before: Levels) -> Levels:
        """Return the groups among some positions in the sample, whose own groups are `before`."""
