"""Read and split a node of a sparse matrix at the cost of a column's entries, not of its rows.

A split on a sparse column often sends a few rows right and all the others left, so a tree is a
chain of hundreds of large nodes. The left child is grown next. It inherits its parent's `Node`,
from which the rows that went right have been peeled. A sparse node's sample is all of its rows.
"""

from typing import Any, NamedTuple

import numpy as np

from overstory.forests.hist.binning import Binned
from overstory.forests.hist.nodes import ROW_SHIFT, TALLY_SHIFT, Node
from overstory.forests.hist.pointers import keep_small
from overstory.runtime.parallel import inlined
from overstory.support.arrays import Array


class SparseIndex(NamedTuple):
    """Scratch arrays that relate a node's rows to a sparse matrix's entries."""

    #: By row number: its position in the node, or -1.
    positions: Array
    #: By row number: its code in the column that is being read, and otherwise -1.
    codes: Array
    #: By column: the stamp that `stamp_columns` last gave it.
    stamps: Array

    @classmethod
    def of(cls, binned: Binned) -> "SparseIndex | None":
        """Return None for a dense matrix, whose grower is then compiled without these loops."""
        if not binned.is_sparse:
            return None
        positions, codes = np.full((2, binned.n_rows), -1, np.int32)
        return cls(positions, codes, np.zeros(binned.n_columns, np.uint64))


@inlined
def note_positions(index: SparseIndex, items: Array, start: int, end: int, step: int) -> None:
    """Number a node's rows from 0 if `step` is 1, or forget their positions if it is 0."""
    keep_small()
    for at in range(end - start):
        index.positions[items[start + at] >> ROW_SHIFT] = (at + 1) * step - 1


@inlined
def is_short(binned: Binned, column: int, n_rows: int) -> bool:
    """Return whether reading a column whole is quicker than searching it for each of `n_rows`."""
    keep_small()
    return binned.starts[column + 1] - binned.starts[column] < 8 * n_rows


@inlined
def stamp_columns(
    binned: Binned, index: SparseIndex, node: Node, size: int, stamp: np.uint64
) -> None:
    """Stamp the columns in which the node has an entry."""
    keep_small()
    for at in range(size):
        row = node.items[at] >> ROW_SHIFT
        for entry in range(binned.row_starts[row], binned.row_starts[row + 1]):
            index.stamps[binned.row_columns[entry]] = stamp


@inlined
def read_bins(
    binned: Binned, index: SparseIndex, column: int, items: Array, start: Any, end: int, out: Array
) -> None:
    """Fill `out` with a column's bins for the rows of `items[start:end]`."""
    keep_small()
    first, last = binned.starts[column], binned.starts[column + 1]
    zero = binned.zeros[column]
    if is_short(binned, column, end - start):
        for entry in range(first, last):
            index.codes[binned.rows[entry]] = binned.by_column[entry]
        for at in range(end - start):
            code = index.codes[items[start + at] >> ROW_SHIFT]
            out[at] = zero if code < 0 else code
        for entry in range(first, last):
            index.codes[binned.rows[entry]] = -1
        return
    for at in range(end - start):
        row = items[start + at] >> ROW_SHIFT
        low, high = first, last
        while high - low > 1:
            middle = (low + high) >> 1
            under = binned.rows[middle] <= row
            low, high = middle if under else low, high if under else middle
        out[at] = binned.by_column[low] if low < high and binned.rows[low] == row else zero


@inlined
def can_peel(binned: Binned, column: int, last_left: int, size: int) -> bool:
    """Return whether a split sends only stored numbers right, and these are quick to find."""
    keep_small()
    is_number = binned.rank_starts[column] < 0
    return is_number and binned.zeros[column] <= last_left and is_short(binned, column, size)


@inlined
def peel(
    binned: Binned,
    index: SparseIndex,
    node: Node,
    column: int,
    last_left: int,
    items: Array,
    start: int,
    end: int,
) -> tuple[int, int, int, int]:
    """Move the rows whose codes pass `last_left` out of `node`, and to the end of its `items`.

    Return where they start, their weight, the highest code that stays and the lowest that goes.
    """
    keep_small()
    size = n_unstored = end - start
    peeled_weight = 0
    highest_left = -1
    lowest_right = binned.n_bins[column]
    for entry in range(binned.starts[column], binned.starts[column + 1]):
        row = binned.rows[entry]
        at = index.positions[row]
        if at < 0:
            continue
        n_unstored -= 1
        code = binned.by_column[entry]
        if code <= last_left:
            highest_left = max(highest_left, code)
            continue
        lowest_right = min(lowest_right, code)
        weight, label = np.int64(node.weights[at]), node.labels[at]
        peeled_weight += weight  # type: ignore[assignment]
        node.totals[label] -= weight
        node.tallies[node.present[label]] -= (weight << TALLY_SHIFT) + 1
        size -= 1
        items[start + at], items[start + size] = items[start + size], items[start + at]
        node.items[at] = node.items[size]
        node.weights[at] = node.weights[size]
        node.labels[at] = node.labels[size]
        index.positions[node.items[at] >> ROW_SHIFT] = at
        index.positions[row] = -1
    if n_unstored:
        highest_left = max(highest_left, binned.zeros[column])
    return start + size, peeled_weight, highest_left, lowest_right


@inlined
def has_every_label(node: Node, n_present: int) -> bool:
    """Return whether a peeled node still has rows of each of its local labels."""
    keep_small()
    n_gone = 0
    for label in range(n_present):
        n_gone += node.totals[label] == 0
    return n_gone == 0
