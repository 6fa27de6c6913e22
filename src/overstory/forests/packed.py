"""A quicker walk to the leaves, for many dense rows: each split is copied into 16 bytes."""

import weakref

import numpy as np

from overstory.runtime.parallel import compiled, over_blocks
from overstory.support.arrays import Array

#: The trees whose leaves fill one cache line of a row's output.
_TREES_AT_ONCE = 16
_VALUES_AT_ONCE = 2**17
_held: dict[int, tuple[Array, Array]] = {}


def find_leaves(
    forest: tuple[Array, ...], X: Array, order: Array, leaves: Array, title: str | None
) -> None:
    """Fill `leaves`, given the first five arrays of a `FlatForest`, and float32 rows.

    They are walked in `order`. Rows that are alike meet the same splits, which then stay in cache.
    """
    splits, starts = _packed(forest)

    def find(block: slice) -> None:
        size, rows = block.stop - block.start, order[block]
        walking, found = (
            np.empty((2, size + 1), np.int32),
            np.empty((_TREES_AT_ONCE, size), np.int32),
        )
        values, out = X[rows].ravel(), np.empty((size, len(starts)), np.int32)
        _walk(splits, splits.view(np.float32), starts, values, X.shape[1], *walking, found, out)
        leaves[rows] = out

    over_blocks(find, len(leaves), int(np.clip(_VALUES_AT_ONCE // X.shape[1], 1024, 4096)), title)


def _packed(forest: tuple[Array, ...]) -> tuple[Array, Array]:
    """Return the splits end to end, and the roots' numbers. They last as long as the forest."""
    roots, feature, threshold, children, missing_child = forest
    if id(roots) not in _held:
        # A split has a number among the splits alone, and a leaf the complement of its own number.
        is_split = feature >= 0
        names = np.where(is_split, is_split.cumsum(dtype=np.int32) - 1, ~children[:, 0])
        splits = np.empty((int(is_split.sum()) + 1, 4), np.int32)
        bits = threshold.astype(np.float32, copy=False).view(np.int32)
        _pack(feature, bits, children, missing_child, names, splits)
        _held[id(roots)] = splits.ravel(), names[roots]
        weakref.finalize(roots, _held.pop, id(roots), None)
    return _held[id(roots)]


@compiled
def _pack(
    feature: Array,
    threshold: Array,
    children: Array,
    missing_child: Array,
    names: Array,
    splits: Array,
) -> None:
    for node in range(len(feature)):
        if feature[node] >= 0:
            split = splits[names[node]]
            split[0], split[1] = names[children[node, 0]], names[children[node, 1]]
            split[2], split[3] = 2 * feature[node] + missing_child[node], threshold[node]


@compiled
def _walk(
    splits: Array,
    thresholds: Array,
    roots: Array,
    values: Array,
    width: int,
    rows: Array,
    nodes: Array,
    found: Array,
    out: Array,
) -> None:
    # All the rows go down a level together, so that their waits for memory overlap.
    for tree in range(len(roots)):
        ends = found[tree % _TREES_AT_ONCE]
        for at in range(len(out)):
            rows[at], nodes[at], ends[at] = at, roots[tree], roots[tree]
        n_walking = np.int64(len(out) if roots[tree] >= 0 else 0)
        while n_walking:
            n_left = np.uint64(0)
            for turn in range(n_walking):
                row, here = np.uint32(rows[turn]), np.uint64(np.uint32(nodes[turn])) * np.uint64(4)
                test = np.uint32(splits[here + np.uint64(2)])
                value = values[row * np.uint64(width) + (test >> np.uint32(1))]
                right = (value > thresholds[here + np.uint64(3)]) | (
                    (value != value) & (test & 1 > 0)
                )
                node = splits[here + np.uint64(right)]
                rows[n_left], nodes[n_left], ends[row] = row, node, node
                n_left += np.uint64(node >= 0)
            n_walking = np.int64(n_left)
        first = tree - tree % _TREES_AT_ONCE
        if tree + 1 == min(first + _TREES_AT_ONCE, len(roots)):
            for at in range(len(out)):
                for done in range(tree + 1 - first):
                    out[at, np.uint64(first + done)] = ~found[done, at]
