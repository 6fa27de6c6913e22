"""Grow one tree, depth first. The rows outside its bag follow along, and so find their leaves."""

from typing import Any, NamedTuple

import numpy as np

from overstory.forests.flat import LEAF
from overstory.forests.hist import nodes, sparse_nodes
from overstory.forests.hist.binning import Binned, threshold_between
from overstory.forests.hist.codes import read_codes
from overstory.forests.hist.histogram import Entries
from overstory.forests.hist.nodes import DRAWS_MASK, LABEL_SHIFT, ROW_SHIFT, TALLY_SHIFT, Node
from overstory.forests.hist.pointers import as_pointers, keep_small
from overstory.forests.hist.screening import Screen
from overstory.forests.hist.sparse_nodes import SparseIndex
from overstory.forests.hist.splitting import ENTROPY_SCALE, NO_COLUMN, Split, TreeTask, best_split
from overstory.runtime.parallel import compiled, inlined
from overstory.runtime.randomness import advance
from overstory.support.arrays import Array

#: One bit, in the units of `entropy_table`.
_BIT = ENTROPY_SCALE * np.log(2)

# Each node that waits to be grown has a frame of five slots on the stack. Four of them bound its
# two runs of `items`, and `_LINK` is the place in the flattened `children` that is to point to it.
#
#              rows in the bag                  rows out of the bag
#   items  | ....[ this node )........ | ........[ this node )........ |
#             _IN_START   _IN_END            _OUT_START   _OUT_END
_IN_START, _IN_END, _OUT_START, _OUT_END, _LINK = range(5)
_FRAME = 5
#: The slots of either run, counted from `_IN_START` or `_OUT_START`.
_START, _END = range(2)
_RUN = 2


class _Work(NamedTuple):
    """The bag of the tree that is being grown, and scratch arrays."""

    #: By row number: how often the bag holds it.
    counts: Array
    #: The rows, packed as `nodes` describes.
    items: Array
    #: Holds the rows that go right during a partition.
    spare: Array
    stack: Array
    #: The column numbers, which each node shuffles further.
    columns: Array


class Tree(NamedTuple):
    """An entry for each node, as in a `FlatForest`, with its `loss`: impurity times weight.

    Leaf l has the `values` from `ends[l - 1]` to `ends[l]`: the shares of its classes, whose
    positions are in `outputs`, or its mean. `leaves` has each row's leaf.
    """

    children: Array
    feature: Array
    threshold: Array
    missing_child: Array
    loss: Array
    ends: Array
    outputs: Array
    values: Array
    leaves: Array


class Grower:
    """Holds the arrays in which one thread grows its trees, since compiled loops allocate none."""

    def __init__(self, binned: Binned, task: TreeTask) -> None:
        n_rows = binned.n_rows
        n_nodes = 2 * n_rows
        self._binned = binned
        n_labels = task.labels.max() + 1
        self._screen = Screen.of(binned, n_labels, task.per_split)
        self._index = SparseIndex.of(binned)
        self._node = Node.empty(n_rows, n_labels)
        self._entries = Entries.empty(n_rows)
        self._work = _Work(
            counts=np.empty(0, np.uint8),
            items=np.empty(n_rows, np.int64),
            spare=np.empty(n_rows + 1, np.int64),
            stack=np.empty(_FRAME * (n_rows + 1), np.int64),
            columns=np.empty(binned.n_columns, np.int64),
        )
        self._tree = Tree(
            children=np.empty((n_nodes, 2), np.int32),
            feature=np.empty(n_nodes, np.int32),
            threshold=np.empty(n_nodes, np.float32),
            missing_child=np.empty(n_nodes, np.uint8),
            loss=np.empty(n_nodes),
            ends=np.empty(n_rows, np.int32),
            outputs=np.empty(n_rows, np.int32),
            values=np.empty(n_rows),
            leaves=np.empty(n_rows, np.int32),
        )

    def grow(self, task: TreeTask, counts: Array, ranks: Array, seed: int) -> Tree:
        """Return the tree of a bag, given how often it holds each row, and its `Binned.ranks`."""
        binned = self._binned._replace(ranks=ranks)
        tree = self._tree
        work = self._work._replace(counts=counts)
        scratch = self._node, self._entries, self._screen, self._index, work
        n_leaves = _grow(binned, task, *scratch, tree, np.uint64(seed))
        n_nodes = 2 * n_leaves - 1
        n_values = tree.ends[n_leaves - 1]
        return Tree(
            children=tree.children[:n_nodes].copy(),
            feature=tree.feature[:n_nodes].copy(),
            threshold=tree.threshold[:n_nodes].copy(),
            missing_child=tree.missing_child[:n_nodes].copy(),
            loss=tree.loss[:n_nodes].copy(),
            ends=tree.ends[:n_leaves].copy(),
            outputs=tree.outputs[:n_values].copy(),
            values=tree.values[:n_values].copy(),
            leaves=tree.leaves.copy(),
        )


