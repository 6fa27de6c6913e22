"""Grow one tree, depth first. The rows outside its bag follow along, and so find their leaves."""

from typing import NamedTuple

import numpy as np

from overstory.forests.flat import LEAF
from overstory.forests.hist import nodes
from overstory.forests.hist.binning import Binned, threshold_between
from overstory.forests.hist.histogram import Entries
from overstory.forests.hist.nodes import DRAWS, LABEL, ROW, Node
from overstory.forests.hist.pointers import as_pointers, keep_small
from overstory.forests.hist.splitting import NO_COLUMN, TreeTask, best_split
from overstory.runtime.parallel import compiled, inlined
from overstory.runtime.randomness import advance
from overstory.support.arrays import Array

_BIT = 2**20 * np.log(2)


class _Work(NamedTuple):
    """The rows, room to part them, the nodes to come, and the columns in a shuffled order."""

    counts: Array
    items: Array
    spare: Array
    stack: Array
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
    """Holds the room in which one thread grows its trees."""

    def __init__(self, binned: Binned, n_labels: int) -> None:
        n_rows, n_nodes = binned.n_rows, 2 * binned.n_rows
        self._binned, self._node, self._entries = (
            binned,
            Node.empty(n_rows, n_labels),
            Entries.empty(n_rows),
        )
        self._room = [
            np.empty(size, np.int64)
            for size in (n_rows, n_rows + 1, 5 * (n_rows + 1), binned.n_columns)
        ]
        self._tree = Tree(
            np.empty((n_nodes, 2), np.int32),
            *(np.empty(n_nodes, kind) for kind in (np.int32, np.float32, np.uint8, float)),
            *(np.empty(n_rows, kind) for kind in (np.int32, np.int32, float, np.int32)),
        )

    def grow(self, task: TreeTask, counts: Array, seed: int) -> Tree:
        """Return the tree of a bag, given how often it holds each row."""
        room, work = self._tree, _Work(counts, *self._room)
        n_leaves = _grow(self._binned, task, self._node, self._entries, work, room, np.uint64(seed))
        n_values = room.ends[n_leaves - 1]
        sizes = *[2 * n_leaves - 1] * 5, n_leaves, n_values, n_values, len(counts)
        return Tree(*(field[:size].copy() for field, size in zip(room, sizes, strict=True)))


@inlined
def _fill_bag(work: _Work, labels: Array, n_rows: int) -> int:
    """List the rows in the bag, then the others, and return how many are in."""
    keep_small()
    inside, outside = 0, 0
    for row in range(n_rows):
        draws = work.counts[row] + 0
        work.items[inside] = work.spare[outside] = (row << ROW) | (labels[row] << LABEL) | draws
        inside, outside = inside + (draws > 0), outside + (draws == 0)
    for at in range(outside):
        work.items[inside + at] = work.spare[at]
    return inside


@inlined
def _part(work: _Work, start: int, end: int, codes: Array, last: int, stray: int) -> int:
    """Move the rows with codes up to `last`, or at `stray`, to the front. Return their end."""
    keep_small()
    middle, n_right = start, 0
    for at in range(end - start):
        item, left = work.items[start + at], (codes[at] <= last) | (codes[at] == stray)
        work.items[middle] = work.spare[n_right] = item
        middle, n_right = middle + left, n_right + 1 - left
    for at in range(n_right):
        work.items[middle + at] = work.spare[at]
    return middle


@inlined
def _settle(
    binned: Binned, split: tuple[int, int, int], items: Array, start: int, end: int, codes: Array
) -> tuple[int, float, int]:
    """Return the last code, threshold and missing side of a split, given all its rows' codes."""
    keep_small()
    column, last, missing_side = split
    missing = np.int32(binned.n_bins[column])
    under, over, n_missing, lead = np.int32(-1), missing, 0, 0
    for at in range(end - start):
        code = codes[at]
        left = (code <= last) & (code < missing)
        under = max(under, code if left else np.int32(-1))
        over = min(over, missing if left else code)
        n_missing += code == missing
        lead += (items[start + at] & DRAWS) * (1 - 2 * left)
    if under < 0 or over == missing:  # it parts the missing values from all the others
        return missing - 1, np.float32(np.inf), 1  # type: ignore[return-value]
    last, threshold = threshold_between(binned, column, np.int64(under), np.int64(over))
    # Where none was missing, one that comes later follows the greater weight.
    return last, threshold, missing_side if n_missing else int(lead >= 0)


