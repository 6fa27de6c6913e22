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
_VALUES_AT_ONCE = 2**15
#: Rows that have reached a leaf are dropped after so many levels, and then after each so many more.
_FIRST_LEVELS, _LATER_LEVELS = 7, 3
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

    over_blocks(find, len(leaves), int(np.clip(_VALUES_AT_ONCE // X.shape[1], 512, 4096)), title)


def is_packed(roots: Array) -> bool:
    return id(roots) in _packed_forests


def _packed(forest: tuple[Array, ...]) -> tuple[Array, Array, Array | None]:
    """Return the splits, the roots' references and any sets. They last as long as the forest."""
    roots, feature, threshold, children, missing_child, set_starts, set_codes = forest
    if id(roots) not in _packed_forests:
        is_split = feature >= 0
        references = np.where(is_split, is_split.cumsum(dtype=np.int32) - 1, ~children[:, 0])
        splits = np.zeros((int(is_split.sum()) + 1, int(_SLOTS)), np.int32)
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


@inlined
def _value_at(splits: Array, split: np.uint64, values: Array, first_value: int) -> float:
    """Return a row's value of a split's feature."""
    return values[np.uint32(first_value) + (np.uint32(splits[split + _TEST]) >> np.uint32(2))]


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

    `lists` is scratch: the rows that are still walking, the reference that each is at, and the
    positions among them of those at a set. `reached` is trees x rows, for one batch of trees.
    """
    # All the rows go down a level together, so that their waits for memory overlap. No step writes
    # to a place that depends on what it reads, since on many processors that holds up the next.
    walking, nodes, at_sets, are_at_sets = lists[0], lists[1], lists[2], lists[3]
    for tree in range(len(roots)):
        reached_in_tree = reached[tree % _TREES_AT_ONCE]
        for at in range(len(out)):
            walking[at] = at
            nodes[at] = roots[tree]
        n_walking = np.int64(len(out))
        n_levels = _FIRST_LEVELS
        while n_walking:
            for _ in range(n_levels):
                for turn in range(n_walking):
                    node = nodes[turn]
                    split = np.uint64(max(node, 0)) * _SLOTS
                    test = splits[split + _TEST]
                    value = _value_at(splits, split, values, walking[turn] * width)
                    is_above = value > splits_as_floats[split + _THRESHOLD]
                    goes_right = is_above | ((value != value) & (test & 1 > 0))
                    child = splits[split + np.uint64(goes_right)]  # _LEFT or _RIGHT
                    stays = node >> 31  # All its bits are set at a leaf.
                    if sets is not None:
                        is_at_set = (test >> 1) & (value == value) & ~stays
                        are_at_sets[turn] = is_at_set
                        stays |= -is_at_set
                    nodes[turn] = (node & stays) | (child & ~stays)
                if sets is not None:  # A loop of their own spares an unpredictable branch.
                    n_at_sets = np.uint64(0)
                    for turn in range(n_walking):
                        at_sets[n_at_sets] = turn
                        n_at_sets += np.uint64(are_at_sets[turn])
                    for at in range(np.int64(n_at_sets)):
                        waiting = np.uint32(at_sets[at])
                        split = np.uint64(nodes[waiting]) * _SLOTS
                        value = _value_at(splits, split, values, walking[waiting] * width)
                        goes_right = _is_in_set(sets, np.uint32(splits[split + _THRESHOLD]), value)
                        nodes[waiting] = splits[split + np.uint64(goes_right)]
            n_unfinished = np.uint64(0)
            for turn in range(n_walking):
                row, node = walking[turn], nodes[turn]
                walking[n_unfinished] = row
                nodes[n_unfinished] = reached_in_tree[np.uint32(row)] = node
                n_unfinished += np.uint64(node >= 0)
            n_walking = np.int64(n_unfinished)
            n_levels = _LATER_LEVELS
        first_tree = tree - tree % _TREES_AT_ONCE
        if tree + 1 == min(first_tree + _TREES_AT_ONCE, len(roots)):
            for at in range(len(out)):
                for offset in range(tree + 1 - first_tree):
                    out[at, np.uint64(first_tree + offset)] = ~reached[offset, at]
