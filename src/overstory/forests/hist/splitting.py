"""Choose a node's split: the best cut in a few random columns (Breiman 2001).

With three or more classes a cut is scored by entropy, and otherwise by variance, which for two
classes is the Gini index. Entries leave the node from the farthest inward, and each score follows
from the one before, so the cost does not grow with the number of classes.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from overstory.forests.hist import histogram
from overstory.forests.hist.binning import Binned
from overstory.forests.hist.histogram import FEW, TAG, Buckets, Entries
from overstory.forests.hist.nodes import ROW, Node, read_codes
from overstory.forests.hist.pointers import keep_small
from overstory.runtime.parallel import inlined
from overstory.runtime.randomness import advance, below
from overstory.support.arrays import Array

NO_COLUMN = -1
_TAGS = (1 << TAG) - 1


class TreeTask(NamedTuple):
    """What every tree is to learn, and how.

    `labels` are classes, or strata of `y` that a node's sample must each reach. A node of twice
    `sample` rows or more is split by a sample. `table` has `x log x` for weights under `heaviest`.
    """

    labels: Array
    y: Array
    table: Array
    heaviest: int
    classify: bool
    by_entropy: bool
    per_split: int
    smallest_split: int
    sample: int


def entropy_table(most: int) -> Array:
    """Return `x log x` up to `most`, in whole units of 2^-20 so that sums of them are exact."""
    counts = np.arange(most + 1)
    return np.rint(xlogy(counts, counts) * 2**20).astype(np.int64)


@inlined
def _cut_by_entropy(
    entries: Entries, count: int, node: Node, n_present: int, table: Array, best: float
) -> tuple[float, int]:
    """Return the best score over `best` and the least key that leaves for it, or else key 0.

    A score is minus the two sides' weighted entropy.
    """
    keep_small()
    rest, total, terms = node.rest, 0, 0
    for label in range(n_present):
        rest[label] = node.totals[label]
        total, terms = total + rest[label], terms + table[rest[label]]
    keys, gone, record, cut = entries.ordered_keys, 0, np.int64(best), 0
    for at in range(count, 0, -1):
        owner = entries.ordered_owners[at]
        label, weight = node.labels[owner], node.weights[owner]
        stay = rest[label]
        went, rest[label], gone = node.totals[label] - stay, stay - weight, gone + weight
        terms += table[stay - weight] - table[stay] + table[went + weight] - table[went]
        score = terms - table[gone] - table[total - gone]
        # One test, which seldom passes, where three would each be guessed wrong.
        if (record - score) & (keys[at - 1] - keys[at]) & (gone - total) < 0:
            record, cut = score, keys[at]
    return float(record), cut


@inlined
def _cut_counts(
    counts: Array, buckets: Buckets, node: Node, n_present: int, table: Array, best: float
) -> tuple[float, int]:
    """As `_cut_by_entropy`, from each bucket's weight of each class."""
    keep_small()
    went, total, cut = node.rest, 0, 0
    for label in range(n_present):
        went[label], total = 0, total + node.totals[label]
    for bucket in range(buckets.size - 1, -1, -1):
        gone, terms = 0, 0
        for label in range(n_present):
            weight = went[label] + counts[bucket * n_present + label]
            went[label], gone = weight, gone + weight
            terms += table[weight] + table[node.totals[label] - weight]
        score = terms - table[gone] - table[total - gone]
        if score > best and gone < total:
            best, cut = float(score), (buckets.first + (bucket << buckets.shift)) >> TAG
    return best, cut


@inlined
def _cut_by_variance(entries: Entries, count: int, total: int, best: float) -> tuple[float, int]:
    """As `_cut_by_entropy`. A score is the fall in the sum of squares, over the node's weight."""
    keep_small()
    keys, gone, amount, cut = entries.ordered_keys, 0, 0.0, 0
    for at in range(count, 0, -1):
        gone, amount = gone + entries.weights[at], amount + entries.amounts[at]
        balance = float(gone * (total - gone))
        if amount * amount > best * balance and balance > 0 and keys[at] != keys[at - 1]:
            best, cut = amount * amount / balance, keys[at]
    return best, cut


