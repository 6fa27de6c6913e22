"""Sample from Dask arrays and frames for a fit, and place or predict their rows lazily."""

from collections.abc import Callable, Sequence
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
from overstory.tables.blocks import asks_for_blocks, block_names
from overstory.tables.frames import as_table, stack
from overstory.tables.groups import hash_rows
from overstory.tables.targets.base import Task
from overstory.tables.targets.pairing import warn_of_order
from overstory.tables.targets.reading import as_series

#: The most values that a sample brings to this process.
_MOST_VALUES = 2**27


def is_lazy(X: Any) -> bool:
    """Tell whether `X` is a Dask collection, without importing Dask."""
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

    `hashes` identify the chosen rows by content, since a shuffle's order changes with each run.
    """

    table: Table
    labels: pd.Series | None
    groups: pd.Series | None
    rows: list[Array]
    lengths: list[int]
    hashes: Array

    @property
    def positions(self) -> Array:
        starts = np.cumsum(self.lengths) - self.lengths
        return np.concatenate([start + rows for start, rows in zip(starts, self.rows, strict=True)])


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
    label_parts = None if y is None else _aligned(y, lengths, "y")
    blocks, groups = (groups, None) if asks_for_blocks(groups) else (None, groups)
    group_parts = None if groups is None else _aligned(groups, lengths, "groups")
    if not sparse.issparse(X._meta):
        most = min(most, max(_MOST_VALUES // X.shape[1], 10_000))
    if not sum(lengths):
        raise InputError("There are no rows.")
    # A row and its label are chosen and taken in one run of the graph, so that they stay a pair.
    lottery = Lottery.of(lengths, label_parts, most, seed, task)
    shared = delayed(lottery, traverse=False)
    tasks = []
    for at in np.flatnonzero(lengths):
        part_labels = None if label_parts is None else label_parts[at]
        part_groups = None if group_parts is None else group_parts[at]
        tasks.append(delayed(_take)(shared, at, parts[at], part_labels, part_groups))
    taken = compute(tasks, "Drawing a sample")
    candidates, tables, taken_labels, taken_groups = zip(*taken, strict=True)
    chosen, kept = lottery.winners(candidates)
    table = stream.rows_of(_joined(tables), kept)
    labels = None if y is None else _joined(taken_labels).iloc[kept]
    subjects = None if groups is None else _joined(taken_groups).iloc[kept]
    if blocks is not None:
        subjects = block_names(blocks, sum(lengths), chosen.positions)
    if isinstance(y, pd.Series) or _is_frame(y):
        warn_of_order(table, y=labels)
    hashes = _row_hashes(table)
    for values in (table, labels, subjects):
        if isinstance(values, pd.DataFrame | pd.Series):
            values.index = pd.RangeIndex(len(values))
    table = settled_on_all(
        table, chosen.positions, sum(lengths), lambda name: [part[name] for part in parts]
    )
    return Sample(table, labels, subjects, chosen.by_partition(lengths), lengths, hashes)


def _joined(parts: tuple[Any, ...]) -> Any:
    if isinstance(parts[0], pd.DataFrame | pd.Series):
        from dask.dataframe.methods import concat

        return concat(list(parts), uniform=True)  # which, unlike pandas, unites their categories
    return np.vstack(parts) if isinstance(parts[0], np.ndarray) else reduce(stack, parts)


def _take(lottery: Any, at: int, part: Any, labels: Any, groups: Any) -> tuple[Any, ...]:
    """Return a partition's candidates for the sample, with their rows, labels and groups."""
    candidates = lottery.candidates(at, labels)
    rows = candidates[0] - sum(lottery.lengths[:at])
    table = stream.rows_of(as_table(part), rows)
    taken_labels = None if labels is None else as_series(labels).iloc[rows]
    taken_groups = None if groups is None else as_series(groups).iloc[rows]
    return candidates, table, taken_labels, taken_groups


