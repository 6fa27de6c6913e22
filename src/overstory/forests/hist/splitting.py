"""Choose a node's split: the best cut in a few random columns (Breiman 2001).

With three or more classes a cut is scored by entropy, and otherwise by variance, which for two
classes is the Gini index. A scan starts with every row on the near side, that of the column's base,
and moves the entries (see `histogram`) to the far side, farthest first. Each score follows from the
one before, so the cost does not grow with the number of classes.

Plain entropy gains about half a nat from any cut for each class that lies on both sides of it. With
many classes and few rows of each, that outweighs a cut that sets one class cleanly apart, and trees
split on noise. So a cut pays a penalty for each class that it divides.

    base                   cut
     | ---- near side ----- | ---- far side ---- |  distance from the base
                         <- scan
"""

from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from overstory.forests.hist import histogram
from overstory.forests.hist.binning import Binned
from overstory.forests.hist.codes import read_codes
from overstory.forests.hist.histogram import MOST_EXACT, TAG_BITS, TAG_MASK, Buckets, Entries
from overstory.forests.hist.nodes import ROW_SHIFT, Node
from overstory.forests.hist.pointers import keep_small
from overstory.forests.hist.screening import Screen, pass_best
from overstory.forests.hist.sparse_nodes import SparseIndex, is_short, stamp_columns
from overstory.runtime.parallel import inlined
from overstory.runtime.randomness import advance, below
from overstory.support.arrays import Array

NO_COLUMN = -1
#: Entropies are whole numbers, in units of one over this, so that sums of them are exact.
ENTROPY_SCALE = 2**20
_NO_CUT = 0
_WORST_SCORE = -(2.0**52)


class TreeTask(NamedTuple):
    """What every tree is to learn, and how."""

    #: Each row's class, or its stratum of `y`. A node's sample has rows of every label.
    labels: Array
    y: Array
    #: The `entropy_table`, which covers the weights under `weight_limit`.
    xlogx: Array
    weight_limit: int
    #: What a cut pays for each class that it divides, in the table's units.
    penalty: int
    classify: bool
    by_entropy: bool
    per_split: int
    smallest_split: int
    #: A node of at least twice this many rows is split by a sample of them.
    sample_size: int


class Split(NamedTuple):
    """Codes up to `last_left` go left. `missing_child` is 1 if missing values go right, or 0."""

    column: int
    last_left: int
    missing_child: int


def entropy_table(most: int, penalty: int) -> Array:
    """Return `x log x`, times `ENTROPY_SCALE`, for each whole number up to `most`.

    Every entry but that of 0 is less by `penalty`, which a divided class thus pays twice.
    """
    counts = np.arange(most + 1)
    return np.rint(xlogy(counts, counts) * ENTROPY_SCALE).astype(np.int64) - penalty * (counts > 0)


@inlined
def _cut_by_entropy(
    entries: Entries, count: int, node: Node, n_present: int, xlogx: Array, best: float
) -> tuple[float, int]:
    """Return the best score and its cut, or `best` and `_NO_CUT` if no cut scores higher.

    A cut is the lowest key on the far side. A score is minus the two sides' weighted entropy.
    """
    keep_small()
    near_by_class = node.scratch
    total = 0
    class_terms = 0
    for label in range(n_present):
        near_by_class[label] = node.totals[label]
        total += near_by_class[label]
        class_terms += xlogx[near_by_class[label]]
    keys = entries.ordered_keys
    far_weight = 0
    best_score = np.int64(best)
    cut = _NO_CUT
    for at in range(count, 0, -1):
        owner = entries.ordered_owners[at]
        label = node.labels[owner]
        weight = node.weights[owner]
        near = near_by_class[label]
        far = node.totals[label] - near
        near_by_class[label] = near - weight
        far_weight += weight
        class_terms += xlogx[near - weight] - xlogx[near] + xlogx[far + weight] - xlogx[far]
        score = class_terms - xlogx[far_weight] - xlogx[total - far_weight]
        # The score must be higher, the next key must differ, and the near side must keep a row.
        # Testing the three sign bits at once avoids branch mispredictions.
        if (best_score - score) & (keys[at - 1] - keys[at]) & (far_weight - total) < 0:
            best_score = score
            cut = keys[at]
    return float(best_score), cut


