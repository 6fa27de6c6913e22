"""The Isolation kernel of small cells, counted from the centres that two rows have near them.

A row's cell in a partition is that of its nearest neighbour which is a centre there. So each of its
neighbours owns it in some set of partitions, which is held as a mask of bits. The number of cells
that two rows share is the count of bits common to their masks, summed over their common neighbours.
That reads a few short runs of memory, where a list of each cell's members reads hundreds.
"""

from typing import NamedTuple

import numpy as np

from overstory.kernels.sparsify import KEPT
from overstory.kernels.voronoi import Partitions
from overstory.runtime import lanes
from overstory.runtime.parallel import compiled, inlined, over_blocks
from overstory.runtime.randomness import advance, below
from overstory.support.arrays import Array, Matrix, Sparse, from_cells

#: A mask is this many words of 64 bits, which limits the number of partitions.
_WORDS = 4
_MOST_PARTITIONS = 64 * _WORDS
#: About the most members that a row looks at. Only a heap of copies gives it so many.
_VISITS = 4096
#: A row keeps this many entries for each of its nearest pool rows, but never under half of `KEPT`.
_KEPT_A_NEIGHBOR = 1.5
#: Cells pool many neighbours, so a few that are missed do no harm. The search takes this effort.
_EFFORT = 0.6


class _Members(NamedTuple):
    """Pool row c is a centre in the partitions of `centre_masks[c]`.

    It owns the training rows `rows[starts[c] : starts[c + 1]]`, each in the partitions of its entry
    in `masks`.
    """

    centre_masks: Array
    starts: Array
    rows: Array
    masks: Array


def can_count(partitions: Partitions) -> bool:
    return partitions.index is not None and len(partitions.starts) - 1 <= _MOST_PARTITIONS