@inlined
def _fill_bag(work: _Work, labels: Array, n_rows: int) -> int:
    """List the rows in the bag, then the others, and return how many are in."""
    keep_small()
    n_in = 0
    n_out = 0
    for row in range(n_rows):
        draws = np.int64(work.counts[row])
        item = (row << ROW_SHIFT) | (labels[row] << LABEL_SHIFT) | draws
        work.items[n_in] = work.spare[n_out] = item
        n_in += int(draws > 0)
        n_out += int(draws == 0)
    for at in range(n_out):
        work.items[n_in + at] = work.spare[at]
    return n_in


@inlined
def _partition(
    work: _Work, start: int, end: int, codes: Array, last_left: int, also_left: int
) -> int:
    """Move rows with codes up to `last_left`, or at `also_left`, to the front. Return their end."""
    keep_small()
    middle = start
    n_right = 0
    for at in range(end - start):
        goes_left = (codes[at] <= last_left) | (codes[at] == also_left)
        # Writing to both sides, and advancing only one, avoids a branch that cannot be predicted.
        work.items[middle] = work.spare[n_right] = work.items[start + at]
        middle += goes_left
        n_right += 1 - goes_left
    for at in range(n_right):
        work.items[middle + at] = work.spare[at]
    return middle


@inlined
def _cut_run(stack: Array, run: int, middle: int) -> None:
    """Leave the right child's part of a run in this frame, and put the left's in the next one."""
    keep_small()
    stack[run + _FRAME + _START], stack[run + _FRAME + _END] = stack[run + _START], middle
    stack[run + _START] = middle


@inlined
def _place_threshold(
    binned: Binned, split: Split, items: Array, start: int, end: int, codes: Array
) -> tuple[int, float, int]:
    """Return the last code that goes left, the threshold, and the child for missing values.

    A split may come from a sample, or from buckets. This puts it halfway between the nearest values
    on its two sides among all the node's rows in the bag, whose `codes` are given.
    """
    keep_small()
    missing = np.int32(binned.n_bins[split.column])
    highest_left = np.int32(-1)
    lowest_right = missing
    n_missing = 0
    right_excess = 0  # The weight on the right, less that on the left.
    for at in range(end - start):
        code = codes[at]
        goes_left = (code <= split.last_left) & (code < missing)
        highest_left = max(highest_left, code if goes_left else np.int32(-1))
        lowest_right = min(lowest_right, missing if goes_left else code)
        n_missing += code == missing
        right_excess += (items[start + at] & DRAWS_MASK) * (1 - 2 * goes_left)
    if highest_left < 0 or lowest_right == missing:
        # The split separates the missing values from all the others.
        return missing - 1, np.float32(np.inf), 1  # type: ignore[return-value]
    if binned.rank_starts[split.column] >= 0:
        last_left = (np.int64(highest_left) + np.int64(lowest_right)) >> 1
        threshold = np.float32(last_left)
    else:
        last_left, threshold = threshold_between(
            binned, split.column, np.int64(highest_left), np.int64(lowest_right)
        )
    # If no row here lacks a value, a new row that does will go to the heavier child.
    missing_child = split.missing_child if n_missing else int(right_excess >= 0)
    return last_left, threshold, missing_child  # type: ignore[return-value]


@inlined
def _entropy(node: Node, n_present: int, xlogx: Array, penalty: int) -> tuple[int, float]:
    """Return a node's weight, and that times its entropy in bits."""
    keep_small()
    weight = 0
    class_terms = 0
    for at in range(n_present):
        draws = node.tallies[node.present[at]] >> TALLY_SHIFT
        weight += draws
        class_terms += xlogx[draws] + penalty
    return weight, (xlogx[weight] + penalty - class_terms) / _BIT


