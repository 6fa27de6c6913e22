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
        """Group rows by their `leaves` (rows x trees). A leaf of -1 leaves a row out of a tree."""
        if weights is None:
            weights = np.empty(0, np.float32)
        by_tree = np.ascontiguousarray(leaves.T)
        starts = np.zeros(n_leaves + 1, np.int64)
        _count(by_tree, weights, starts)
        rows = np.empty(starts[-1], np.int32)
        _fill(by_tree, weights, starts, rows)
        return cls(starts, rows, weights)

    def draw(self, leaves: Array, in_bag: Array, count: int) -> Array:
        """Return `count` mates of each row, with repeats, from the trees whose `in_bag` is 0.

        `leaves` and `in_bag` are rows x trees. A training row is its own mate only when it is alone
        in its leaf. For new rows, `in_bag` is empty. A row that shares no leaf with a training row
        gets mates at random.
        """
        mates = np.zeros((len(leaves), count), np.int32)

        def draw_block(rows: slice) -> None:
            members = (self.starts, self.rows, self.weights)
            chances = np.empty(leaves.shape[1])
            _draw(members, leaves[rows], in_bag[rows], rows.start, chances, mates[rows])

        over_blocks(draw_block, len(mates), 1024)
        return mates


@compiled
def _count(by_tree: Array, weights: Array, ends: Array) -> None:
    """Set `ends[leaf]` to where the leaf's members end. `by_tree` holds leaves, trees x rows."""
    for tree in range(len(by_tree)):
        for leaf in by_tree[tree]:
            ends[leaf] += leaf >= 0 and (len(weights) == 0 or weights[leaf] > 0)
    for leaf in range(1, len(ends)):
        ends[leaf] += ends[leaf - 1]


@compiled
def _fill(by_tree: Array, weights: Array, ends: Array, rows: Array) -> None:
    """Fill each leaf's part of `rows` backwards, which turns its entry in `ends` into its start."""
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
    first_row: int,
    chances: Array,
    mates: Array,
) -> None:
    """Fill `mates` (rows x mates) for a block of rows that starts at `first_row`.

    `members` holds the fields of `LeafMembers`. `chances` is scratch, with a slot for each tree.
    """
    starts, member_rows, leaf_weights = members
    training = len(in_bag) > 0
    n_mates = mates.shape[1]
    for row in range(len(leaves)):
        # A new row's random state is seeded by its leaves, so it does not depend on its batch.
        itself = first_row + row if training else -1
        state = np.uint64(itself + 1)
        total = 0.0
        for tree in range(len(chances)):
            leaf = leaves[row, tree]
            state = advance(state + np.uint64(leaf))
            usable = (in_bag[row, tree] == 0) if training else (starts[leaf + 1] > starts[leaf])
            chances[tree] = usable * (leaf_weights[leaf] if len(leaf_weights) else 1.0)
            total += chances[tree]
        # Systematic sampling, at even steps along the chances, is less noisy than independent
        # draws. `credit` is how much of the current tree's chance lies beyond the next draw.
        stride = total / n_mates
        tree = 0
        credit = chances[0] - stride * (below(state, 1024) + 0.5) / 1024
        for mate in range(n_mates):
            while credit < 0 and tree + 1 < len(chances):
                tree += 1
                credit += chances[tree]
            credit -= stride
            leaf = leaves[row, tree]
            start, end = (starts[leaf], starts[leaf + 1]) if total > 0 else (0, len(member_rows))
            state = advance(state)
            drawn = below(state, end - start)
            if member_rows[start + drawn] == itself:
                state = advance(state)
                drawn = (drawn + 1 + below(state, end - start - 1)) % (end - start)
            mates[row, mate] = member_rows[start + drawn]
