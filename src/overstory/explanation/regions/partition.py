"""The groups into which some rows fall, before they are described."""

from typing import NamedTuple

import numpy as np

from overstory.layouts.territory import NO_REGION
from overstory.support.arrays import Array


class Partition(NamedTuple):
    """Each row's group, or `NO_REGION`, and what is known of each group. See `Region`."""

    labels: Array
    separate: Array
    stability: Array
    #: None unless the groups are subregions.
    parents: Array | None = None


def renumbered(labels: Array) -> Array:
    """Number the groups from 0, in the same order, and keep `NO_REGION`."""
    return np.unique(np.append(labels, NO_REGION), return_inverse=True)[1][:-1] - 1


def best_overlaps(labels: Array, other_labels: Array, n_groups: int) -> Array:
    """Return each group's greatest Jaccard index with one of another labelling (Hennig 2007)."""
    counts = np.zeros((n_groups + 1, other_labels.max() + 2))
    np.add.at(counts, (labels + 1, other_labels + 1), 1)
    unions = counts.sum(axis=1, keepdims=True) + counts.sum(axis=0) - counts
    return (counts / np.maximum(unions, 1))[1:, 1:].max(axis=1, initial=0)
