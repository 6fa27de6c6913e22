"""Keep the steps between a column's values from being taken for gaps between groups."""

from collections.abc import Sequence

import numpy as np

from overstory.layouts.spectral import reined_in
from overstory.support.arrays import Array, Matrix
from overstory.tables.preprocessing.preprocessor import Preprocessor
from overstory.tables.preprocessing.structure import measure_structure
from overstory.tables.preprocessing.weights import SET_ASIDE

#: Among more columns than this, no one column's steps part the rows.
_MOST_COLUMNS = 100
#: A number is stepped if its values have this many rows each, or if one has this share of them.
_ROWS_A_VALUE = 10
_SPIKE = 0.1
#: Among so few columns, even the rows that share one value of a finer number can form an island.
_FEW_COLUMNS = 2
#: The spread of the noise beside a lone column, as a share of that column's.
_WIDTH_OF_A_LINE = 0.25
#: A number with fewer values than this is a category in all but name, so its steps are kept.
_FEWEST_STEPS = 4
#: A stepped column that the others tell less than this share of is left out.
_LEAST_STRUCTURE = 0.02


def smoothed(
    points: Matrix, space: Preprocessor, codes: Array, idle: Sequence[int] = ()
) -> Matrix | None:
    """Return the points in which to seek groups, or None if no column could show any.

    Categories and stepped numbers that go with nothing else are left out, as are the columns that
    the map set aside. The other stepped numbers are spread over their steps. `codes` has a column
    for each of the preprocessor's categories. The columns at the positions `idle` are left out too.
    """
    if not isinstance(points, np.ndarray):
        return points
    points = reined_in(points)
    if space.counts is not None or space.metric in ("precomputed", "correlation"):
        return points
    sources = space.sources
    is_kept = np.ones(points.shape[1], bool)
    if space.weights is not None:
        is_kept[: len(sources)] = space.weights[sources] >= SET_ASIDE * space.weights.max()
    is_kept[: len(sources)] &= ~np.isin(sources, idle)
    n_numbers = len(space.numeric)
    if n_numbers + len(space.levels) <= _MOST_COLUMNS:
        is_stepped = np.array([_is_stepped(axis) for axis in points.T[:n_numbers]], bool)
        is_idle = _idle_columns(points[:, :n_numbers], is_stepped, codes)
        idle_columns = np.array([*space.numeric, *space.levels])[is_idle]
        is_kept[: len(sources)] &= ~np.isin(sources, idle_columns)
        points = points.copy()
        rng = np.random.default_rng(0)
        for axis in np.flatnonzero(is_stepped | (is_kept.sum() <= _FEW_COLUMNS)):
            points[:, axis] += _steps_at(points[:, axis]) * (rng.random(len(points)) - 0.5)
    if not is_kept[: len(sources)].any():
        return None
    kept = points[:, is_kept]
    return np.ascontiguousarray(_widened(kept) if kept.shape[1] == 1 else kept)


def _widened(column: Array) -> Array:
    """Return a lone column beside one of noise.

    On a line, the graph of neighbours is a chain, which any chance gap between two rows breaks.
    """
    noise = np.random.default_rng(1).normal(0, _WIDTH_OF_A_LINE * column.std(), column.shape)
    return np.hstack([column, noise], dtype=column.dtype)


def _is_stepped(values: Array) -> bool:
    counts = np.unique(values, return_counts=True)[1]
    return bool(len(counts) * _ROWS_A_VALUE <= len(values) or counts.max() > _SPIKE * len(values))


def _idle_columns(numbers: Array, is_stepped: Array, codes: Array) -> Array:
    """Mask, among the numbers and then the categories, the stepped ones that carry no structure."""
    is_idle = np.append(is_stepped, np.ones(codes.shape[1], bool))
    if not is_idle.any():
        return is_idle
    sample = np.vstack([numbers.T, codes.T], dtype=np.float32)
    is_categorical = np.arange(len(sample)) >= numbers.shape[1]
    structure = measure_structure(sample, is_categorical, _LEAST_STRUCTURE)
    return is_idle & ((structure.shares < _LEAST_STRUCTURE) | (not structure.is_clear))


def _steps_at(values: Array) -> Array:
    """Return each value's distance to the nearest other value, or 0 if there are few values."""
    distinct, positions = np.unique(values, return_inverse=True)
    if len(distinct) < _FEWEST_STEPS:
        return np.zeros(len(values))
    steps = np.diff(distinct)
    return np.minimum(np.append(steps, steps[-1]), np.append(steps[0], steps))[positions]
