"""Replace each value, once, by a small whole number that keeps its order in its column.

A column has a bin for each of its values, up to 65,535. Quantile bins would lose far tails and
narrow bands; these keep them, and `histogram` merges bins afresh within each large node.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from overstory.runtime.parallel import compiled, inlined, over_blocks
from overstory.support.arrays import Array, Matrix

MOST_BINS = 2**16 - 1
_VALUES_AT_ONCE = 2**19


class Binned(NamedTuple):
    """Column j has `n_bins[j]` bins, and a missing value has the code `n_bins[j]`.

    Bin b holds the values from `lows[firsts[j] + b]` to `highs[firsts[j] + b]`.

    Dense codes are held twice. `by_row` has `stride` bytes a row, of which column j has one or two
    at `offsets[j]`, as `masks[j]` says; `by_column` has one column after another. Of a sparse
    matrix, `by_column` has the entries from `starts[j]` on, in `rows`, and the rest are `zeros[j]`.
    The columns in which row i has entries are the `row_columns` from `row_starts[i]` on.

    A tree reads bin b of a column of categories as the code `ranks[rank_starts[j] + b]`, its rank
    in that tree's order of the levels. For any other column, `rank_starts[j]` is -1.
    """

    n_rows: int
    n_columns: int
    n_bins: Array
    firsts: Array
    lows: Array
    highs: Array
    by_column: Array
    zeros: Array
    is_sparse: bool
    rank_starts: Array
    ranks: Array = np.empty(0, np.int32)
    stride: int = 0
    by_row: Array = np.empty(0, np.uint8)
    offsets: Array = np.empty(0, np.int64)
    masks: Array = np.empty(0, np.int64)
    starts: Array = np.empty(0, np.int64)
    rows: Array = np.empty(0, np.int32)
    row_starts: Array = np.empty(0, np.int64)
    row_columns: Array = np.empty(0, np.int32)

    def bins_of(self, column: int) -> Array:
        """Return each row's bin in a column."""
        if not self.is_sparse:
            return self.by_column[column * self.n_rows : (column + 1) * self.n_rows]
        entries = slice(self.starts[column], self.starts[column + 1])
        bins = np.full(self.n_rows, self.zeros[column], np.uint16)
        bins[self.rows[entries]] = self.by_column[entries]
        return bins


def bin_columns(X: Matrix) -> Binned:
    """Return the codes of a float32 matrix. Only a dense one may have missing values."""
    return _bin_dense(X) if isinstance(X, np.ndarray) else _bin_sparse(X)