def thinned_rows(partitions: Partitions, points: Matrix) -> Sparse:
    """Return the kernel of some points with no diagonal, thinned as by `sparsify_rows`."""
    assert partitions.index is not None
    nearest = partitions.nearest(points, effort=_EFFORT)
    n_rows = len(nearest)
    # Rows that are alike read the same members, which are then in cache.
    order = np.concatenate(partitions.index.pieces).argsort()[nearest[:, 0]].argsort(kind="stable")
    members = _members_of(partitions, nearest, order)
    share = 1 / (len(partitions.starts) - 1)
    most_kept = int(np.clip(_KEPT_A_NEIGHBOR * nearest.shape[1], KEPT // 2, KEPT))
    partners = np.zeros((n_rows, min(most_kept, n_rows)), np.int32)
    weights = np.zeros(partners.shape, np.float32)

    def thin(block: slice) -> None:
        sums, touched = np.zeros((2, n_rows + 1), np.int32)
        scratch = sums, touched, np.empty(n_rows, np.float32)
        _thin(members, share, nearest, order[block], scratch, partners, weights)

    over_blocks(thin, n_rows, 2048, "Finding partners")
    return from_cells(partners, weights, n_rows)


def _members_of(partitions: Partitions, nearest: Array, order: Array) -> _Members:
    n_pool = partitions.pool.shape[0]
    centre_masks = np.zeros((n_pool, _WORDS), np.uint64)
    _mark_centres(partitions.centres, partitions.starts, centre_masks)
    ends = np.zeros(n_pool + 1, np.int64)
    uncounted = _Members(centre_masks, ends, np.empty(0, np.int32), centre_masks[:0])
    _list_members(nearest, order, uncounted)
    np.cumsum(ends, out=ends)
    rows, masks = np.empty(ends[-1], np.int32), np.empty((ends[-1], _WORDS), np.uint64)
    members = _Members(centre_masks, ends, rows, masks)
    _list_members(nearest, order, members)
    return members


@compiled
def _mark_centres(centres: Array, starts: Array, centre_masks: Array) -> None:
    for partition in range(len(starts) - 1):
        for centre in centres[starts[partition] : starts[partition + 1]]:
            centre_masks[centre, partition >> 6] |= np.uint64(1) << np.uint64(partition & 63)


Mask = tuple[np.uint64, np.uint64, np.uint64, np.uint64]


@inlined
def _owned(centre_masks: Array, centre: int, taken: Mask) -> tuple[Mask, Mask]:
    """Return the partitions that a centre owns of those not `taken`, and all that then are."""
    a, b, c, d = taken
    mask = centre_masks[centre]
    owned = mask[0] & ~a, mask[1] & ~b, mask[2] & ~c, mask[3] & ~d
    return owned, (mask[0] | a, mask[1] | b, mask[2] | c, mask[3] | d)


@compiled
def _list_members(neighbors: Array, order: Array, members: _Members) -> None:
    """With no `rows`, count each centre's members in `starts`. Otherwise, list them.

    Listing goes backwards from where each centre's members end, which leaves their start.
    """
    none = np.uint64(0)
    for row in order:
        taken = none, none, none, none
        for centre in neighbors[row]:
            (a, b, c, d), taken = _owned(members.centre_masks, centre, taken)
            if not len(members.rows):
                members.starts[centre] += (a | b | c | d) != 0
            elif a | b | c | d:
                at = members.starts[centre] = members.starts[centre] - 1
                members.rows[at] = row
                mask = members.masks[at]
                mask[0], mask[1], mask[2], mask[3] = a, b, c, d


@compiled
def _thin(
    all_members: _Members,
    share: float,
    neighbors: Array,
    rows: Array,
    scratch: tuple[Array, Array, Array],
    partners: Array,
    weights: Array,
) -> None:
    """Fill in the `partners` and `weights` of some `rows`.

    The scratch is `sums`, a dense row of the kernel that is all 0 between rows; `touched`, the
    entries of it that the current row has written; and `values`, those entries side by side.
    """
    sums, touched, values = scratch
    centre_masks, starts, members, masks = all_members
    most_kept = partners.shape[1]
    none = np.uint64(0)
    for row in rows:
        state = advance(np.uint64(row))
        n_members = 0
        for centre in neighbors[row]:
            n_members += starts[centre + 1] - starts[centre]
        stride = 1 + n_members // _VISITS

        n_touched = np.uint64(0)
        taken = none, none, none, none
        for centre in neighbors[row]:
            (a, b, c, d), taken = _owned(centre_masks, centre, taken)
            if not a | b | c | d:
                continue
            state = advance(state)
            at, stop = (
                np.uint64(starts[centre] + below(state, stride)),
                np.uint64(starts[centre + 1]),
            )
            while at < stop:
                count = lanes.count_bits(a & masks[at, 0]) + lanes.count_bits(b & masks[at, 1])
                count += lanes.count_bits(c & masks[at, 2]) + lanes.count_bits(d & masks[at, 3])
                member = np.uint32(members[at])
                before = sums[member]
                # To avoid a branch, the slot is always written, and kept only on a first visit.
                touched[n_touched] = member
                n_touched += np.uint64((before == 0) & (count > 0))
                sums[member] = before + count
                at += np.uint64(stride)
        sums[row] = 0
        for slot in range(n_touched):
            member = np.uint32(touched[slot])
            values[slot] = np.float32(sums[member]) * np.float32(stride * share)
            sums[member] = 0

        # Find the threshold at which the chances of being kept add up to `most_kept`.
        threshold = np.float32(0)
        for _ in range(4 if n_touched > most_kept else 0):
            least_strong = threshold if threshold else np.float32(np.inf)
            weak_total = np.float32(0)
            n_strong = np.int32(0)
            for slot in range(n_touched):
                weak_total += values[slot] if values[slot] <= least_strong else np.float32(0)
                n_strong = np.int32(n_strong + (values[slot] > least_strong))
            threshold = weak_total / np.float32(max(most_kept - n_strong, 1))

        # Systematic sampling keeps an entry whenever the running credit passes a whole number.
        rate = np.float32(1) / max(threshold, np.float32(1e-30))
        credit = below(advance(state), 1024) / 1024
        n_kept = 0
        for slot in range(n_touched):
            partners[row, n_kept] = touched[slot]
            weights[row, n_kept] = max(values[slot], threshold)
            credit += min(values[slot] * rate, np.float32(1))
            n_kept = int(credit)
            if n_kept == most_kept:
                break
        else:
            weights[row, n_kept] = 0