@inlined
def _cut_by_class_counts(
    counts: Array, buckets: Buckets, node: Node, n_present: int, xlogx: Array, best: float
) -> tuple[float, int]:
    """As `_cut_by_entropy`, from each bucket's weight of each class."""
    keep_small()
    far_by_class = node.scratch
    total = 0
    cut = _NO_CUT
    for label in range(n_present):
        far_by_class[label] = 0
        total += node.totals[label]
    for bucket in range(buckets.size - 1, -1, -1):
        far_weight = 0
        class_terms = 0
        for label in range(n_present):
            far = far_by_class[label] + counts[bucket * n_present + label]
            far_by_class[label] = far
            far_weight += far
            class_terms += xlogx[far] + xlogx[node.totals[label] - far]
        score = class_terms - xlogx[far_weight] - xlogx[total - far_weight]
        if score > best and far_weight < total:
            best = float(score)
            cut = (buckets.first + (bucket << buckets.shift)) >> TAG_BITS
    return best, cut


@inlined
def _cut_by_variance(entries: Entries, count: int, total: int, best: float) -> tuple[float, int]:
    """As `_cut_by_entropy`. A score is the fall in the sum of squares, over the node's weight."""
    keep_small()
    keys = entries.ordered_keys
    far_weight = 0
    far_sum = 0.0
    cut = _NO_CUT
    for at in range(count, 0, -1):
        far_weight += entries.weights[at]
        far_sum += entries.residuals[at]
        balance = float(far_weight * (total - far_weight))
        if far_sum * far_sum > best * balance and balance > 0 and keys[at] != keys[at - 1]:
            best = far_sum * far_sum / balance
            cut = keys[at]
    return best, cut


@inlined
def _scans_from_zero(binned: Binned, column: int) -> bool:
    """Return whether a column is scanned as a sparse one. A column of categories never is."""
    keep_small()
    return binned.is_sparse and binned.rank_starts[column] < 0


@inlined
def _gather(
    binned: Binned,
    index: SparseIndex | None,
    column: int,
    scan: np.int64,
    node: Node,
    size: int,
    entries: Entries,
) -> tuple[int, bool]:
    """List a column's entries. Return their count, and whether a second scan is needed.

    Scan 0 takes the codes above the base, with missing values farthest. Scan 1 of a sparse column
    takes the codes below the base. Scan 1 of a dense column takes those above it again, but leaves
    missing values at the base, so that they are tried on both sides.
    """
    keep_small()
    keys = entries.keys
    owners = entries.owners
    is_sparse = _scans_from_zero(binned, column)
    base = binned.zeros[column] if is_sparse else 0
    missing = binned.n_bins[column]
    count = 0
    sign = 1
    if index is not None and is_sparse:
        sign = -1 if scan else 1
        if is_short(binned, column, size):
            for at in range(binned.starts[column], binned.starts[column + 1]):
                owner = index.positions[binned.rows[at]]
                distance = sign * (binned.by_column[at] - base)
                keys[count] = (distance << TAG_BITS) | (count & TAG_MASK)
                owners[count] = owner
                count += (owner >= 0) & (distance > 0)
            return count, base > 0

    read_codes(binned, index, column, node.items, np.int64(0), size, entries.codes)
    n_missing = 0
    highest_code = missing - scan
    for at in range(size):
        code = entries.codes[at]
        distance = sign * (code - base)
        keys[count] = (distance << TAG_BITS) | (count & TAG_MASK)
        owners[count] = at
        count += (distance > 0) & (code <= highest_code)
        n_missing += code == missing
    if n_missing and count > MOST_EXACT and not scan:
        # The code for missing may lie far past the node's others, which would make the buckets
        # coarse. So it is moved to just past them.
        low, high = missing, 0
        for at in range(count):
            distance = keys[at] >> TAG_BITS
            low = min(low, distance)
            high = max(high, distance if distance < missing else 0)
        for at in range(count):
            if keys[at] >> TAG_BITS == missing:
                keys[at] = (high + 1 + (max(high - low, 0) >> 6)) << TAG_BITS
    return count, n_missing + base > 0


