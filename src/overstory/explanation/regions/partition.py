"""The groups into which some rows fall, before they are described."""

from typing import NamedTuple

from overstory.support.arrays import Array


class Partition(NamedTuple):
    """Each row's group, or `NO_REGION`, and what is known of each group. See `Region`."""

    labels: Array
    separate: Array
    stability: Array
    #: None unless the groups are subregions.
    parents: Array | None = None
