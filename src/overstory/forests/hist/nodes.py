"""The rows of a node: what they add up to, the sample that chooses their split, and their codes.

A row is held as one integer, so that parting a node moves little: its number, then its class (or
for a numeric target, its stratum), then how often the tree drew it.
"""

from typing import Any, NamedTuple

import numpy as np

from overstory.forests.hist.binning import Binned
from overstory.forests.hist.pointers import keep_small
from overstory.runtime.parallel import inlined
from overstory.runtime.randomness import advance, below
from overstory.support.arrays import Array

ROW, LABEL, LABELS, DRAWS = 32, 8, 0xFFFFFF, 0xFF
#: The most rows that a rare class is sure to have in a sample.
_RARE = 48
#: More rows than this are read from one column, and fewer from each row's own cache lines.
_MANY = 1024


class Node(NamedTuple):
    """Room for one node at a time.

    `tallies` has each class's draws, above its count of rows, and `local` its index in `present`.
    The rest describe the sample: each row's item, weight, local class and weighted departure from
    the mean; each local class's weight, and its like in `rest`; and where each sparse row is.
    """

    tallies: Array
    present: Array
    local: Array
    totals: Array
    rest: Array
    items: Array
    weights: Array
    labels: Array
    amounts: Array
    slots: Array

    @classmethod
    def empty(cls, n_rows: int, n_classes: int) -> "Node":
        tallies, present, local, totals, rest = np.zeros((5, n_classes + 1), np.int64)
        weights, labels = np.empty((2, n_rows + 1), np.int32)
        items, amounts = np.empty(n_rows + 1, np.int64), np.empty(n_rows + 1)
        slots = np.full(n_rows, -1, np.int32)
        return cls(tallies, present, local, totals, rest, items, weights, labels, amounts, slots)


@inlined
def tally(items: Array, start: int, end: int, node: Node) -> int:
    """Count each class, and return how many are present. `tallies` must be 0."""
    keep_small()
    tallies, n_present = node.tallies, 0
    for at in range(start, end):
        label = (items[at] >> LABEL) & LABELS
        before = tallies[label]
        node.present[n_present] = label
        n_present += before == 0
        tallies[label] = before + ((items[at] & DRAWS) << 32) + 1
    return n_present


@inlined
def moments(items: Array, start: int, end: int, y: Array) -> tuple[int, float, float]:
    """Return a node's weight, its mean target, and the sum of squares about that."""
    keep_small()
    origin, weight, total, squares = y[items[start] >> ROW], 0, 0.0, 0.0
    for at in range(start, end):
        draws, departure = items[at] & DRAWS, y[items[at] >> ROW] - origin
        weight += draws
        total += draws * departure
        squares += draws * departure * departure
    return weight, origin + total / weight, squares - total * total / weight


@inlined
def take_all(items: Array, start: int, end: int, n_present: int, node: Node) -> int:
    """Make the whole node its sample, and return its size."""
    keep_small()
    for at in range(n_present):
        node.local[node.present[at]], node.totals[at] = at, node.tallies[node.present[at]] >> 32
    for at in range(end - start):
        item = items[start + at]
        node.items[at], node.weights[at] = item, item & DRAWS
        node.labels[at] = node.local[(item >> LABEL) & LABELS]
    return end - start


@inlined
def take_some(
    items: Array, start: int, end: int, n_present: int, least: int, state: np.uint64, node: Node
) -> int:
    """Take every 2^k-th row of each class, at 2^k times its weight: `least` rows, or more."""
    keep_small()
    shifts, turns = node.rest, node.totals
    floor, lowest = min(max(least // n_present, 4), _RARE), 62
    for at in range(n_present):
        label, shift = node.present[at], 0
        count = node.tallies[label] & 0xFFFFFFFF
        while (end - start) >> shift >= 2 * least and count >> shift >= 2 * floor:
            shift += 1
        state, lowest = advance(state), min(lowest, shift)
        node.local[label], shifts[label], turns[label] = at, shift, below(state, 1 << shift)
    size = 0
    for at in range(start, end):
        label = (items[at] >> LABEL) & LABELS
        turn = turns[label]
        turns[label], node.items[size] = turn + 1, items[at]
        size += turn & ((1 << shifts[label]) - 1) == 0
    for at in range(n_present):
        node.totals[at] = 0
    for at in range(size):
        label = (node.items[at] >> LABEL) & LABELS
        node.labels[at] = node.local[label]
        node.weights[at] = (node.items[at] & DRAWS) << (shifts[label] - lowest)
        node.totals[node.local[label]] += node.weights[at]
    return size


@inlined
def read_codes(binned: Binned, column: int, items: Array, start: Any, end: int, out: Array) -> None:
    keep_small()
    if binned.is_sparse:
        for at in range(end - start):
            row, low, high = (
                items[start + at] >> ROW,
                binned.starts[column],
                binned.starts[column + 1],
            )
            while high - low > 1:
                middle = (low + high) >> 1
                under = binned.rows[middle] <= row
                low, high = middle if under else low, high if under else middle
            stored = low < high and binned.rows[low] == row
            out[at] = binned.by_column[low] if stored else binned.zeros[column]
    elif end - start > _MANY:
        first = column * binned.n_rows
        for at in range(end - start):
            out[at] = binned.by_column[first + (items[start + at] >> ROW)]
    else:
        offset, mask, codes = binned.offsets[column], binned.masks[column], binned.by_row
        for at in range(end - start):
            here = (items[start + at] >> ROW) * binned.stride + offset
            out[at] = (codes[here] | (codes[here + 1] << 8)) & mask
