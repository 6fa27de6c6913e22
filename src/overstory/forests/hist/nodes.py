"""The rows of a node: what they add up to, the sample that chooses their split, and their codes.

A row is packed into one int64, called an item, so that partitioning a node moves little memory.
Its label is its class or, for a numeric target, its stratum. Its draws are how often the tree's bag
holds it. A label's tally in a node is packed too, so that one addition updates both of its sums.

    bits     63 .......... 32   31 ...... 8   7 ..... 0
    item   |    row number    |    label    |   draws   |
    tally  |   sum of draws   |     number of rows      |
"""

from typing import Any, NamedTuple

import numpy as np

from overstory.forests.hist.binning import Binned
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
#: A node of more rows than this reads its codes from `by_column`, and a smaller one from `by_row`.
_MOST_READ_BY_ROW = 1024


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
    #: By row number: its position in the sample, or -1. Only sparse columns need it.
    positions: Array
    #: By row number: its code in the sparse column that is being read, and otherwise -1.
    row_codes: Array
    #: By column: the stamp of the last search in whose sample it had an entry, if that was noted.
    stamps: Array

    @classmethod
    def empty(cls, n_rows: int, n_columns: int, n_classes: int) -> "Node":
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
            positions=np.full(n_rows, -1, np.int32),
            row_codes=np.full(n_rows, -1, np.int32),
            stamps=np.zeros(n_columns, np.uint64),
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


@inlined
def is_short(binned: Binned, column: int, n_rows: int) -> bool:
    """Return whether reading a sparse column whole is quicker than searching it for each row."""
    keep_small()
    return binned.starts[column + 1] - binned.starts[column] < 8 * n_rows


@inlined
def stamp_columns(binned: Binned, node: Node, size: int, stamp: np.uint64) -> None:
    """Stamp the columns of a sparse matrix in which the node's sample has an entry."""
    keep_small()
    for at in range(size):
        row = node.items[at] >> ROW_SHIFT
        for entry in range(binned.row_starts[row], binned.row_starts[row + 1]):
            node.stamps[binned.row_columns[entry]] = stamp


@inlined
def read_codes(
    binned: Binned, column: int, node: Node, items: Array, start: Any, end: int, out: Array
) -> None:
    """Fill `out` with a column's codes for the rows of `items[start:end]`."""
    keep_small()
    if binned.is_sparse and is_short(binned, column, end - start):
        first, last = binned.starts[column], binned.starts[column + 1]
        for entry in range(first, last):
            node.row_codes[binned.rows[entry]] = binned.by_column[entry]
        zero = binned.zeros[column]
        for at in range(end - start):
            code = node.row_codes[items[start + at] >> ROW_SHIFT]
            out[at] = zero if code < 0 else code
        for entry in range(first, last):
            node.row_codes[binned.rows[entry]] = -1
    elif binned.is_sparse:
        for at in range(end - start):
            row = items[start + at] >> ROW_SHIFT
            low, high = binned.starts[column], binned.starts[column + 1]
            while high - low > 1:
                middle = (low + high) >> 1
                under = binned.rows[middle] <= row
                low, high = middle if under else low, high if under else middle
            stored = low < high and binned.rows[low] == row
            out[at] = binned.by_column[low] if stored else binned.zeros[column]
    elif end - start > _MOST_READ_BY_ROW:
        first = column * binned.n_rows
        for at in range(end - start):
            out[at] = binned.by_column[first + (items[start + at] >> ROW_SHIFT)]
    else:
        offset = binned.offsets[column]
        mask = binned.masks[column]
        by_row = binned.by_row
        for at in range(end - start):
            byte = (items[start + at] >> ROW_SHIFT) * binned.stride + offset
            out[at] = (by_row[byte] | (by_row[byte + 1] << 8)) & mask
    first_rank = binned.rank_starts[column]
    if first_rank >= 0:
        for at in range(end - start):
            if out[at] < binned.n_bins[column]:
                out[at] = binned.ranks[first_rank + out[at]]
