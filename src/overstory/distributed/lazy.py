"""Dask arrays and frames, for the estimators."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from overstory.distributed.workers import compute
from overstory.errors import InputError
from overstory.support.arrays import Array, Table
from overstory.tables import stream
from overstory.tables.frames import as_table, stack
from overstory.tables.groups import hash_rows
from overstory.tables.targets.base import Task
from overstory.tables.targets.pairing import warn_of_order
from overstory.tables.targets.reading import as_series

#: The most values that a sample brings to this process.
_MOST_VALUES = 2**27


def is_lazy(X: Any) -> bool:
    return hasattr(X, "to_delayed") and type(X).__module__.startswith("dask")


def _is_frame(X: Any) -> bool:
    return hasattr(X, "divisions")


def _partitions(X: Any) -> list[Any]:
    # Optimised apart, X and y would get other partitions, and each its own run of any shuffle.
    if _is_frame(X):
        return X.to_delayed(optimize_graph=False)
    whole_rows = X.rechunk(dict.fromkeys(range(1, X.ndim), -1))
    return list(whole_rows.to_delayed(optimize_graph=False).ravel())


def _length(part: Any) -> int:
    return part.shape[0]


@dataclass(frozen=True)
class Sample:
    """`rows` has the positions chosen in each partition, and `lengths` how many each has.

    `marks` tell the chosen rows by their content, since a shuffle's order changes with each run.
    """

    table: Table
    labels: pd.Series | None
    groups: pd.Series | None
    rows: list[Array]
    lengths: list[int]
    marks: Array

    @property
    def positions(self) -> Array:
        starts = np.cumsum(self.lengths) - self.lengths
        return np.concatenate([start + own for start, own in zip(starts, self.rows, strict=True)])


def draw(X: Any, y: Any, most: int, seed: int, groups: Any = None, task: Task = "auto") -> Sample:
    """Bring a fair sample of a Dask collection to this process."""
    from dask import delayed

    from overstory.distributed.roles import settled_on_all
    from overstory.distributed.sampling import Lottery

    if X.ndim != 2:
        raise InputError(f"X must have rows and columns, and it has {X.ndim} dimensions.")
    parts = _partitions(X)
    if _is_frame(X) or np.isnan(X.chunks[0]).any():
        lengths = compute(list(map(delayed(_length), parts)), "Counting rows")
    else:
        lengths = list(X.chunks[0])
    labels = None if y is None else _aligned(y, lengths, "y")
    names = None if groups is None else _aligned(groups, lengths, "groups")
    if not sparse.issparse(X._meta):
        most = min(most, max(_MOST_VALUES // X.shape[1], 10_000))
    if not sum(lengths):
        raise InputError("There are no rows.")
    # A row and its label are chosen and taken in one run of the graph, so that they stay a pair.
    lottery = Lottery.of(lengths, labels, most, seed, task)
    shared = delayed(lottery, traverse=False)
    tasks = [
        delayed(_take)(shared, at, parts[at], labels and labels[at], names and names[at])
        for at in np.flatnonzero(lengths)
    ]
    candidates, tables, *columns = zip(*compute(tasks, "Drawing a sample"), strict=True)
    chosen, kept = lottery.winners(candidates)
    table = stream.rows_of(_joined(tables), kept)
    targets, subjects = (None if one[0] is None else _joined(one).iloc[kept] for one in columns)
    if isinstance(y, pd.Series) or _is_frame(y):
        warn_of_order(table, y=targets)
    marks = _marks(table)
    for one in (table, targets, subjects):
        if isinstance(one, pd.DataFrame | pd.Series):
            one.index = pd.RangeIndex(len(one))
    table = settled_on_all(
        table, chosen.positions, sum(lengths), lambda name: [one[name] for one in parts]
    )
    return Sample(table, targets, subjects, chosen.by_partition(lengths), lengths, marks)


def _joined(parts: tuple[Any, ...]) -> Any:
    if isinstance(parts[0], pd.DataFrame | pd.Series):
        from dask.dataframe.methods import concat

        return concat(list(parts), uniform=True)  # which, unlike pandas, unites their categories
    return np.vstack(parts) if isinstance(parts[0], np.ndarray) else reduce(stack, parts)


def _take(lottery: Any, at: int, part: Any, labels: Any, groups: Any) -> tuple[Any, ...]:
    candidates = lottery.candidates(at, labels)
    rows = candidates[0] - sum(lottery.lengths[:at])
    own = (None if one is None else as_series(one).iloc[rows] for one in (labels, groups))
    return candidates, stream.rows_of(as_table(part), rows), *own


def _marks(rows: Table) -> Array:
    if not isinstance(rows, pd.DataFrame):
        return hash_rows(rows)
    plain = {
        at: one.astype(str) if one.dtype == object else one
        for at, (_, one) in enumerate(rows.items())
    }
    return pd.util.hash_pandas_object(pd.DataFrame(plain), index=False).to_numpy()


def _aligned(y: Any, lengths: list[int], name: str) -> list[Any]:
    """Return a column in the table's partitions."""
    from dask import delayed

    if is_lazy(y):
        if not _is_frame(y) and y.shape[0] == sum(lengths):
            y = y.rechunk({0: tuple(lengths)})
        parts = _partitions(y)
        if compute(list(map(delayed(_length), parts))) == lengths:
            return parts
    elif len(column := as_series(y)) == sum(lengths):
        ends = np.cumsum(lengths)
        return [delayed(column.iloc[end - n : end]) for end, n in zip(ends, lengths, strict=True)]
    raise InputError(
        f"{name} must have a value for each row of X and, if lazy, the same partitions."
    )


