"""Judge whether one column gives a target away."""

import numpy as np
import pandas as pd

from overstory.support.arrays import Array
from overstory.tables.targets.base import Target

_ROWS_NEEDED = 30
#: A column with missing values is judged by the rest, if they are this many and this share.
_ROWS_PRESENT, _SHARE_PRESENT = 50, 0.1
#: Numbers may be codes, in no order, if they take this few values, or a few more that are whole.
_FEW_VALUES, _FEW_WHOLE_VALUES = 7, 30
#: Along a copy's values, the target changes at most this share of the way from sorted to shuffled.
_ROUGHEST = 0.2
#: The rank correlation of a number with its copy.
_SAME_ORDER = 0.9999


def share_given_away(
    column: Array, target: Target, groups: Array | None, is_category: bool
) -> float:
    """Return the share of the rows in which a column gives the target away, or 0.

    A copy of the target may have missing values, or a code for them such as -999 or 0.
    """
    present = ~np.isnan(column)
    if not present.any():
        return 0.0
    parts = [np.ones(len(column), bool)] + ([] if present.all() else [present])
    for extreme in (column[present].min(), column[present].max()):
        if np.sum(column == extreme) > 1:
            parts.append(present & (column != extreme))
    for rows in parts:
        if not rows.all() and rows.sum() < max(_ROWS_PRESENT, _SHARE_PRESENT * len(rows)):
            continue
        values, labels = column[rows], target.of_rows(rows)
        units = np.arange(len(values)) if groups is None else groups[rows]
        if leaks_target(values, labels) and not _only_names_rows(
            values, labels, units, is_category
        ):
            return float(rows.mean())
    return 0.0


def leaks_target(column: Array, target: Target) -> bool:
    """Tell whether one column of numbers predicts a target, learning from half of the rows."""
    rows = np.random.default_rng(0).permutation(len(column))
    if len(rows) < _ROWS_NEEDED:
        return False
    ranks = pd.Series(column[rows]).rank(method="dense").to_numpy()
    # Missing values stand apart, as one more value.
    ranks = np.nan_to_num(ranks, nan=-len(rows))
    values = target.values[rows]
    if not target.is_categorical and _ranks_alike(column[rows], values):
        return True
    half = len(rows) // 2
    # Each row of the second half takes the guess at the nearest rank in the first.
    guesses = target.pool_by(ranks[:half], values[:half])
    halfway = (guesses.index[1:] + guesses.index[:-1]) / 2
    nearest = np.searchsorted(halfway, ranks[half:])
    return target.is_given_away(guesses.to_numpy()[nearest], values[half:])


def _ranks_alike(column: Array, values: Array) -> bool:
    """Tell whether two sets of numbers have one order, which few rows are enough to show."""
    if np.isnan(column).any() or min(len(np.unique(column)), len(np.unique(values))) < _ROWS_NEEDED:
        return False
    return bool(abs(pd.Series(column).rank().corr(pd.Series(values).rank())) > _SAME_ORDER)


def _only_names_rows(column: Array, target: Target, units: Array, is_category: bool) -> bool:
    """Tell whether a column predicts only because rows repeat, as even noise then does.

    In a true copy, either the target changes smoothly along the column's values, or these are codes
    that different subjects share. `units` numbers the subjects, and the copies of a row.
    """
    distinct, codes = np.unique(column, return_inverse=True)
    is_whole = not np.nansum(distinct % 1)
    if is_category or len(distinct) <= (_FEW_WHOLE_VALUES if is_whole else _FEW_VALUES):
        n_pairs = len(np.unique(units.astype(np.int64) * len(distinct) + codes))
        if n_pairs >= 1.5 * len(distinct):
            return False
    labels = target.pool_by(codes, target.values).to_numpy()
    if len(labels) <= 2:
        return False
    shuffles = np.random.default_rng(0).permuted(np.tile(labels, (20, 1)), axis=1)
    least = roughness(np.sort(labels), target)
    by_chance = roughness(shuffles, target).mean()
    return bool(roughness(labels, target) - least > _ROUGHEST * (by_chance - least) + 1e-12)


def roughness(ordered: Array, target: Target) -> Array:
    """Return the mean change in the target from each value to the next, along the last axis."""
    return np.mean(target.distances(ordered[..., 1:], ordered[..., :-1]), axis=-1)
