"""Keep the least few of the many distances that each query is offered."""

from typing import NamedTuple

import numpy as np

from overstory.runtime.parallel import compiled
from overstory.support.arrays import Array

#: The greatest key, which any distance beats.
MAX_KEY = 2**31 - 1
#: Stands for the row to skip, when a query is not one of the index's rows.
NO_ROW = -1


def as_keys(distances: Array) -> Array:
    """View distances as integers, which keep their order and compare faster in compiled loops."""
    return distances.view(np.int32)


def greatest(scores: Array, k: int) -> tuple[Array, Array]:
    """Return the positions and values of each row's `k` greatest float32 scores, in order."""
    n_rows, width = scores.shape
    lists = Shortlists.empty(n_rows, min(4 * k, width) + 1)
    # The keys of scores of 0 or more sort as the scores do, and those of negative scores are
    # below them all. Negating the keys makes the greatest scores the least keys.
    skipped_rows = np.full(n_rows, NO_ROW)
    offer(-as_keys(scores), np.arange(n_rows), np.arange(width), skipped_rows, lists, k)
    finish(lists, k)
    order = lists.keys[:, :k].argsort(axis=1, kind="stable")
    positions = np.take_along_axis(lists.rows[:, :k], order, 1)
    return positions, np.take_along_axis(scores, positions, 1)


class Shortlists(NamedTuple):
    """Each query's candidate neighbours so far, in no order.

    `keys` and `rows` are queries x room, and the first `lengths[query]` slots are in use. A new
    candidate is kept only if its key is below `bounds[query]`.
    """

    keys: Array
    rows: Array
    lengths: Array
    bounds: Array

    @classmethod
    def empty(cls, n_queries: int, room: int) -> "Shortlists":
        keys, rows = np.empty((2, n_queries, room), np.int32)
        return cls(keys, rows, np.zeros(n_queries, int), np.full(n_queries, MAX_KEY, np.int32))


@compiled
def trim(keys: Array, rows: Array, length: int, k: int) -> int:
    """Move the `k` least keys and their rows to the front, and return the greatest of those keys.

    Bisecting on counts vectorises, and avoids the branch mispredictions of a heap.
    """
    least, most = keys[0], keys[0]
    for at in range(length):
        least, most = min(least, keys[at]), max(most, keys[at])
    low, high = int(least), int(most)
    n_below = 0
    while low < high:
        middle = np.int32((low + high) >> 1)
        count = np.int32(0)
        for at in range(length):
            count = np.int32(count + (keys[at] <= middle))
        if count < k:
            low = int(middle) + 1
            n_below = int(count)
        else:
            high = int(middle)
    n_kept = 0
    n_ties = k - n_below
    for at in range(length):
        key = keys[at]
        keys[n_kept] = key
        rows[n_kept] = rows[at]
        tie = (key == low) & (n_ties > 0)
        n_kept += (key < low) | tie
        n_ties -= tie
    return low


@compiled
def offer(
    piece_keys: Array,
    visitors: Array,
    piece: Array,
    skipped_rows: Array,
    lists: Shortlists,
    k: int,
) -> None:
    """Add a piece's rows to the lists of its visitors. `piece_keys` is visitors x rows."""
    for visit in range(len(visitors)):
        query = visitors[visit]
        keys = lists.keys[query]
        rows = lists.rows[query]
        offers = piece_keys[visit]
        length = lists.lengths[query]
        bound = lists.bounds[query]
        skipped = skipped_rows[query]
        for at in range(len(offers)):
            # To avoid a branch, every offer is written, and the next overwrites a rejected one.
            key = offers[at]
            row = piece[at]
            keys[np.uint64(length)] = key
            rows[np.uint64(length)] = row
            length += (key < bound) & (row != skipped)
            if length == len(keys):
                bound = np.int32(trim(keys, rows, length, k))
                length = k
        lists.lengths[query] = length
        lists.bounds[query] = bound


@compiled
def finish(lists: Shortlists, k: int) -> None:
    """Leave each query's `k` best candidates at the front of its list."""
    for query in range(len(lists.keys)):
        trim(lists.keys[query], lists.rows[query], lists.lengths[query], k)