def _row_hashes(rows: Table) -> Array:
    if not isinstance(rows, pd.DataFrame):
        return hash_rows(rows)
    plain = {
        at: values.astype(str) if values.dtype == object else values
        for at, (_, values) in enumerate(rows.items())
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

    parts = _partitions(X)
    work = delayed(place, traverse=False)
    # Each partition's sampled rows, their points and their hashes.
    sampled: list[Any] = [None] * len(parts)
    if known is not None:
        sample, points = known
        part_points = _by_partition(sample.rows, points)
        part_hashes = _by_partition(sample.rows, sample.hashes)
        sampled = list(zip(sample.rows, part_points, part_hashes, strict=True))
    tasks = [delayed(_place)(work, part, names, sampled[at]) for at, part in enumerate(parts)]
    if _is_frame(X):
        from dask import dataframe

        meta = pd.DataFrame(np.empty((0, len(names))), X._meta.index, names)
        return dataframe.from_delayed(tasks, meta, X.divisions if X.known_divisions else None)
    from dask import array

    shapes = [(length, len(names)) for length in X.chunks[0]]
    blocks = [array.from_delayed(*pair, float) for pair in zip(tasks, shapes, strict=True)]
    return array.concatenate(blocks)


def predicted(
    predict: Callable[[Table], Any], X: Any, empty: Any, names: Sequence[Any] | None = None
) -> Any:
    """Return `predict` of each partition, lazily. `empty` is what it would give for no rows.

    A Dask frame gives a series, or a frame whose columns have the `names`. An array gives an array.
    """
    from dask import array, config, delayed

    work = delayed(predict, traverse=False)
    like = delayed(empty, traverse=False)
    tasks = [delayed(_predict)(work, part, like, names) for part in _partitions(X)]
    if _is_frame(X):
        from dask import dataframe

        meta = _predict(predict, X._meta, empty, names)
        with config.set({"dataframe.convert-string": False}):  # Classes need not be strings.
            return dataframe.from_delayed(tasks, meta, X.divisions if X.known_divisions else None)
    dtype = np.asarray(empty).dtype
    blocks = [
        array.from_delayed(task, (length, *empty.shape[1:]), dtype)
        for task, length in zip(tasks, X.chunks[0], strict=True)
    ]
    return array.concatenate(blocks)


def _predict(
    predict: Callable[[Table], Any], part: Any, empty: Any, names: Sequence[Any] | None
) -> Any:
    """Return a partition's predictions, with its index if it has one."""
    values = predict(part) if part.shape[0] else empty
    if not isinstance(part, pd.DataFrame):
        return np.asarray(values)
    if isinstance(values, pd.DataFrame):
        return values.set_axis(part.index)
    if values.ndim == 1:
        return pd.Series(values, part.index)
    return pd.DataFrame(values, part.index, names)


def share_out(rows: list[Array], points: Array) -> list[tuple[Array, Array]]:
    """Return each partition's sampled rows, with their points."""
    return list(zip(rows, _by_partition(rows, points), strict=True))


def _by_partition(rows: list[Array], values: Array) -> list[Array]:
    """Split values, of which each sampled row has one, as the rows are split."""
    ends = np.cumsum([len(part_rows) for part_rows in rows])
    return np.split(values, ends[:-1])


def _numbered(hashes: Array) -> pd.MultiIndex:
    """Pair each hash with its count so far, so that equal rows can be told apart."""
    return pd.MultiIndex.from_arrays([hashes, pd.Series(hashes).groupby(hashes).cumcount()])


def _place(
    place: Callable[[Table], Array], part: Any, names: list[str], known: tuple[Array, ...] | None
) -> Any:
    """Return a partition's points. `known` has its sampled rows, their points and their hashes."""
    points = place(part) if part.shape[0] else np.empty((0, len(names)))
    if known is not None and len(known[0]):
        rows, known_points, hashes = known
        table = as_table(part)
        if not np.array_equal(_row_hashes(stream.rows_of(table, rows)), hashes):
            # A shuffle has reordered the partition, so the rows are looked up by content.
            positions = _numbered(_row_hashes(table)).get_indexer(_numbered(hashes))
            rows = positions[positions >= 0]
            known_points = known_points[positions >= 0]
        points[rows] = known_points
    return pd.DataFrame(points, part.index, names) if isinstance(part, pd.DataFrame) else points