def placed(
    place: Callable[[Table], Array], X: Any, names: list[str], known: tuple[Sample, Array] | None
) -> Any:
    """Return `place` of each partition, lazily. The rows of a `known` sample keep their points."""
    from dask import delayed

    parts, work = _partitions(X), delayed(place, traverse=False)
    own: list[Any] = [None] * len(parts)
    if known is not None:
        sample, points = known
        pairs = zip(
            share_out(sample.rows, points), share_out(sample.rows, sample.marks), strict=True
        )
        own = [(*pair, marks) for pair, (_, marks) in pairs]
    tasks = [delayed(_place)(work, part, names, one) for part, one in zip(parts, own, strict=True)]
    if _is_frame(X):
        from dask import dataframe

        meta = pd.DataFrame(np.empty((0, len(names))), X._meta.index, names)
        return dataframe.from_delayed(tasks, meta, X.divisions if X.known_divisions else None)
    from dask import array

    shapes = [(length, len(names)) for length in X.chunks[0]]
    blocks = [array.from_delayed(*pair, float) for pair in zip(tasks, shapes, strict=True)]
    return array.concatenate(blocks)


def share_out(rows: list[Array], points: Array) -> list[tuple[Array, Array]]:
    """Return each partition's sampled rows, with their points."""
    return list(zip(rows, np.split(points, np.cumsum(list(map(len, rows)))[:-1]), strict=True))


def _numbered(marks: Array) -> pd.MultiIndex:
    """Tell rows that are alike apart, as the first, second, ... of their kind."""
    return pd.MultiIndex.from_arrays([marks, pd.Series(marks).groupby(marks).cumcount()])


def _place(
    place: Callable[[Table], Array], part: Any, names: list[str], known: tuple[Array, ...] | None
) -> Any:
    points = place(part) if part.shape[0] else np.empty((0, len(names)))
    if known is not None and len(known[0]):
        rows, own, marks = known
        table = as_table(part)
        if not np.array_equal(_marks(stream.rows_of(table, rows)), marks):
            found = _numbered(_marks(table)).get_indexer(_numbered(marks))
            rows, own = found[found >= 0], own[found >= 0]
        points[rows] = own
    return pd.DataFrame(points, part.index, names) if isinstance(part, pd.DataFrame) else points