@inlined
def _gather(
    binned: Binned, column: int, way: np.int64, node: Node, size: int, entries: Entries
) -> tuple[int, bool]:
    """List a column's entries. Return their count, and whether there is a second way to.

    The first way is upward from the base, with missing values farthest. The second is downward if
    the column is sparse; otherwise it is upward again, and missing values stay at the base.
    """
    keep_small()
    keys, owners, count = entries.keys, entries.owners, 0
    base, missing, sign = binned.zeros[column], binned.n_bins[column], 1
    if binned.is_sparse:
        start, end, sign = binned.starts[column], binned.starts[column + 1], -1 if way else 1
        if end - start < 8 * size:
            for at in range(start, end):
                slot, key = node.slots[binned.rows[at]], sign * (binned.by_column[at] - base)
                keys[count], owners[count] = (key << TAG) | (count & _TAGS), slot
                count += (slot >= 0) & (key > 0)
            return count, base > 0
    read_codes(binned, column, node.items, np.int64(0), size, entries.codes)
    n_missing, kept = 0, missing - way
    for at in range(size):
        code = entries.codes[at]
        key = sign * (code - base)
        keys[count], owners[count] = (key << TAG) | (count & _TAGS), at
        count, n_missing = count + ((key > 0) & (code <= kept)), n_missing + (code == missing)
    if n_missing and count > FEW and not way:
        # Just past the node's other keys, missing values leave the buckets as fine as they were.
        low, high = missing, 0
        for at in range(count):
            key = keys[at] >> TAG
            low, high = min(low, key), max(high, key if key < missing else 0)
        for at in range(count):
            if keys[at] >> TAG == missing:
                keys[at] = (high + 1 + (max(high - low, 0) >> 6)) << TAG
    return count, n_missing + base > 0


@inlined
def _centre(node: Node, size: int, y: Array) -> tuple[int, float]:
    """Fill `amounts`. Return the sample's weight, and the score that leaves both sides pure."""
    keep_small()
    origin, total, mean, squares = y[node.items[0] >> ROW], 0, 0.0, 0.0
    for at in range(size):
        node.amounts[at] = y[node.items[at] >> ROW] - origin
        total, mean = total + node.weights[at], mean + node.weights[at] * node.amounts[at]
    mean /= total
    for at in range(size):
        departure = node.amounts[at] - mean
        node.amounts[at] = node.weights[at] * departure
        squares += node.amounts[at] * departure
    return total, squares / total * (1 - 1e-9)


@inlined
def best_split(
    binned: Binned,
    task: TreeTask,
    node: Node,
    size: int,
    n_present: int,
    columns: Array,
    state: np.uint64,
    entries: Entries,
) -> tuple[int, int, int]:
    """Return a column, the last code that goes left, and 1 if missing values go right.

    As in scikit-learn, more than `per_split` columns are tried if none of those varies. The column
    is `NO_COLUMN` if none does, or if the sample's weight is past the table.
    """
    keep_small()
    total, best, perfect, table = 0, -(2.0**52), 0.0, task.table
    if task.by_entropy:
        for label in range(n_present):
            total += node.totals[label]
        if total >= task.heaviest:
            return NO_COLUMN, 0, 0
    else:
        total, perfect = _centre(node, size, task.y)
    for at in range(size * binned.is_sparse):
        node.slots[node.items[at] >> ROW] = at
    chosen, last, missing_side = NO_COLUMN, 0, 0
    for tried in range(binned.n_columns):
        if chosen != NO_COLUMN and (tried >= task.per_split or best >= perfect):
            break
        state = advance(state)
        drawn = tried + below(state, binned.n_columns - tried)
        column, columns[drawn] = columns[drawn], columns[tried]
        columns[tried], way, again = column, np.int64(0), True
        while again:
            count, again = _gather(binned, column, way, node, size, entries)
            counted, cut = False, 0
            if count <= FEW:
                histogram.order_few(entries, count)
                for at in range(1, 1 if task.by_entropy else count + 1):
                    owner = entries.ordered_owners[at]
                    entries.weights[at], entries.amounts[at] = (
                        node.weights[owner],
                        node.amounts[owner],
                    )
            else:
                buckets = histogram.buckets_of(entries.keys, count)
                if not task.by_entropy:
                    histogram.sum_amounts(entries, count, buckets, node.weights, node.amounts)
                    count = buckets.size
                elif buckets.size * n_present <= count:
                    counted = True
                    histogram.count_classes(
                        entries, count, buckets, node.weights, node.labels, n_present
                    )
                    best, cut = _cut_counts(entries.weights, buckets, node, n_present, table, best)
                else:
                    histogram.order_many(entries, count, buckets)
            if not task.by_entropy:
                best, cut = _cut_by_variance(entries, count, total, best)
            elif not counted:
                best, cut = _cut_by_entropy(entries, count, node, n_present, table, best)
            if cut:
                chosen, missing_side, base = column, 0 if way else 1, binned.zeros[column]
                last = base - cut if binned.is_sparse and way else base + cut - 1
            way, again = way + np.int64(1), again and not way
    for at in range(size * binned.is_sparse):
        node.slots[node.items[at] >> ROW] = -1
    return chosen, last, missing_side
