"""Choose a fair sample from all the partitions of a table, without gathering it."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from dask import delayed

from overstory.arrays import Array
from overstory.distributed.workers import compute
from overstory.tables import limits
from overstory.tables.sampling import class_floor
from overstory.tables.target import as_series


def choose(
    lengths: Sequence[int], labels: Sequence[Any] | None, most: int, seed: int
) -> list[Array]:
    """Return the positions, in each partition, of at most `most` random rows. No class is lost.

    `labels` has each partition's target, delayed.
    """
    if sum(lengths) <= most:
        return [np.arange(length) for length in lengths]
    rng = np.random.default_rng(seed)
    rare = [np.empty(0, int)] * len(lengths)
    if labels is not None and (quotas := _rare_quotas(labels, most / sum(lengths), most, rng)):
        seeds = rng.integers(2**32, size=len(labels))
        rare = compute(list(map(delayed(_of_classes), labels, quotas, seeds)))
    counts = _deal(lengths, most - sum(map(len, rare)), rng)
    return [
        np.union1d(rng.choice(length, count, replace=False), own)
        for length, count, own in zip(lengths, counts, rare, strict=True)
    ]


def _deal(sizes: Sequence[int], count: int, rng: np.random.Generator) -> Array:
    """Return how many of `count` random items fall in each of some groups."""
    chosen = rng.choice(sum(sizes), min(count, sum(sizes)), replace=False)
    return np.bincount(np.searchsorted(np.cumsum(sizes), chosen, "right"), minlength=len(sizes))


def _rare_quotas(
    labels: Sequence[Any], rate: float, most: int, rng: np.random.Generator
) -> list[dict[Any, int]]:
    """Return how many rows each partition is to give of each class that chance would starve."""
    counts = compute(list(map(delayed(_class_counts), labels)), "Counting classes")
    if any(own is None for own in counts):
        return []
    totals: Counter[Any] = sum(counts, Counter())
    if not 0 < len(totals) <= min(limits.CLASSES, most // 4):
        return []
    floor = class_floor(most, len(totals))
    dealt = {
        label: _deal([own[label] for own in counts], floor, rng)
        for label, total in totals.items()
        if total * rate < 2 * floor + 20
    }
    return [
        {label: own[at] for label, own in dealt.items() if own[at]} for at in range(len(counts))
    ]


def _class_counts(labels: Any) -> Counter[Any] | None:
    counts = as_series(labels).value_counts(sort=False)
    return Counter(counts[counts > 0].to_dict()) if len(counts) <= limits.CLASSES else None


def _of_classes(labels: Any, quotas: dict[Any, int], seed: int) -> Array:
    codes = pd.Index(list(quotas), dtype=object).get_indexer(as_series(labels).astype(object))
    rng = np.random.default_rng(seed)
    found = [
        rng.choice(np.flatnonzero(codes == at), count, replace=False)
        for at, count in enumerate(quotas.values())
    ]
    return np.concatenate([np.empty(0, int), *found])
