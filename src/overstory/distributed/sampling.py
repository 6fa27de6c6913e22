"""Choose, from all the partitions of a table, the sample that one process would choose."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from dask import delayed

from overstory.distributed.workers import compute
from overstory.support.arrays import Array
from overstory.tables import limits
from overstory.tables.sampling import class_floor, lowest_keys, row_keys
from overstory.tables.targets.base import Task
from overstory.tables.targets.classes import ClassTarget
from overstory.tables.targets.reading import as_series, task_of


class Chosen(NamedTuple):
    """The rows' `positions` in the whole table, their sampling `keys`, and the target's task."""

    positions: Array
    keys: Array
    task: Task

    def by_partition(self, lengths: Sequence[int]) -> list[Array]:
        """Return the chosen rows' positions within each partition."""
        starts = np.cumsum(lengths) - lengths
        parts = np.split(self.positions, np.searchsorted(self.positions, starts[1:]))
        return [rows - start for rows, start in zip(parts, starts, strict=True)]


@dataclass(frozen=True)
class Lottery:
    """Draws the rows of `tables.sampling.subsample_rows`, and about `extra` more at random.

    A worker sends only the rows whose keys are under `bar`, or under their class's in `bars`.
    """

    lengths: Sequence[int]
    most: int
    extra: int
    seed: int
    task: Task
    bar: float
    bars: pd.Series | None

    @classmethod
    def of(
        cls,
        lengths: Sequence[int],
        labels: Sequence[Any] | None,
        most: int,
        seed: int,
        task: Task = "auto",
        extra: int = 0,
    ) -> "Lottery":
        """`labels` has each partition's target, delayed."""
        n_rows = sum(lengths)
        bars = None
        counts = None if labels is None or n_rows <= most + extra else _class_counts(labels)
        if counts is not None:
            task = task_of(counts, task)
            if task == "classification":
                bars = _ample(class_floor(most, len(counts))) / counts
        return cls(lengths, most, extra, seed, task, _ample(most + extra) / n_rows, bars)

    def candidates(self, partition: int, labels: Any) -> tuple[Array, Array, Array]:
        """Return the positions, keys and classes of a partition's rows that have a chance."""
        start = sum(self.lengths[:partition])
        length = self.lengths[partition]
        keys = row_keys(self.seed, start, length)
        codes = np.full(length, -1)
        wanted = keys < self.bar
        if self.bars is not None:
            codes = self.bars.index.get_indexer(as_series(labels).astype(object))
            wanted |= keys < np.append(self.bars.to_numpy(), 0)[codes]
        return start + np.flatnonzero(wanted), keys[wanted], codes[wanted]

    def winners(self, candidates: Sequence[tuple[Array, ...]]) -> tuple[Chosen, Array]:
        """Return the rows that are chosen, and where they stand among the candidates."""
        positions, keys, codes = map(np.concatenate, zip(*candidates, strict=True))
        target = None
        if self.bars is not None:
            target = ClassTarget("", codes >= 0, codes[codes >= 0], self.bars.index.values)
        rows = lowest_keys(keys, self.most, target)
        if self.extra:
            rows = np.union1d(rows, lowest_keys(keys, self.most + self.extra, None))
        return Chosen(positions[rows], keys[rows], self.task), rows

    def draw(self, labels: Sequence[Any] | None) -> Chosen:
        """Choose the rows. `labels` has each partition's target, delayed."""
        if labels is None or self.bars is None:
            labels = [None] * len(self.lengths)
        shared = delayed(self, traverse=False)
        tasks = [shared.candidates(at, part_labels) for at, part_labels in enumerate(labels)]
        chosen, _ = self.winners(compute(tasks))
        return chosen


def _ample(count: int) -> float:
    """Return how many rows to aim for, so that a random draw all but never falls below `count`."""
    return count + 10 * count**0.5 + 50


def _class_counts(labels: Sequence[Any]) -> pd.Series | None:
    """Return how often each label comes, or None if there are too many for classes."""
    totals: Counter[Any] = Counter()
    for counts in compute(list(map(delayed(_count), labels)), "Counting classes"):
        if counts is None:
            return None
        totals.update(counts)
    if not 0 < len(totals) <= limits.CLASSES:
        return None
    return pd.Series(totals.values(), pd.Index(list(totals), dtype=object))


def _count(labels: Any) -> dict[Any, int] | None:
    counts = as_series(labels).value_counts(sort=False)
    return counts[counts > 0].to_dict() if len(counts) <= limits.CLASSES else None