def _bin_dense(X: Array) -> Binned:
    n_rows, width = X.shape
    codes = np.empty((width, n_rows), np.uint16)

    def bin_block(columns: slice) -> tuple[Array, Array, Array]:
        block = np.ascontiguousarray(X[:, columns])
        with np.errstate(invalid="ignore"):
            as_bytes = block.astype(np.uint8)
        if (as_bytes == block).all():  # pixels and counts are their own codes
            codes[columns] = as_bytes.T
            n_bins = codes[columns].max(axis=1).astype(np.int64) + 1
            values = np.concatenate([np.arange(count, dtype=np.float32) for count in n_bins])
            return n_bins, values, values
        values = block.T.copy()
        starts = n_rows * np.arange(len(values) + 1)
        order = values.argsort() + starts[:-1, None]
        return _bins(values.ravel(), order.ravel(), starts, codes[columns].ravel())

    block_width = max(_VALUES_AT_ONCE // n_rows, min(width // 8, 32), 1)
    blocks = over_blocks(bin_block, width, block_width)
    n_bins, lows, highs = map(np.concatenate, zip(*blocks, strict=True))
    sizes = 1 + (codes.max(axis=1) > 255)
    offsets = sizes.cumsum() - sizes
    stride = int(sizes.sum())
    by_row = np.zeros(n_rows * stride + 1, np.uint8)  # the last code is read as two bytes too
    over_blocks(
        lambda rows: _pack(codes, rows.start, rows.stop, offsets, sizes, stride, by_row),
        n_rows,
        4096,
    )
    return Binned(
        n_rows=n_rows,
        n_columns=width,
        n_bins=n_bins,
        firsts=n_bins.cumsum() - n_bins,
        lows=lows,
        highs=highs,
        by_column=codes.ravel(),
        zeros=np.zeros(width, np.int64),
        is_sparse=False,
        rank_starts=np.full(width, -1),
        stride=stride,
        by_row=by_row,
        offsets=offsets,
        masks=256**sizes - 1,
    )


def _bin_sparse(X: Matrix) -> Binned:
    by_row = sparse.csr_array(X)
    X = sparse.csc_array(X).sorted_indices()
    width = X.shape[1]
    starts = X.indptr.astype(np.int64)
    # Each column is given one 0, which then has a bin like any other value.
    values = np.concatenate([X.data, np.zeros(width, np.float32)])
    columns = np.concatenate([np.repeat(np.arange(width), np.diff(starts)), np.arange(width)])
    codes = np.empty(len(values), np.uint16)
    n_bins, lows, highs = _bins(
        values, np.lexsort((values, columns)), starts + np.arange(width + 1), codes
    )
    firsts = n_bins.cumsum() - n_bins
    zeros = codes[X.nnz :].astype(np.int64)
    unranked = np.full(width, -1)
    binned = Binned(
        X.shape[0], width, n_bins, firsts, lows, highs, codes[: X.nnz], zeros, True, unranked
    )
    return binned._replace(
        starts=starts,
        rows=X.indices.astype(np.int32),
        row_starts=by_row.indptr.astype(np.int64),
        row_columns=by_row.indices.astype(np.int32, copy=False),
    )


def _bins(values: Array, order: Array, starts: Array, codes: Array) -> tuple[Array, Array, Array]:
    """Fill `codes`, and return `n_bins`, `lows` and `highs`.

    `order[starts[j] : starts[j + 1]]` lists the values of column j from lowest to highest.
    """
    n_bins = np.empty(len(starts) - 1, np.int64)
    lows, highs = np.empty((2, len(values)), np.float32)
    _assign(values[order], order, starts, codes, n_bins, lows, highs)
    return n_bins, lows[: n_bins.sum()].copy(), highs[: n_bins.sum()].copy()


@compiled
def _assign(
    ordered: Array,
    order: Array,
    starts: Array,
    codes: Array,
    n_bins: Array,
    lows: Array,
    highs: Array,
) -> None:
    first = 0
    for column in range(len(n_bins)):
        start, end = starts[column], starts[column + 1]
        while end > start and ordered[end - 1] != ordered[end - 1]:  # NaN sorts last.
            end -= 1
        n_distinct = 1
        for at in range(start + 1, end):
            n_distinct += ordered[at] != ordered[at - 1]
        count = min(n_distinct, MOST_BINS)
        code = -1
        credit = 0
        lows[first] = highs[first] = 0
        for at in range(start, end):
            if at == start or ordered[at] != ordered[at - 1]:
                # A bin opens with `n_distinct` of credit and each value costs `count`, so with
                # too many values the bins share them evenly.
                if credit <= 0:
                    code += 1
                    credit += n_distinct
                    lows[first + code] = ordered[at]
                highs[first + code] = ordered[at]
                credit -= count
            codes[order[at]] = code
        for at in range(end, starts[column + 1]):
            codes[order[at]] = code + 1
        n_bins[column] = code + 1
        first += code + 1


@compiled
def _pack(
    codes: Array, start: int, stop: int, offsets: Array, sizes: Array, stride: int, by_row: Array
) -> None:
    """Fill `by_row`, low byte first. The low byte of a one-byte code overwrites its high byte."""
    for first in range(start, stop, 32):
        for column in range(len(codes)):
            for row in range(first, min(first + 32, stop)):
                at = np.uint64(row * stride + offsets[column])
                by_row[at + np.uint64(sizes[column] - 1)] = codes[column, row] >> 8
                by_row[at] = codes[column, row] & 255


@inlined
def threshold_between(binned: Binned, column: int, below: int, above: int) -> tuple[int, float]:
    """Return a cut halfway between two bins: the last bin under it, and its value in the column."""
    first = binned.firsts[column]
    lows = binned.lows
    highs = binned.highs
    halfway = highs[first + below] / np.float32(2) + lows[first + above] / np.float32(2)
    if halfway >= lows[first + above]:  # the two are neighbouring floats
        halfway = highs[first + below]
    while above - below > 1:
        middle = (below + above) >> 1
        under = lows[first + middle] <= halfway
        below, above = middle if under else below, above if under else middle
    return below, max(halfway, highs[first + below])
