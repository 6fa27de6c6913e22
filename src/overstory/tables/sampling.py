"""Choose rows at random, whatever order the table is in."""

import numpy as np

from overstory.arrays import Array
from overstory.errors import InputError
from overstory.tables.groups import groups_of
from overstory.tables.target import Target

#: A class keeps this many rows, as long as such floors take under a quarter of the sample.
_FLOOR = 200
_ONE_IN = 5
_MOST_HELD = 20_000


def class_floor(most: int, n_classes: int) -> int:
    return int(np.clip(most // (4 * n_classes), 1, _FLOOR))


def subsample_rows(n_rows: int, most: int, target: Target | None = None, seed: int = 0) -> Array:
    """Return the positions, in order, of at most `most` random rows. No class is lost."""
    if n_rows <= most:
        return np.arange(n_rows)
    keys = np.random.default_rng(seed).random(n_rows)
    if target is not None and target.classes is not None:
        rows = np.flatnonzero(target.labelled)
        counts = np.bincount(target.values)
        floor = class_floor(most, len(counts))
        by_class = rows[np.argsort(target.values.astype(np.uint16), kind="stable")]
        for own in np.split(by_class, counts.cumsum()[:-1]):
            keys[own if len(own) <= floor else own[keys[own].argpartition(floor)[:floor]]] -= 1
    return np.sort(np.argpartition(keys, most)[:most])


def hold_out(target: Target, seed: int) -> Array:
    """Return a mask of a fifth of the labelled rows, even over the target.

    A group is held out whole, and a class is never held out whole.
    """
    units = groups_of(target.groups, target.labelled)
    units = np.arange(len(target.values)) if units is None else units
    values = target.values[np.unique(units, return_index=True)[1]]
    order = np.random.default_rng(seed).permutation(len(values))
    order = order[np.argsort(values[order], kind="stable")]
    step = max(_ONE_IN, -(-len(units) // _MOST_HELD))
    held = np.zeros(len(order), bool)
    held[order[min(step, len(order)) // 2 :: step]] = True
    if target.classes is not None:
        lost = np.bincount(target.values, ~held[units]) == 0
        held[units[lost[target.values]]] = False
    held = held[units]
    if not held.any() or len(units) < _ONE_IN or np.ptp(target.values[~held]) == 0:
        what = "rows" if target.groups is None else "groups"
        raise InputError(
            f"'{target.name}' has too few labelled {what} to hold some out. Map it with rf-phate."
        )
    mask = np.zeros(len(target.labelled), bool)
    mask[target.labelled] = held
    return mask
