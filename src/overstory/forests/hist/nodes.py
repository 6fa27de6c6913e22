"""The rows of a node: what they add up to, and the sample that chooses their split.

A row is packed into one int64, called an item, so that partitioning a node moves little memory.
Its label is its class or, for a numeric target, its stratum. Its draws are how often the tree's bag
holds it. A label's tally in a node is packed too, so that one addition updates both of its sums.

    bits     63 .......... 32   31 ...... 8   7 ..... 0
    item   |    row number    |    label    |   draws   |
    tally  |   sum of draws   |     number of rows      |
"""

from typing import NamedTuple

import numpy as np

from overstory.forests.hist.pointers import keep_small
from overstory.runtime.parallel import inlined
from overstory.runtime.randomness import advance, below
from overstory.support.arrays import Array

ROW_SHIFT = 32
LABEL_SHIFT = 8
_LABEL_MASK = 0xFFFFFF
DRAWS_MASK = 0xFF
TALLY_SHIFT = 32
_TALLY_ROWS_MASK = 0xFFFFFFFF

#: The most rows that a rare class is sure to have in a sample.
_RARE_CLASS_ROWS = 48


class Node(NamedTuple):
    """Scratch arrays for the node that is being split, and for the sample of its rows.

    The labels that are present in the node are numbered from 0. Those are its local labels.
    """

    #: By label: its tally.
    tallies: Array
    #: By local label: the label.
    present: Array
    #: By label: the local label.
    local: Array
    #: By local label: its weight in the sample.
    totals: Array
    #: A number for each label, which any step may overwrite.
    scratch: Array
    #: By position in the sample: the row's item, its weight and its local label.
    items: Array
    weights: Array
    labels: Array
    #: By position in the sample: the row's weight, times its target less the sample's mean.
    residuals: Array

    @classmethod
    def empty(cls, n_rows: int, n_classes: int) -> "Node":
        tallies, present, local, totals, scratch = np.zeros((5, n_classes + 1), np.int64)
        weights, labels = np.empty((2, n_rows + 1), np.int32)
        return cls(
            tallies=tallies,
            present=present,
            local=local,
            totals=totals,
            scratch=scratch,
            items=np.empty(n_rows + 1, np.int64),
            weights=weights,
            labels=labels,
            residuals=np.empty(n_rows + 1),
        )


@inlined
def tally(items: Array, start: int, end: int, node: Node) -> int:
    """Tally each label, and return how many are present. `tallies` must start at 0."""
    keep_small()
    tallies = node.tallies
    n_present = 0
    for at in range(start, end):
        label = (items[at] >> LABEL_SHIFT) & _LABEL_MASK
        before = tallies[label]
        node.present[n_present] = label
        n_present += before == 0
        tallies[label] = before + ((items[at] & DRAWS_MASK) << TALLY_SHIFT) + 1
    return n_present


@inlined
def moments(items: Array, start: int, end: int, y: Array) -> tuple[int, float, float]:
    """Return a node's weight, its mean target, and the sum of squares about that."""
    keep_small()
    origin = y[items[start] >> ROW_SHIFT]
    weight = 0
    total = 0.0
    squares = 0.0
    for at in range(start, end):
        draws = items[at] & DRAWS_MASK
        departure = y[items[at] >> ROW_SHIFT] - origin
        weight += draws
        total += draws * departure
        squares += draws * departure * departure
    return weight, origin + total / weight, squares - total * total / weight


@inlined
def take_all(items: Array, start: int, end: int, n_present: int, node: Node) -> int:
    """Make the whole node its sample, and return its size."""
    keep_small()
    for at in range(n_present):
        label = node.present[at]
        node.totals[at] = node.tallies[label] >> TALLY_SHIFT
        node.local[label] = at
    for at in range(end - start):
        item = items[start + at]
        node.items[at] = item
        node.weights[at] = item & DRAWS_MASK
        node.labels[at] = node.local[(item >> LABEL_SHIFT) & _LABEL_MASK]
    return end - start


@inlined
def take_sample(
    items: Array, start: int, end: int, n_present: int, least: int, state: np.uint64, node: Node
) -> int:
    """Sample at least `least` rows, and return how many.

    Each label gives every 2^shift-th of its rows, from a random start, and their weights grow to
    match. A rare label has a smaller shift, so that it is not lost.
    """
    keep_small()
    shifts = node.scratch
    counters = node.totals  # The totals are not filled until the rows have been chosen.
    least_per_label = min(max(least // n_present, 4), _RARE_CLASS_ROWS)
    lowest_shift = 62
    for at in range(n_present):
        label = node.present[at]
        count = node.tallies[label] & _TALLY_ROWS_MASK
        shift = 0
        while (end - start) >> shift >= 2 * least and count >> shift >= 2 * least_per_label:
            shift += 1
        lowest_shift = min(lowest_shift, shift)
        state = advance(state)
        node.local[label] = at
        shifts[label] = shift
        counters[label] = below(state, 1 << shift)

    size = 0
    for at in range(start, end):
        item = items[at]
        label = (item >> LABEL_SHIFT) & _LABEL_MASK
        counter = counters[label]
        counters[label] = counter + 1
        node.items[size] = item
        size += (counter & ((1 << shifts[label]) - 1)) == 0

    for at in range(n_present):
        node.totals[at] = 0
    for at in range(size):
        label = (node.items[at] >> LABEL_SHIFT) & _LABEL_MASK
        node.labels[at] = node.local[label]
        node.weights[at] = (node.items[at] & DRAWS_MASK) << (shifts[label] - lowest_shift)
        node.totals[node.local[label]] += node.weights[at]
    return size
