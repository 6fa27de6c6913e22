"""Dask arrays and frames, for the estimators."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from overstory.arrays import Array, Table
from overstory.distributed.workers import compute
from overstory.errors import InputError
from overstory.tables import stream
from overstory.tables.frames import as_table, stack
from overstory.tables.target import Task, as_series

#: The most values that a sample brings to this process.
_MOST_VALUES = 2**27


def is_lazy(X: Any) -> bool:
    return hasattr(X, "to_delayed") and type(X).__module__.startswith("dask")


def _is_frame(X: Any) -> bool:
    return hasattr(X, "divisions")


def _partitions(X: Any) -> list[Any]:
    if _is_frame(X):
        return X.to_delayed()
    return list(X.rechunk(dict.fromkeys(range(1, X.ndim), -1)).to_delayed().ravel())


def _length(part: Any) -> int:
    return part.shape[0]


@dataclass(frozen=True)
class Sample:
    """`rows` has the positions chosen in each partition, and `lengths` how many each has."""

    table: Table
    labels: pd.Series | None
    groups: pd.Series | None
    rows: list[Array]
    lengths: list[int]

    @property
    def positions(self) -> Array:
        starts = np.cumsum(self.lengths) - self.lengths
        return np.concatenate([start + own for start, own in zip(starts, self.rows, strict=True)])


def draw(X: Any, y: Any, most: int, seed: int, groups: Any = None, task: Task = "auto") -> Sample:
    """Bring a fair sample of a Dask collection to this process."""
    from dask import delayed

    from overstory.distributed.roles import settled_on_all
    from overstory.distributed.sampling import choose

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
    chosen = choose(lengths, labels, most, seed, task)
    rows = chosen.by_partition(lengths)
    wanted = [at for at, own in enumerate(rows) if len(own)]
    if not wanted:
        raise InputError("There are no rows.")
    tasks = [
        delayed(_take)(parts[at], rows[at], labels and labels[at], names and names[at])
        for at in wanted
    ]
    tables, *columns = zip(*compute(tasks, "Drawing a sample"), strict=True)
    targets, subjects = (
        None if one[0] is None else pd.concat(one, ignore_index=True) for one in columns
    )
    table = settled_on_all(
        _joined(tables), chosen.positions, sum(lengths), lambda name: [one[name] for one in parts]
    )
    return Sample(table, targets, subjects, rows, lengths)


def _joined(tables: tuple[Any, ...]) -> Table:
    if isinstance(tables[0], pd.DataFrame):
        return pd.concat(tables, ignore_index=True)
    return np.vstack(tables) if isinstance(tables[0], np.ndarray) else reduce(stack, tables)


def _take(part: Any, rows: Array, *columns: Any) -> tuple[Any, ...]:
    own = (None if one is None else as_series(one).iloc[rows] for one in columns)
    return stream.rows_of(as_table(part), rows), *own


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
    own: list[Any] = [None] * len(parts) if known is None else share_out(known[0].rows, known[1])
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


def _place(
    place: Callable[[Table], Array], part: Any, names: list[str], known: tuple[Array, Array] | None
) -> Any:
    points = place(part) if part.shape[0] else np.empty((0, len(names)))
    if known is not None:
        points[known[0]] = known[1]
    return pd.DataFrame(points, part.index, names) if isinstance(part, pd.DataFrame) else points
