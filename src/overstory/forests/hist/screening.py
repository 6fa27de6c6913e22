"""Pass over the least promising of the columns that a node has drawn, before any is scanned.

Scanning a column for its best cut costs ten times as much as a correlation, which is found for
eight columns at once. A column's promise is the share of the variance of its codes that the target
explains. If it is greater, it is that share for their squared distances from their mean, so that a
band in the middle of a column counts too.
"""

import sys
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from overstory.forests.hist.binning import Binned
from overstory.forests.hist.nodes import ROW_SHIFT, Node
from overstory.forests.hist.pointers import keep_small
from overstory.runtime import lanes
from overstory.runtime.parallel import inlined
from overstory.support.arrays import Array

_LANES = 8
#: This share of the drawn columns is scanned, and never fewer than so many.
_SHARE_SCANNED = 0.1
_FEWEST_SCANNED = 2
#: A node of this many rows scans three times as many, and at least so many. It is there that a far
#: tail or a repeating pattern, which shows little promise, must be found.
_LARGE = 256
_FEWEST_IF_LARGE = 10
#: A table of over this many rows is long, and is screened.
LONG_ROWS = 10_000
#: A shorter one is wide, and is screened too, from these rows and these rows x drawn columns.
_FEWEST_ROWS_IF_WIDE = 2001
_FEWEST_CODES_IF_WIDE = 200_000
#: Among more classes, a column that marks one of them has no more promise than noise has.
_MOST_LABELS = 15
#: No column of numbers has this much promise.
_ALWAYS = 2.0


def is_worth_screening(n_rows: int, n_labels: int, per_split: int) -> bool:
    """Return whether a dense table is long or wide enough, and has few enough classes."""
    is_wide = n_rows >= _FEWEST_ROWS_IF_WIDE and n_rows * per_split >= _FEWEST_CODES_IF_WIDE
    return (n_rows > LONG_ROWS or is_wide) and n_labels <= _MOST_LABELS


class Screen(NamedTuple):
    """How many columns of numbers pass, and scratch arrays with a lane for each of 8 columns."""

    n_passed: int
    n_passed_if_large: int
    offsets: Array
    masks: Array
    #: By position in the node's sample.
    codes: Array
    #: By local label: the weighted sum of the centred codes, and then that of their squares.
    sums: Array
    #: By drawn column, and with no lanes.
    promises: Array

    @classmethod
    def of(cls, binned: Binned, n_labels: int, per_split: int) -> "Screen | None":
        """Return a screen for a large, dense table, if it would pass over half of a draw."""
        n_rows = binned.n_rows
        n_passed = max(round(_SHARE_SCANNED * per_split), _FEWEST_SCANNED)
        is_suited = is_worth_screening(n_rows, n_labels, per_split)
        if binned.is_sparse or not is_suited or per_split < 2 * n_passed:
            return None
        offsets, masks = np.zeros((2, _LANES), np.int32)
        codes, sums, promises = (
            np.empty(_LANES * size, np.float32) for size in (n_rows, 2 * n_labels, per_split)
        )
        return cls(
            n_passed, max(3 * n_passed, _FEWEST_IF_LARGE), offsets, masks, codes, sums, promises
        )


