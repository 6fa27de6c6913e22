"""Recognise columns that are in one unit already, whose distances scaling would distort."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammainc

from overstory.support.arrays import Array


class CommonUnit(NamedTuple):
    #: What the columns seem to be, in words.
    what: str
    #: Whether some of them may still be noise. Coordinates count even if they are independent.
    may_hold_noise: bool


EMBEDDING = CommonUnit("an embedding", False)
COMPONENTS = CommonUnit("principal components", False)
COORDINATES = CommonUnit("coordinates of points", False)
ONE_SCALE = CommonUnit("values on one scale", True)

#: Ranges that differ by no more than this factor may be in one unit.
_LIKE_RANGES = 4
#: A column is heavy-tailed if its deviation is under this share of its range. A Gaussian's is 0.14.
_LIGHT_TAILS = 0.08
_FEWEST_PIXELS = 16
_COMPONENTS_TRIED = 16
_ROWS_CORRELATED = 200_000
_PATCH_ROWS = 12


def common_unit(ordered: Array, sample: Array, matrix: Array, columns: Array) -> CommonUnit | None:
    """Say what a table's numbers are, if they share a unit.

    `sample` is some rows of the `columns` of `matrix`, in the table's units, with no missing
    values. `ordered` has the same values, with a sorted row for each column.
    """
    n_columns, n_rows = ordered.shape
    if n_columns < 2:
        return None
    ranges = ordered[:, -1] - ordered[:, 0]
    deviations = ordered.std(axis=1)
    n_distinct = 1 + (ordered[:, 1:] > ordered[:, :-1]).sum(axis=1)
    is_continuous = n_distinct > min(12, n_rows // 2)
    has_light_tails = np.median(deviations / np.where(ranges > 0, ranges, np.inf)) > _LIGHT_TAILS
    if _has_unit_rows(sample):
        return EMBEDDING
    if is_continuous.all() and _are_components(sample, deviations, matrix, columns):
        return COMPONENTS
    if is_continuous.all() and _lie_in_subspaces(sample):
        return COORDINATES
    if not has_light_tails:
        return None
    if is_continuous.all():
        # Among many columns, a few narrow ones do not make another unit.
        narrowest = np.quantile(ranges, 0.05) if n_columns >= 50 else ranges.min()
        has_like_ranges = ranges.max() <= _LIKE_RANGES * narrowest
        if (has_like_ranges and n_columns <= 3) or _lies_on_a_surface(sample):
            return COORDINATES
        if has_like_ranges:
            return ONE_SCALE
    return ONE_SCALE if n_columns >= _FEWEST_PIXELS and _are_pixels(ordered, ranges) else None


def _has_unit_rows(sample: Array) -> bool:
    """Tell whether the rows have been normalised to a length of 1, as embeddings often are."""
    lengths = np.linalg.norm(sample[:200], axis=1)
    lengths = lengths[lengths > 0]
    is_one_hot = np.isin(sample[:200], (0, 1)).all()
    return bool(len(lengths) and np.allclose(lengths, 1, atol=0.01) and not is_one_hot)


def _are_components(sample: Array, deviations: Array, matrix: Array, columns: Array) -> bool:
    """Components are centred, and uncorrelated by design, and their spreads fall in order."""
    leading = matrix[:: 1 + len(matrix) // _ROWS_CORRELATED, columns[:_COMPONENTS_TRIED]]
    if np.isnan(leading).any() or np.median(np.abs(sample.mean(axis=0)) / deviations) > 0.5:
        return False
    correlations = np.corrcoef(leading, rowvar=False)[np.triu_indices(leading.shape[1], 1)]
    # Columns that are only independent would be this little correlated once in 10,000 tables.
    if gammainc(len(correlations) / 2, len(leading) * np.sum(correlations**2) / 2) < 1e-4:
        return True
    # Some of the rows, or new ones, keep the order of the spreads and are nearly uncorrelated.
    ranks = np.argsort(np.argsort(-deviations))
    is_in_order = len(ranks) >= 5 and np.corrcoef(ranks, np.arange(len(ranks)))[0, 1] > 0.9
    return bool(
        is_in_order
        and deviations[0] > 1.2 * deviations[-1]
        and np.median(np.abs(correlations)) < 0.2
    )


def _are_pixels(ordered: Array, ranges: Array) -> bool:
    """Most pixels span much of one scale, and the others are mostly at its dark end."""
    floor = ordered[:, 0].min()
    is_wide = ranges >= 0.5 * (ordered[:, -1].max() - floor)
    is_dark = ordered[:, ordered.shape[1] // 2] <= floor + 0.02 * ranges.max()
    return bool(is_wide.mean() >= 2 / 3 and (is_wide | is_dark).mean() >= 0.99)


def _lie_in_subspaces(sample: Array) -> bool:
    """Tell whether every column is one of three or more that are 0 together, in most rows."""
    if 2 * np.count_nonzero(sample) > sample.size:
        return False
    patterns, sizes = np.unique(np.packbits(sample.T == 0, axis=1), axis=0, return_counts=True)
    return bool(len(patterns) > 1 and sizes.min() >= 3)


def _lies_on_a_surface(sample: Array) -> bool:
    """Tell whether small patches of the rows are flat, though the whole needs three dimensions."""
    rows = sample[:2000].astype(float)
    if len(rows) < 20 * _PATCH_ROWS or not 3 <= rows.shape[1] <= 100:
        return False
    rows = rows - rows.mean(axis=0)
    variances = np.linalg.eigvalsh(rows.T @ rows)
    if variances[-3] < 0.02 * variances.sum():
        return False
    squared_distances = (rows**2).sum(axis=1) - 2 * rows[:100] @ rows.T
    patches = rows[squared_distances.argpartition(_PATCH_ROWS, axis=1)[:, :_PATCH_ROWS]]
    patches -= patches.mean(axis=1, keepdims=True)
    local = np.linalg.eigvalsh(patches @ patches.transpose(0, 2, 1))
    # Copies of a row make patches of a few points, which are flat whatever the data.
    is_flat = local[:, -2:].sum(axis=1) > 0.95 * local.sum(axis=1)
    has_copies = len(np.unique(rows @ np.linspace(1, 2, rows.shape[1]))) < 0.9 * len(rows)
    return bool(is_flat.mean() > 0.5 and not has_copies)
