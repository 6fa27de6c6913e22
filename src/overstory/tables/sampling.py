"""Choose rows at random, whatever order the table is in."""

import math

import numpy as np

from overstory.errors import InputError
from overstory.support.arrays import Array
from overstory.tables.groups import groups_of
from overstory.tables.targets.base import Target

#: A class keeps this many rows, as long as such floors take under a quarter of the sample.
_FLOOR = 200
#: One labelled row in this many is held out, up to `_MOST_HELD` rows.
_ONE_IN = 5
_MOST_HELD = 20_000


def class_floor(most: int, n_classes: int) -> int:
    """Return how many rows each class is sure to keep in a sample of `most` rows."""
    return int(np.clip(most // (4 * n_classes), 1, _FLOOR))


def subsample_rows(n_rows: int, most: int, target: Target | None = None, seed: int = 0) -> Array:
    """Return the positions, in order, of at most `most` random rows. No class is lost."""
    if n_rows <= most:
        return np.arange(n_rows)
    return lowest_keys(row_keys(seed, 0, n_rows), most, target)


def row_keys(seed: int, start: int, count: int) -> Array:
    """Return a random number for each of a run of rows. It depends on the row's position alone."""
    return np.random.Generator(np.random.PCG64(seed).advance(int(start))).random(count)


def lowest_keys(keys: Array, most: int, target: Target | None) -> Array:
    """Return, in order, the rows with the `most` lowest keys. Each class's lowest come first."""
    if len(keys) <= most:
        return np.arange(len(keys))
    if target is not None and target.n_strata:
        keys = keys.copy()
        floor = class_floor(most, target.n_strata)
        labelled_rows = np.flatnonzero(target.labelled)
        by_class = labelled_rows[np.argsort(target.values.astype(np.uint16), kind="stable")]
        for class_rows in np.split(by_class, np.bincount(target.values).cumsum()[:-1]):
            guaranteed = class_rows
            if len(class_rows) > floor:
                guaranteed = class_rows[keys[class_rows].argpartition(floor)[:floor]]
            # Keys lie between 0 and 1, so this puts these rows ahead of all the others.
            keys[guaranteed] -= 1
    return np.sort(np.argpartition(keys, most)[:most])


def enough_held_out(n_held: int, n_rows: int) -> bool:
    """Tell whether the rows outside a sample are as many as `hold_out` would set aside."""
    return n_held >= max(min(n_rows // _ONE_IN, _MOST_HELD), 1)


def hold_out(target: Target, seed: int) -> Array:
    """Return a mask of a fifth of the labelled rows, spread evenly over the target's values.

    A group is held out whole, and a class is never held out whole.
    """
    # A unit is a group or, where there are no groups, a row.
    units = groups_of(target.groups, target.labelled)
    units = np.arange(len(target.values)) if units is None else units
    values = target.values[np.unique(units, return_index=True)[1]]
    order = np.random.default_rng(seed).permutation(len(values))
    order = order[np.argsort(values[order], kind="stable")]
    step = max(_ONE_IN, math.ceil(len(units) / _MOST_HELD))
    is_unit_held = np.zeros(len(order), bool)
    is_unit_held[order[min(step, len(order)) // 2 :: step]] = True
    if target.n_strata:
        is_class_lost = np.bincount(target.values, ~is_unit_held[units]) == 0
        is_unit_held[units[is_class_lost[target.values]]] = False
    is_held_out = is_unit_held[units]
    if not is_held_out.any() or len(units) < _ONE_IN or np.ptp(target.values[~is_held_out]) == 0:
        what = "rows" if target.groups is None else "groups"
        raise InputError(
            f"'{target.name}' has too few labelled {what} to hold some out. Map it with rf-phate."
        )
    mask = np.zeros(len(target.labelled), bool)
    mask[target.labelled] = is_held_out
    return mask