@inlined
def _centre(node: Node, size: int, y: Array) -> tuple[int, float]:
    """Fill `residuals`. Return the sample's weight, and the score that leaves both sides pure."""
    keep_small()
    origin = y[node.items[0] >> ROW_SHIFT]
    total = 0
    mean = 0.0
    squares = 0.0
    for at in range(size):
        node.residuals[at] = y[node.items[at] >> ROW_SHIFT] - origin
        total += node.weights[at]
        mean += node.weights[at] * node.residuals[at]
    mean /= total
    for at in range(size):
        departure = node.residuals[at] - mean
        node.residuals[at] = node.weights[at] * departure
        squares += node.residuals[at] * departure
    return total, squares / total * (1 - 1e-9)


@inlined
def _draw_column(columns: Array, n_drawn: int, n_columns: int, state: np.uint64) -> np.uint64:
    """Take one more step of a Fisher-Yates shuffle, and return the new random state."""
    keep_small()
    state = advance(state)
    drawn = n_drawn + below(state, n_columns - n_drawn)
    columns[n_drawn], columns[drawn] = columns[drawn], columns[n_drawn]
    return state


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
    screen: Screen | None,
    index: SparseIndex | None,
) -> Split:
    """Return the best split of the node's sample, which has `size` rows.

    As in scikit-learn, more than `per_split` columns are tried if none of those varies. The column
    is `NO_COLUMN` if none does, or if the sample is too heavy for the entropy table. A `screen`
    chooses which of the first `per_split` are scanned. A sparse matrix's `index` must have the
    positions of the node's rows.
    """
    keep_small()
    xlogx = task.xlogx
    total = 0
    perfect = 0.0
    if task.by_entropy:
        for label in range(n_present):
            total += node.totals[label]
        if total >= task.weight_limit:
            return Split(NO_COLUMN, 0, 0)
    else:
        total, perfect = _centre(node, size, task.y)
    # Most sparse columns have no entry in a small node, and reading its rows tells which.
    stamp = state
    is_stamped = size * binned.n_columns < task.per_split * binned.n_rows
    if index is not None and is_stamped:
        stamp_columns(binned, index, node, size, stamp)

    n_drawn = 0
    n_wanted = task.per_split
    if screen is not None:
        for n_drawn in range(1, task.per_split + 1):
            state = _draw_column(columns, n_drawn - 1, binned.n_columns, state)
        n_classes = n_present if task.by_entropy else 0
        n_wanted = pass_best(binned, node, size, n_classes, perfect, columns, n_drawn, screen)

    best = _WORST_SCORE
    best_column = NO_COLUMN
    last_left = 0
    missing_child = 0
    for n_tried in range(binned.n_columns):
        if best_column != NO_COLUMN and (n_tried >= n_wanted or best >= perfect):
            break
        if n_tried >= n_drawn:
            state = _draw_column(columns, n_tried, binned.n_columns, state)
        column = columns[n_tried]
        if index is not None and is_stamped and index.stamps[column] != stamp:
            continue

        scan = np.int64(0)
        scanning = True
        while scanning:
            count, needs_second_scan = _gather(binned, index, column, scan, node, size, entries)
            is_scored = count == 0
            cut = _NO_CUT
            if count <= MOST_EXACT:
                histogram.order_few(entries, count)
                if not task.by_entropy:
                    for at in range(1, count + 1):
                        owner = entries.ordered_owners[at]
                        entries.weights[at] = node.weights[owner]
                        entries.residuals[at] = node.residuals[owner]
            else:
                buckets = histogram.buckets_of(entries.keys, count)
                if not task.by_entropy:
                    histogram.sum_residuals(entries, count, buckets, node.weights, node.residuals)
                    count = buckets.size
                elif buckets.size * n_present <= count:
                    histogram.count_classes(
                        entries, count, buckets, node.weights, node.labels, n_present
                    )
                    best, cut = _cut_by_class_counts(
                        entries.weights, buckets, node, n_present, xlogx, best
                    )
                    is_scored = True
                else:
                    histogram.order_many(entries, count, buckets)
            if not task.by_entropy:
                best, cut = _cut_by_variance(entries, count, total, best)
            elif not is_scored:
                best, cut = _cut_by_entropy(entries, count, node, n_present, xlogx, best)
            if cut != _NO_CUT:
                is_sparse = _scans_from_zero(binned, column)
                base = binned.zeros[column] if is_sparse else 0
                best_column = column
                last_left = base - cut if is_sparse and scan else base + cut - 1
                missing_child = 0 if scan else 1
            scanning = needs_second_scan and not scan
            scan += np.int64(1)

    return Split(best_column, last_left, missing_child)
