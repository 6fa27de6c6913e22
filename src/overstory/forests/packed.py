"""A quicker walk to the leaves, for many dense rows: each split is copied into 16 bytes.

A packed split is four int32 slots:

    | _LEFT | _RIGHT | _TEST: 4 * feature + 2 * has a set + missing child | _THRESHOLD |

The threshold is the bits of a float32, or for a split on categories, where its set starts in a
pool. A set there is its first code, a length, and then either that many bits, one for each code
from the first on, or for a negative length, that many sorted codes.

A child or a root is a reference: a split's number among the splits, or `~leaf`, which is negative.
"""

import weakref

import numpy as np

from overstory.runtime.parallel import compiled, inlined, over_blocks
from overstory.support.arrays import Array

# The slots are unsigned, so that Numba indexes with them without testing for a negative index.
_LEFT, _RIGHT, _TEST, _THRESHOLD = np.arange(4, dtype=np.uint64)
_SLOTS = np.uint64(4)
#: The trees whose leaves fill one cache line of a row's output.
_TREES_AT_ONCE = 16
_VALUES_AT_ONCE = 2**17
#: A set is held as bits unless that takes more words than this for each of its codes.
_MOST_WORDS_A_CODE = 4
#: The packed form of each living forest, by the `id` of its roots.
_packed_forests: dict[int, tuple[Array, Array, Array | None]] = {}


