"""Put a node's entries in the order of one column, without comparing and swapping.

An entry is a row that is away from the column's base value: its lowest, or 0 if it is sparse. Rows
at the base are known from the node's totals, so a column that is mostly 0 costs little. An entry's
key is its distance from the base in bins, followed by a tag. The tag is the low bits of the entry's
position, so that no two of up to `MOST_EXACT` keys are equal.

    bits    31 ................... 7   6 ... 0
    key   |  distance from the base  |   tag   |
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from overstory.forests.hist.pointers import keep_small
from overstory.runtime.parallel import inlined
from overstory.support.arrays import Array

TAG_BITS = 7
TAG_MASK = (1 << TAG_BITS) - 1
#: Up to this many entries are ordered exactly. More are put in buckets of equal width.
MOST_EXACT = 96
_MOST_BUCKETS = 256
#: The keys that one vector instruction compares.
_LANES = 16
_PAST_EVERY_KEY = 2**31 - 1


class Entries(NamedTuple):
    """Scratch arrays for the column that is being scanned."""

    #: By position in the node's sample: the row's code.
    codes: Array
    #: By entry: its key, and its owner, which is its row's position in the sample.
    keys: Array
    owners: Array
    #: The same in order, and without tags. They start at index 1, after a key of 0 for the base.
    ordered_keys: Array
    ordered_owners: Array
    #: The weight and the residual that go with each ordered key: an entry's, or a bucket's sum.
    #: `order_many` and `count_classes` use `weights` for their counts instead.
    weights: Array
    residuals: Array

    @classmethod
    def empty(cls, n_rows: int) -> "Entries":
        size = max(n_rows + _LANES, _MOST_BUCKETS + 2)
        codes, keys, owners, ordered_keys, ordered_owners, weights = np.empty((6, size), np.int32)
        ordered_keys[0] = 0
        return cls(codes, keys, owners, ordered_keys, ordered_owners, weights, np.empty(size))


class Buckets(NamedTuple):
    """A key's bucket is `(key - first) >> shift`."""

    first: int
    shift: int
    size: int


@intrinsic
def _count_under(_: Any, keys: Any, start: Any, key: Any) -> Any:
    """Count the `_LANES` keys from `start` that are under `key`. Numba would do so one by one."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = ir.VectorType(ir.IntType(32), _LANES)
        first = builder.bitcast(builder.gep(arguments[0], [arguments[1]]), lanes.as_pointer())
        broadcast = builder.insert_element(lanes(ir.Undefined), arguments[2], ir.IntType(32)(0))
        under = builder.icmp_signed(
            "<",
            builder.load(first, align=4),
            builder.shuffle_vector(broadcast, broadcast, lanes(None)),
        )
        count = builder.ctpop(builder.bitcast(under, ir.IntType(_LANES)))
        return builder.zext(count, ir.IntType(64))

    return types.int64(keys, types.intp, types.int32), emit


@inlined
def order_few(entries: Entries, count: int) -> None:
    """Order the entries exactly. An entry's rank follows from how many keys are under its key."""
    keep_small()
    keys = entries.keys
    for lane in range(_LANES):
        keys[count + lane] = _PAST_EVERY_KEY
    for at in range(count):
        key = keys[at]
        rank = 1 + _count_under(keys, 0, key)
        start = _LANES
        while start < count:
            rank += _count_under(keys, start, key)
            start += _LANES
        entries.ordered_keys[rank] = key >> TAG_BITS
        entries.ordered_owners[rank] = entries.owners[at]


@inlined
def buckets_of(keys: Array, count: int) -> Buckets:
    """Return the narrowest buckets, a power of two wide, that cover the keys."""
    keep_small()
    low = high = keys[0]
    for at in range(count):
        low, high = min(low, keys[at]), max(high, keys[at])
    first = (np.int64(low) >> TAG_BITS) << TAG_BITS
    shift = TAG_BITS
    while (high - first) >> shift >= _MOST_BUCKETS:
        shift += 1
    return Buckets(first, shift, ((high - first) >> shift) + 1)  # type: ignore[arg-type]


@inlined
def order_many(entries: Entries, count: int, buckets: Buckets) -> None:
    """Order the entries by a counting sort. Each takes the lowest key of its bucket."""
    keep_small()
    keys = entries.keys
    next_rank = entries.weights
    first, shift, n_buckets = buckets
    for bucket in range(n_buckets + 1):
        next_rank[bucket] = 0
    for at in range(count):
        next_rank[((keys[at] - first) >> shift) + 1] += 1
    running = 1
    for bucket in range(n_buckets):
        running += next_rank[bucket]
        next_rank[bucket] = running
    for at in range(count):
        bucket = (keys[at] - first) >> shift
        rank = next_rank[bucket]
        next_rank[bucket] = rank + 1
        entries.ordered_keys[rank] = (first + (bucket << shift)) >> TAG_BITS
        entries.ordered_owners[rank] = entries.owners[at]


@inlined
def count_classes(
    entries: Entries, count: int, buckets: Buckets, weights: Array, labels: Array, n_present: int
) -> None:
    """Sum the owners' weights into `entries.weights`, as buckets x classes.

    That table must have no more cells than there are entries.
    """
    keep_small()
    first, shift, n_buckets = buckets
    for at in range(n_buckets * n_present):
        entries.weights[at] = 0
    for at in range(count):
        bucket = (entries.keys[at] - first) >> shift
        owner = entries.owners[at]
        entries.weights[bucket * n_present + labels[owner]] += weights[owner]


@inlined
def sum_residuals(
    entries: Entries, count: int, buckets: Buckets, weights: Array, residuals: Array
) -> None:
    """Sum the owners' weights and residuals by bucket."""
    keep_small()
    first, shift, n_buckets = buckets
    for bucket in range(n_buckets):
        entries.weights[bucket + 1] = 0
        entries.residuals[bucket + 1] = 0
        entries.ordered_keys[bucket + 1] = (first + (bucket << shift)) >> TAG_BITS
    for at in range(count):
        slot = ((entries.keys[at] - first) >> shift) + 1
        owner = entries.owners[at]
        entries.weights[slot] += weights[owner]
        entries.residuals[slot] += residuals[owner]