@compiled
def _grow(
    binned_arrays: Binned,
    task_arrays: TreeTask,
    node_arrays: Node,
    entry_arrays: Entries,
    screen_arrays: Screen | None,
    index_arrays: SparseIndex | None,
    work_arrays: _Work,
    tree_arrays: Tree,
    state: np.uint64,
) -> int:
    """Fill `tree_arrays`, and return the number of leaves."""
    keep_small()
    binned = as_pointers(binned_arrays)
    task = as_pointers(task_arrays)
    node = as_pointers(node_arrays)
    entries = as_pointers(entry_arrays)
    screen = as_pointers(screen_arrays)
    index: Any = as_pointers(index_arrays)
    work = as_pointers(work_arrays)
    tree = as_pointers(tree_arrays)
    items = work.items
    stack = work.stack
    codes = entries.codes

    for column in range(binned.n_columns):
        work.columns[column] = column
    n_in = _fill_bag(work, task.labels, binned.n_rows)
    stack[_IN_START], stack[_IN_END] = 0, n_in
    stack[_OUT_START], stack[_OUT_END] = n_in, binned.n_rows
    stack[_LINK] = 0  # The root has no parent, and its left child overwrites this place.
    top = 0
    n_nodes = 0
    n_leaves = 0
    n_values = 0
    n_present = 0
    is_inherited = False  # whether `node` already describes the rows: see `sparse_nodes`
    while top >= 0:
        node_id = n_nodes
        n_nodes += 1
        tree.children[stack[top + _LINK]] = node_id
        start, end = stack[top + _IN_START], stack[top + _IN_END]
        use_sample = end - start >= 2 * task.sample_size

        mean = 0.0
        if not is_inherited:
            n_present = nodes.tally(items, start, end, node) if task.classify or use_sample else 0
            if index_arrays is not None:
                sparse_nodes.note_positions(index, items, start, end, 1)
        if task.by_entropy:
            weight, loss = _entropy(node, n_present, task.xlogx, task.penalty)
        else:
            weight, mean, loss = nodes.moments(items, start, end, task.y)
        # The Gini impurity of two classes is twice their variance.
        tree.loss[node_id] = loss * (2 if task.classify and not task.by_entropy else 1)

        split = Split(NO_COLUMN, 0, 0)
        searching = end - start >= task.smallest_split and loss > 0
        while searching:
            state = advance(state ^ (state >> np.uint64(29)))
            if is_inherited:
                size = end - start
            elif use_sample:
                size = nodes.take_sample(
                    items, start, end, n_present, task.sample_size, ~state, node
                )
            else:
                size = nodes.take_all(items, start, end, n_present, node)
            split = best_split(
                binned, task, node, size, n_present, work.columns, state, entries, screen, index
            )
            # A sample may lack all the rows that differ. If so, search again with the whole node.
            searching = use_sample and split.column == NO_COLUMN
            use_sample = False

        last_left = 0
        threshold = np.float32(0)
        missing_child = 0
        first_run = top + _IN_START
        if index_arrays is not None:
            is_inherited = False
            if split.column != NO_COLUMN and sparse_nodes.can_peel(
                binned, split.column, split.last_left, end - start
            ):
                end, right_weight, highest_left, lowest_right = sparse_nodes.peel(
                    binned, index, node, split.column, split.last_left, items, start, end
                )
                last_left, threshold = threshold_between(
                    binned, split.column, highest_left, lowest_right
                )
                missing_child = int(2 * right_weight >= weight)
                _cut_run(stack, first_run, end)
                first_run += _RUN
                is_inherited = sparse_nodes.has_every_label(node, n_present)
            if not is_inherited:
                sparse_nodes.note_positions(index, items, start, end, 0)

        left_link, right_link = 2 * node_id, 2 * node_id + 1
        if split.column == NO_COLUMN:
            tree.feature[node_id] = LEAF
            tree.threshold[node_id] = 0
            tree.missing_child[node_id] = 0
            tree.children[left_link] = tree.children[right_link] = -1
            if task.classify:
                for at in range(n_present):
                    label = node.present[at]
                    tree.values[n_values] = (node.tallies[label] >> TALLY_SHIFT) / weight
                    tree.outputs[n_values] = label
                    n_values += 1
            else:
                tree.values[n_values] = mean
                tree.outputs[n_values] = 0
                n_values += 1
            for run in range(top + _IN_START, top + _LINK, _RUN):
                for at in range(stack[run + _START], stack[run + _END]):
                    tree.leaves[items[at] >> ROW_SHIFT] = n_leaves
            tree.ends[n_leaves] = n_values
            n_leaves += 1
            top -= _FRAME
        else:
            for run in range(first_run, top + _LINK, _RUN):
                start, end = stack[run + _START], stack[run + _END]
                read_codes(binned, index, split.column, items, start, end, codes)
                if run == top + _IN_START:
                    last_left, threshold, missing_child = _place_threshold(
                        binned, split, items, start, end, codes
                    )
                also_left = -1 if missing_child else binned.n_bins[split.column]
                _cut_run(stack, run, _partition(work, start, end, codes, last_left, also_left))
            tree.feature[node_id] = split.column
            tree.threshold[node_id] = threshold
            tree.missing_child[node_id] = missing_child
            stack[top + _LINK] = right_link
            top += _FRAME
            stack[top + _LINK] = left_link
        for at in range(0 if is_inherited else n_present):
            node.tallies[node.present[at]] = 0
    return n_leaves
