"""Put a node's entries in the order of one column, without comparing and swapping.

An entry is a row that is away from the column's base value: its lowest, or 0 if it is sparse. Rows
at the base are known from the node's totals, so a column that is mostly 0 costs little. An entry's
key is its distance from the base in bins, above `TAG` bits that make a few keys all different.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from overstory.forests.hist.pointers import keep_small
from overstory.runtime.parallel import inlined
from overstory.support.arrays import Array

TAG = 7
#: Up to this many entries are ordered exactly. More are put in at most `_BUCKETS` even buckets.
FEW = 96
_BUCKETS = 256
_LANES = 16


class Entries(NamedTuple):
    """`keys` and `owners`, the positions in the node's sample; then the same in order.

    Ordered keys start at 1, after a 0 for the base. `weights` and `amounts` are sums by bucket, or
    else in the same order.
    """

    codes: Array
    keys: Array
    owners: Array
    ordered_keys: Array
    ordered_owners: Array
    weights: Array
    amounts: Array

    @classmethod
    def empty(cls, n_rows: int) -> "Entries":
        room = max(n_rows + _LANES, _BUCKETS + 2)
        codes, keys, owners, ordered_keys, ordered_owners, weights = np.empty((6, room), np.int32)
        ordered_keys[0] = 0
        return cls(codes, keys, owners, ordered_keys, ordered_owners, weights, np.empty(room))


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
        one = builder.insert_element(lanes(ir.Undefined), arguments[2], ir.IntType(32)(0))
        under = builder.icmp_signed(
            "<", builder.load(first, align=4), builder.shuffle_vector(one, one, lanes(None))
        )
        count = builder.ctpop(builder.bitcast(under, ir.IntType(_LANES)))
        return builder.zext(count, ir.IntType(64))

    return types.int64(keys, types.intp, types.int32), emit


@inlined
def order_few(entries: Entries, count: int) -> None:
    """Send each entry to its rank, which is the number of keys under its own."""
    keep_small()
    keys = entries.keys
    for lane in range(_LANES):
        keys[count + lane] = 2**31 - 1
    for at in range(count):
        key, start = keys[at], _LANES
        rank = 1 + _count_under(keys, 0, key)
        while start < count:
            rank, start = rank + _count_under(keys, start, key), start + _LANES
        entries.ordered_keys[rank], entries.ordered_owners[rank] = key >> TAG, entries.owners[at]


@inlined
def buckets_of(keys: Array, count: int) -> Buckets:
    keep_small()
    low = high = keys[0]
    for at in range(count):
        low, high = min(low, keys[at]), max(high, keys[at])
    first, shift = np.int64(low) >> TAG << TAG, TAG
    while (high - first) >> shift >= _BUCKETS:
        shift += 1
    return Buckets(first, shift, ((high - first) >> shift) + 1)  # type: ignore[arg-type]


@inlined
def order_many(entries: Entries, count: int, buckets: Buckets) -> None:
    """Order the entries by counting. Each takes the lowest key of its bucket."""
    keep_small()
    keys, ends, (first, shift, n_buckets) = entries.keys, entries.weights, buckets
    for bucket in range(n_buckets + 1):
        ends[bucket] = 0
    for at in range(count):
        ends[((keys[at] - first) >> shift) + 1] += 1
    running = 1
    for bucket in range(n_buckets):
        running += ends[bucket]
        ends[bucket] = running
    for at in range(count):
        bucket = (keys[at] - first) >> shift
        rank = ends[bucket]
        ends[bucket] = rank + 1
        entries.ordered_keys[rank] = (first + (bucket << shift)) >> TAG
        entries.ordered_owners[rank] = entries.owners[at]


@inlined
def count_classes(
    entries: Entries, count: int, buckets: Buckets, weights: Array, labels: Array, n_present: int
) -> None:
    """Sum the owners' weights by bucket and class. There must be no more of those than entries."""
    keep_small()
    first, shift, n_buckets = buckets
    for at in range(n_buckets * n_present):
        entries.weights[at] = 0
    for at in range(count):
        bucket, owner = (entries.keys[at] - first) >> shift, entries.owners[at]
        entries.weights[bucket * n_present + labels[owner]] += weights[owner]


@inlined
def sum_amounts(
    entries: Entries, count: int, buckets: Buckets, weights: Array, amounts: Array
) -> None:
    """Sum the owners' weights and amounts by bucket."""
    keep_small()
    first, shift, n_buckets = buckets
    for bucket in range(n_buckets):
        entries.weights[bucket + 1], entries.amounts[bucket + 1] = 0, 0
        entries.ordered_keys[bucket + 1] = (first + (bucket << shift)) >> TAG
    for at in range(count):
        into, owner = ((entries.keys[at] - first) >> shift) + 1, entries.owners[at]
        entries.weights[into] += weights[owner]
        entries.amounts[into] += amounts[owner]