@inlined
def _entropy(node: Node, n_present: int, table: Array) -> tuple[int, float]:
    """Return a node's weight, and that times its entropy in bits."""
    keep_small()
    weight, terms = 0, 0
    for at in range(n_present):
        draws = node.tallies[node.present[at]] >> 32
        weight, terms = weight + draws, terms + table[draws]
    return weight, (table[weight] - terms) / _BIT


@compiled
def _grow(
    held_binned: Binned,
    held_task: TreeTask,
    held_node: Node,
    held_entries: Entries,
    held_work: _Work,
    held_tree: Tree,
    state: np.uint64,
) -> int:
    keep_small()
    binned, task, node = (
        as_pointers(held_binned),
        as_pointers(held_task),
        as_pointers(held_node),
    )
    entries, work, tree = as_pointers(held_entries), as_pointers(held_work), as_pointers(held_tree)
    items, stack, codes = work.items, work.stack, entries.codes
    for column in range(binned.n_columns):
        work.columns[column] = column
    n_in = _fill_bag(work, task.labels, binned.n_rows)
    # A node to come has five entries: its run of rows in the bag, its run of the others, and where
    # its parent is to point to it. The root's own children overwrite that.
    stack[0], stack[1], stack[2], stack[3], stack[4] = 0, n_in, n_in, binned.n_rows, 0
    top, n_nodes, n_leaves, n_values = 0, 0, 0, 0
    while top >= 0:
        here, start, end, n_nodes = n_nodes, stack[top], stack[top + 1], n_nodes + 1
        tree.children[stack[top + 4]] = here
        large, n_present, mean = end - start >= 2 * task.sample, 0, 0.0
        if task.classify or large:
            n_present = nodes.tally(items, start, end, node)
        if task.by_entropy:
            weight, loss = _entropy(node, n_present, task.table)
        else:
            weight, mean, loss = nodes.moments(items, start, end, task.y)
        tree.loss[here] = loss * (2 if task.classify and not task.by_entropy else 1)

        split, trying = (NO_COLUMN, 0, 0), end - start >= task.smallest_split and loss > 0
        while trying:
            state = advance(state ^ (state >> np.uint64(29)))
            if large:
                size = nodes.take_some(items, start, end, n_present, task.sample, ~state, node)
            else:
                size = nodes.take_all(items, start, end, n_present, node)
            split = best_split(binned, task, node, size, n_present, work.columns, state, entries)
            # A sample may lack all the rows that differ.
            trying, large = large and split[0] == NO_COLUMN, False

        column = split[0]
        if column == NO_COLUMN:
            tree.feature[here], tree.threshold[here], tree.missing_child[here] = LEAF, 0, 0
            tree.children[2 * here], tree.children[2 * here + 1] = -1, -1
            for at in range(n_present if task.classify else 1):
                label = node.present[at] * task.classify
                tree.values[n_values] = (
                    (node.tallies[label] >> 32) / weight if task.classify else mean
                )
                tree.outputs[n_values], n_values = label, n_values + 1
            for run in range(top, top + 4, 2):
                for at in range(stack[run], stack[run + 1]):
                    tree.leaves[items[at] >> ROW] = n_leaves
            tree.ends[n_leaves], n_leaves, top = n_values, n_leaves + 1, top - 5
        else:
            # The right child takes this node's place on the stack, under the left.
            last, threshold, side = 0, np.float32(0), 0
            for run in range(top, top + 4, 2):
                start, end = stack[run], stack[run + 1]
                nodes.read_codes(binned, column, items, start, end, codes)
                if run == top:
                    last, threshold, side = _settle(binned, split, items, start, end, codes)
                middle = _part(work, start, end, codes, last, -1 if side else binned.n_bins[column])
                stack[run], stack[run + 5], stack[run + 6] = middle, start, middle
            tree.feature[here], tree.threshold[here], tree.missing_child[here] = (
                column,
                threshold,
                side,
            )
            stack[top + 4], stack[top + 9], top = 2 * here + 1, 2 * here, top + 5
        for at in range(n_present):
            node.tallies[node.present[at]] = 0
    return n_leaves
