"""A quicker walk to the leaves, for many dense rows: each split is copied into 16 bytes.

A packed split is four int32 slots:

    | _LEFT | _RIGHT | _TEST: 2 * feature + missing child | _THRESHOLD: the bits of a float32 |

A child or a root is a reference: a split's number among the splits, or `~leaf`, which is negative.
"""

import weakref

import numpy as np

from overstory.runtime.parallel import compiled, over_blocks
from overstory.support.arrays import Array

# The slots are unsigned, so that Numba indexes with them without testing for a negative index.
_LEFT, _RIGHT, _TEST, _THRESHOLD = np.arange(4, dtype=np.uint64)
_SLOTS = np.uint64(4)
#: The trees whose leaves fill one cache line of a row's output.
_TREES_AT_ONCE = 16
_VALUES_AT_ONCE = 2**17
#: The packed form of each living forest, by the `id` of its roots.
_packed_forests: dict[int, tuple[Array, Array]] = {}


def find_leaves(
    forest: tuple[Array, ...], X: Array, order: Array, leaves: Array, title: str | None
) -> None:
    """Fill `leaves`, given the first five arrays of a `FlatForest`, and float32 rows.

    They are walked in `order`. Rows that are alike meet the same splits, which then stay in cache.
    """
    splits, roots = _packed(forest)
    splits_as_floats = splits.view(np.float32)

    def find(block: slice) -> None:
        size = block.stop - block.start
        rows = order[block]
        values = X[rows].ravel()
        walking, nodes = np.empty((2, size + 1), np.int32)
        reached = np.empty((_TREES_AT_ONCE, size), np.int32)
        out = np.empty((size, len(roots)), np.int32)
        _walk(splits, splits_as_floats, roots, values, X.shape[1], walking, nodes, reached, out)
        leaves[rows] = out

    over_blocks(find, len(leaves), int(np.clip(_VALUES_AT_ONCE // X.shape[1], 1024, 4096)), title)


def _packed(forest: tuple[Array, ...]) -> tuple[Array, Array]:
    """Return the splits end to end, and the roots' references. They last as long as the forest."""
    roots, feature, threshold, children, missing_child = forest
    if id(roots) not in _packed_forests:
        is_split = feature >= 0
        references = np.where(is_split, is_split.cumsum(dtype=np.int32) - 1, ~children[:, 0])
        splits = np.empty((int(is_split.sum()) + 1, int(_SLOTS)), np.int32)
        threshold_bits = threshold.astype(np.float32, copy=False).view(np.int32)
        _pack(feature, threshold_bits, children, missing_child, references, splits)
        _packed_forests[id(roots)] = splits.ravel(), references[roots]
        weakref.finalize(roots, _packed_forests.pop, id(roots), None)
    return _packed_forests[id(roots)]


@compiled
def _pack(
    feature: Array,
    threshold_bits: Array,
    children: Array,
    missing_child: Array,
    references: Array,
    splits: Array,
) -> None:
    for node in range(len(feature)):
        if feature[node] >= 0:
            split = splits[references[node]]
            split[_LEFT] = references[children[node, 0]]
            split[_RIGHT] = references[children[node, 1]]
            split[_TEST] = 2 * feature[node] + missing_child[node]
            split[_THRESHOLD] = threshold_bits[node]


@compiled
def _walk(
    splits: Array,
    splits_as_floats: Array,
    roots: Array,
    values: Array,
    width: int,
    walking: Array,
    nodes: Array,
    reached: Array,
    out: Array,
) -> None:
    """Fill `out`, which is rows x trees, with leaves.

    `walking` lists the rows that are not yet at a leaf, and `nodes` the split that each is at.
    `reached` is trees x rows: the last reference that each row met, in one batch of trees.
    """
    # All the rows go down a level together, so that their waits for memory overlap.
    for tree in range(len(roots)):
        reached_in_tree = reached[tree % _TREES_AT_ONCE]
        for at in range(len(out)):
            walking[at] = at
            nodes[at] = reached_in_tree[at] = roots[tree]
        n_walking = np.int64(len(out) if roots[tree] >= 0 else 0)
        while n_walking:
            n_unfinished = np.uint64(0)
            for turn in range(n_walking):
                row = np.uint32(walking[turn])
                split = np.uint64(np.uint32(nodes[turn])) * _SLOTS
                test = np.uint32(splits[split + _TEST])
                value = values[row * np.uint64(width) + (test >> np.uint32(1))]
                is_above = value > splits_as_floats[split + _THRESHOLD]
                goes_right = is_above | ((value != value) & (test & 1 > 0))
                child = splits[split + np.uint64(goes_right)]  # _LEFT or _RIGHT
                walking[n_unfinished] = row
                nodes[n_unfinished] = reached_in_tree[row] = child
                n_unfinished += np.uint64(child >= 0)
            n_walking = np.int64(n_unfinished)
        first_tree = tree - tree % _TREES_AT_ONCE
        if tree + 1 == min(first_tree + _TREES_AT_ONCE, len(roots)):
            for at in range(len(out)):
                for offset in range(tree + 1 - first_tree):
                    out[at, np.uint64(first_tree + offset)] = ~reached[offset, at]
