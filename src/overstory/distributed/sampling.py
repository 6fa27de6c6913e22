"""Choose, from all the partitions of a table, the sample that one process would choose."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from dask import delayed

from overstory.arrays import Array
from overstory.distributed.workers import compute
from overstory.tables import limits
from overstory.tables.sampling import class_floor, lowest_keys, row_keys
from overstory.tables.target import Target, Task, as_series, task_of


class Chosen(NamedTuple):
    """The rows' `positions` in the whole table, their sampling `keys`, and the target's task."""

    positions: Array
    keys: Array
    task: Task

    def by_partition(self, lengths: Sequence[int]) -> list[Array]:
        starts = np.cumsum(lengths) - lengths
        parts = np.split(self.positions, np.searchsorted(self.positions, starts[1:]))
        return [own - start for own, start in zip(parts, starts, strict=True)]


def choose(
    lengths: Sequence[int],
    labels: Sequence[Any] | None,
    most: int,
    seed: int,
    task: Task = "auto",
    extra: int = 0,
) -> Chosen:
    """Return the rows of `tables.sampling.subsample_rows`, and about `extra` more at random.

    `labels` has each partition's target, delayed.
    """
    n_rows = sum(lengths)
    if n_rows <= most + extra:
        return Chosen(np.arange(n_rows), row_keys(seed, 0, n_rows), task)
    counts = None if labels is None else _class_counts(labels)
    task = task if counts is None else task_of(counts, task)
    # A worker sends only the rows whose keys are low enough to have a chance.
    bars = None
    if counts is not None and task == "classification":
        bars = _ample(class_floor(most, len(counts))) / counts
    starts, bar = np.cumsum(lengths) - lengths, _ample(most + extra) / n_rows
    own = labels if labels is not None and bars is not None else [None] * len(lengths)
    tasks = [
        delayed(_candidates)(seed, int(start), length, bar, column, bars)
        for start, length, column in zip(starts, lengths, own, strict=True)
    ]
    positions, keys, codes = map(np.concatenate, zip(*compute(tasks), strict=True))
    target = None if bars is None else Target("", codes >= 0, codes[codes >= 0], bars.index.values)
    rows = lowest_keys(keys, most, target)
    rows = np.union1d(rows, lowest_keys(keys, most + extra, None)) if extra else rows
    return Chosen(positions[rows], keys[rows], task)


def _ample(count: int) -> float:
    """Return a mean count of random rows at which, in practice, there are never fewer than this."""
    return count + 10 * count**0.5 + 50


def _class_counts(labels: Sequence[Any]) -> pd.Series | None:
    """Return how often each label comes, or None if there are too many for classes."""
    totals: Counter[Any] = Counter()
    for own in compute(list(map(delayed(_count), labels)), "Counting classes"):
        if own is None:
            return None
        totals.update(own)
    if not 0 < len(totals) <= limits.CLASSES:
        return None
    return pd.Series(totals.values(), pd.Index(list(totals), dtype=object))


def _count(labels: Any) -> dict[Any, int] | None:
    counts = as_series(labels).value_counts(sort=False)
    return counts[counts > 0].to_dict() if len(counts) <= limits.CLASSES else None


def _candidates(
    seed: int, start: int, length: int, bar: float, labels: Any, bars: pd.Series | None
) -> tuple[Array, Array, Array]:
    """Return the positions, keys and classes of the rows under `bar`, or under their class's."""
    keys, codes = row_keys(seed, start, length), np.full(length, -1)
    wanted = keys < bar
    if bars is not None:
        codes = bars.index.get_indexer(as_series(labels).astype(object))
        wanted |= keys < np.append(bars.to_numpy(), 0)[codes]
    return start + np.flatnonzero(wanted), keys[wanted], codes[wanted]
