"""Draw a row's partners from the forest kernel: a tree, then a training row in the same leaf."""

from dataclasses import dataclass

import numpy as np

from overstory.runtime.parallel import compiled, over_blocks
from overstory.runtime.randomness import advance, below
from overstory.store.records import stored
from overstory.support.arrays import Array


@stored("LeafMembers", "starts rows weights")
@dataclass(frozen=True)
class LeafMembers:
    """Leaf l holds the training rows `rows[starts[l] : starts[l + 1]]`.

    A leaf counts as much as its entry in `weights`, or if that is empty, as much as any other.
    """

    starts: Array
    rows: Array
    weights: Array

    @classmethod
    def of(cls, leaves: Array, n_leaves: int, weights: Array | None) -> "LeafMembers":
        """A row is left out of a tree in which its leaf is -1."""
        weights = np.empty(0, np.float32) if weights is None else weights
        by_tree, starts = np.ascontiguousarray(leaves.T), np.zeros(n_leaves + 1, np.int64)
        _count(by_tree, weights, starts)
        rows = np.empty(starts[-1], np.int32)
        _fill(by_tree, weights, starts, rows)
        return cls(starts, rows, weights)

    def draw(self, leaves: Array, in_bag: Array, count: int) -> Array:
        """Return `count` mates of each row, with repeats, from the trees whose `in_bag` is 0.

        With `in_bag`, these are the training rows, and none is its own mate if it has another.
        For new rows it is empty. One that shares no leaf with any training row gets any rows.
        """
        mates = np.zeros((len(leaves), count), np.int32)

        def draw_block(rows: slice) -> None:
            members, chances = (self.starts, self.rows, self.weights), np.empty(leaves.shape[1])
            _draw(members, leaves[rows], in_bag[rows], rows.start, chances, mates[rows])

        over_blocks(draw_block, len(mates), 1024)
        return mates


@compiled
def _count(by_tree: Array, weights: Array, ends: Array) -> None:
    for tree in range(len(by_tree)):
        for leaf in by_tree[tree]:
            ends[leaf] += leaf >= 0 and (len(weights) == 0 or weights[leaf] > 0)
    for leaf in range(1, len(ends)):
        ends[leaf] += ends[leaf - 1]


@compiled
def _fill(by_tree: Array, weights: Array, ends: Array, rows: Array) -> None:
    """Fill each leaf from its end, which leaves its start in `ends`."""
    for tree in range(len(by_tree)):
        for row in range(by_tree.shape[1] - 1, -1, -1):
            leaf = by_tree[tree, row]
            if leaf >= 0 and (len(weights) == 0 or weights[leaf] > 0):
                ends[leaf] -= 1
                rows[ends[leaf]] = row


@compiled
def _draw(
    members: tuple[Array, Array, Array],
    leaves: Array,
    in_bag: Array,
    first: int,
    chances: Array,
    mates: Array,
) -> None:
    starts, rows, weights = members
    own, count = len(in_bag) > 0, mates.shape[1]
    for row in range(len(leaves)):
        # A new row's chance comes from its own leaves, so it does not depend on its batch.
        itself = first + row if own else -1
        state, total = np.uint64(itself + 1), 0.0
        for tree in range(len(chances)):
            leaf = leaves[row, tree]
            state = advance(state + np.uint64(leaf))
            usable = in_bag[row, tree] == 0 if own else starts[leaf + 1] > starts[leaf]
            chances[tree] = usable * (weights[leaf] if len(weights) else 1.0)
            total += chances[tree]
        # Draws at even steps along the chances are less noisy than independent ones.
        stride, tree = total / count, 0
        credit = chances[0] - stride * (below(state, 1024) + 0.5) / 1024
        for at in range(count):
            while credit < 0 and tree + 1 < len(chances):
                tree += 1
                credit += chances[tree]
            credit -= stride
            leaf = leaves[row, tree]
            start, end = (starts[leaf], starts[leaf + 1]) if total > 0 else (0, len(rows))
            state = advance(state)
            drawn = below(state, end - start)
            if rows[start + drawn] == itself:
                state = advance(state)
                drawn = (drawn + 1 + below(state, end - start - 1)) % (end - start)
            mates[row, at] = rows[start + drawn]