@intrinsic
def _read_codes(_: Any, by_row: Any, first_byte: Any, offsets: Any, masks: Any) -> Any:
    """Return one row's codes in eight columns. It reads `Binned.by_row`, low byte first."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        short, word = ir.IntType(16), ir.IntType(32)
        words = ir.VectorType(word, _LANES)
        row = builder.gep(arguments[0], [arguments[1]])
        codes = ir.VectorType(short, _LANES)(ir.Undefined)
        for lane in map(word, range(_LANES)):
            byte = builder.gep(row, [builder.load(builder.gep(arguments[2], [lane]))])
            code = builder.load(builder.bitcast(byte, short.as_pointer()), align=1)
            codes = builder.insert_element(
                codes, code if sys.byteorder == "little" else builder.bswap(code), lane
            )
        kept = builder.load(builder.bitcast(arguments[3], words.as_pointer()), align=4)
        codes = builder.and_(builder.zext(codes, words), kept)
        return builder.sitofp(codes, ir.VectorType(ir.FloatType(), _LANES))

    return lanes.LanesType(_LANES)(by_row, types.intp, offsets, masks), emit


@inlined
def _promises(
    binned: Binned, node: Node, size: int, n_classes: int, scale: float, screen: Screen
) -> tuple[lanes.Lanes, lanes.Lanes]:
    """Return the two shares that the target explains, for the eight columns in `screen`.

    With no classes, the target is the node's `residuals`, whose variance is 1 / `scale`^2.
    """
    keep_small()
    zero = lanes.zeros(_LANES)
    mean = zero
    weight = 0
    for at in range(size):
        first_byte = (node.items[at] >> ROW_SHIFT) * binned.stride
        codes = _read_codes(binned.by_row, first_byte, screen.offsets, screen.masks)
        lanes.store(screen.codes, _LANES * at, codes)
        mean += codes * node.weights[at]
        weight += node.weights[at]
    mean /= weight

    for at in range(2 * n_classes):
        lanes.store(screen.sums, _LANES * at, zero)
    seconds = fourths = by_level = by_spread = zero
    for at in range(size):
        centred = lanes.load(screen.codes, _LANES * at, _LANES) - mean
        weighted = centred * node.weights[at]
        squares = weighted * centred
        seconds += squares
        fourths += squares * centred * centred
        if n_classes:
            slot = 2 * _LANES * node.labels[at]
            lanes.store(screen.sums, slot, lanes.load(screen.sums, slot, _LANES) + weighted)
            slot += _LANES
            lanes.store(screen.sums, slot, lanes.load(screen.sums, slot, _LANES) + squares)
        else:
            weighted = centred * (scale * node.residuals[at])
            by_level += weighted
            by_spread += weighted * centred

    variance = seconds / weight
    by_level, by_spread = by_level * by_level / weight, by_spread * by_spread / weight
    for label in range(n_classes):
        total = node.totals[label]
        level = lanes.load(screen.sums, 2 * _LANES * label, _LANES)
        spread = lanes.load(screen.sums, 2 * _LANES * label + _LANES, _LANES) - variance * total
        by_level += level * level / total
        by_spread += spread * spread / total
    # What is added to each divisor gives no promise to a quantity that varies by rounding alone.
    return by_level / (seconds + 0.1), by_spread / (fourths * 1.001 - seconds * variance + 0.01)


@inlined
def pass_best(
    binned: Binned,
    node: Node,
    size: int,
    n_classes: int,
    variance: float,
    columns: Array,
    n_drawn: int,
    screen: Screen,
) -> int:
    """Move to the front those of the first `n_drawn` columns that are to be scanned. Count them.

    A column of categories always is, since its codes have no order. If `n_classes` is 0, the target
    is a number with this `variance`.
    """
    keep_small()
    promises = screen.promises
    scale = 1 / np.sqrt(variance) if variance > 0 else 0.0
    n_passed = screen.n_passed_if_large if size >= _LARGE else screen.n_passed
    if n_passed >= n_drawn:
        return n_drawn
    for first in range(0, n_drawn, _LANES):
        width = min(_LANES, n_drawn - first)
        for lane in range(width):
            screen.offsets[lane] = binned.offsets[columns[first + lane]]
            screen.masks[lane] = binned.masks[columns[first + lane]]
        of_level, of_spread = _promises(binned, node, size, n_classes, scale, screen)
        for lane in range(width):
            is_category = binned.rank_starts[columns[first + lane]] >= 0
            promise = max(lanes.lane(of_level, lane), lanes.lane(of_spread, lane))
            promises[first + lane] = np.float32(_ALWAYS) if is_category else promise
            n_passed += is_category
    n_passed = min(n_passed, n_drawn)
    for rank in range(n_passed):
        best = rank
        for at in range(rank + 1, n_drawn):
            best = at if promises[at] > promises[best] else best
        promises[best] = promises[rank]
        columns[rank], columns[best] = columns[best], columns[rank]
    return n_passed