def find_leaves(
    forest: tuple[Array, ...], X: Array, order: Array, leaves: Array, title: str | None
) -> None:
    """Fill `leaves`, given the first seven arrays of a `FlatForest`, and float32 rows.

    They are walked in `order`. Rows that are alike meet the same splits, which then stay in cache.
    """
    splits, roots, sets = _packed(forest)
    splits_as_floats = splits.view(np.float32)

    def find(block: slice) -> None:
        size = block.stop - block.start
        rows = order[block]
        values = X[rows].ravel()
        lists = np.empty((4, size + 1), np.int32)
        reached = np.empty((_TREES_AT_ONCE, size), np.int32)
        out = np.empty((size, len(roots)), np.int32)
        _walk(splits, splits_as_floats, sets, roots, values, X.shape[1], lists, reached, out)
        leaves[rows] = out

    over_blocks(find, len(leaves), int(np.clip(_VALUES_AT_ONCE // X.shape[1], 1024, 4096)), title)


def is_packed(roots: Array) -> bool:
    return id(roots) in _packed_forests


def _packed(forest: tuple[Array, ...]) -> tuple[Array, Array, Array | None]:
    """Return the splits, the roots' references and any sets. They last as long as the forest."""
    roots, feature, threshold, children, missing_child, set_starts, set_codes = forest
    if id(roots) not in _packed_forests:
        is_split = feature >= 0
        references = np.where(is_split, is_split.cumsum(dtype=np.int32) - 1, ~children[:, 0])
        splits = np.empty((int(is_split.sum()) + 1, int(_SLOTS)), np.int32)
        threshold_bits = threshold.astype(np.float32, copy=False).view(np.int32)
        _pack(feature, threshold_bits, children, missing_child, references, splits)
        sets = None
        if len(set_starts):
            nodes = np.flatnonzero((set_starts[1:] > set_starts[:-1]) & is_split)
            sets, places = _pooled(set_codes, set_starts[nodes], set_starts[nodes + 1])
            splits[references[nodes], _THRESHOLD] = places
            splits[references[nodes], _TEST] += 2
        _packed_forests[id(roots)] = splits.ravel(), references[roots], sets
        weakref.finalize(roots, _packed_forests.pop, id(roots), None)
    return _packed_forests[id(roots)]


def _pooled(codes: Array, starts: Array, stops: Array) -> tuple[Array, Array]:
    """Return the pool of the sets `codes[starts[i] : stops[i]]`, and where each starts in it."""
    sizes = (stops - starts).astype(np.int64)
    n_words = np.abs(codes[stops - 1].astype(np.int64) - codes[starts]) // 32 + 1
    as_bits = n_words <= _MOST_WORDS_A_CODE * sizes
    places = np.concatenate([[0], np.cumsum(2 + np.where(as_bits, n_words, sizes))])
    pool = np.zeros(places[-1], np.int32)
    _fill_pool(codes, starts, np.where(as_bits, 32 * n_words, -sizes), sizes, places, pool)
    return pool, places[:-1]


@compiled
def _fill_pool(
    codes: Array, starts: Array, lengths: Array, sizes: Array, places: Array, pool: Array
) -> None:
    for at in range(len(starts)):
        place = places[at]
        pool[place], pool[place + 1] = codes[starts[at]], lengths[at]
        for rank in range(sizes[at]):
            code = codes[starts[at] + rank]
            if lengths[at] < 0:
                pool[place + 2 + rank] = code
            else:
                bit = (code - pool[place]) % lengths[at]  # A damaged file's codes may be unsorted.
                pool[place + 2 + (bit >> 5)] |= 1 << (bit & 31)


@inlined
def _is_in_set(pool: Array, place: int, value: float) -> bool:
    code = np.int64(min(max(value, -(2.0**40)), 2.0**40))
    length = pool[place + 1]
    if length > 0:
        is_within = np.uint64(code - pool[place]) < np.uint64(length)
        bit = (code - pool[place]) * is_within
        return is_within & ((pool[np.uint64(place + 2 + (bit >> 5))] >> (bit & 31)) & 1 > 0)
    low, size = place + 2, -length
    while size > 1:
        half = size >> 1
        low += half * (pool[np.uint64(low + half)] <= code)
        size -= half
    return pool[np.uint64(low)] == code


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
            split[_TEST] = 4 * feature[node] + missing_child[node]
            split[_THRESHOLD] = threshold_bits[node]


@compiled
def _walk(
    splits: Array,
    splits_as_floats: Array,
    sets: Array | None,
    roots: Array,
    values: Array,
    width: int,
    lists: Array,
    reached: Array,
    out: Array,
) -> None:
    """Fill `out`, which is rows x trees, with leaves.

    `lists` is scratch: the rows that are not yet at a leaf and the split that each is at, then the
    same for those at a set, which wait for a loop of their own so that no branch is mispredicted.
    `reached` is trees x rows: the last reference that each row met, in one batch of trees.
    """
    walking, nodes, waiting, waiting_nodes = lists[0], lists[1], lists[2], lists[3]
    # All the rows go down a level together, so that their waits for memory overlap.
    for tree in range(len(roots)):
        reached_in_tree = reached[tree % _TREES_AT_ONCE]
        for at in range(len(out)):
            walking[at] = at
            nodes[at] = reached_in_tree[at] = roots[tree]
        n_walking = np.int64(len(out) if roots[tree] >= 0 else 0)
        while n_walking:
            n_unfinished = n_waiting = np.uint64(0)
            for turn in range(n_walking):
                row = np.uint32(walking[turn])
                split = np.uint64(np.uint32(nodes[turn])) * _SLOTS
                test = np.uint32(splits[split + _TEST])
                value = values[row * np.uint64(width) + (test >> np.uint32(2))]
                is_above = value > splits_as_floats[split + _THRESHOLD]
                goes_right = is_above | ((value != value) & (test & 1 > 0))
                child = splits[split + np.uint64(goes_right)]  # _LEFT or _RIGHT
                goes_on = child >= 0
                if sets is not None:
                    waits = (test & 2 > 0) & (value == value)
                    waiting[n_waiting], waiting_nodes[n_waiting] = row, nodes[turn]
                    n_waiting += np.uint64(waits)
                    goes_on &= not waits
                walking[n_unfinished] = row
                nodes[n_unfinished] = reached_in_tree[row] = child
                n_unfinished += np.uint64(goes_on)
            if sets is not None:
                for turn in range(np.int64(n_waiting)):
                    row = np.uint32(waiting[turn])
                    split = np.uint64(np.uint32(waiting_nodes[turn])) * _SLOTS
                    test = np.uint32(splits[split + _TEST])
                    value = values[row * np.uint64(width) + (test >> np.uint32(2))]
                    goes_right = _is_in_set(sets, np.uint32(splits[split + _THRESHOLD]), value)
                    child = splits[split + np.uint64(goes_right)]
                    walking[n_unfinished] = row
                    nodes[n_unfinished] = reached_in_tree[row] = child
                    n_unfinished += np.uint64(child >= 0)
            n_walking = np.int64(n_unfinished)
        first_tree = tree - tree % _TREES_AT_ONCE
        if tree + 1 == min(first_tree + _TREES_AT_ONCE, len(roots)):
            for at in range(len(out)):
                for offset in range(tree + 1 - first_tree):
                    out[at, np.uint64(first_tree + offset)] = ~reached[offset, at]
