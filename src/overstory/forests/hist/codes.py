"""Read one column's codes for a node's rows, from a dense or a sparse matrix."""

from typing import Any

from overstory.forests.hist.binning import Binned
from overstory.forests.hist.nodes import ROW_SHIFT
from overstory.forests.hist.pointers import keep_small
from overstory.forests.hist.sparse_nodes import SparseIndex, read_bins
from overstory.runtime.parallel import inlined
from overstory.support.arrays import Array

#: A node of more rows than this reads its codes from `by_column`, and a smaller one from `by_row`.
_MOST_READ_BY_ROW = 1024


@inlined
def read_codes(
    binned: Binned,
    index: SparseIndex | None,
    column: int,
    items: Array,
    start: Any,
    end: int,
    out: Array,
) -> None:
    """Fill `out` with a column's codes for the rows of `items[start:end]`."""
    keep_small()
    if index is not None:
        read_bins(binned, index, column, items, start, end, out)
    elif end - start > _MOST_READ_BY_ROW:
        first = column * binned.n_rows
        for at in range(end - start):
            out[at] = binned.by_column[first + (items[start + at] >> ROW_SHIFT)]
    else:
        offset = binned.offsets[column]
        mask = binned.masks[column]
        by_row = binned.by_row
        for at in range(end - start):
            byte = (items[start + at] >> ROW_SHIFT) * binned.stride + offset
            out[at] = (by_row[byte] | (by_row[byte + 1] << 8)) & mask
    first_rank = binned.rank_starts[column]
    if first_rank >= 0:
        for at in range(end - start):
            if out[at] < binned.n_bins[column]:
                out[at] = binned.ranks[first_rank + out[at]]
