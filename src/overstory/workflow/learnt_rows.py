"""Find, among rows that are given as new, those that the model learnt from."""

import numpy as np

from overstory.methods import internals
from overstory.methods.base import MapEstimator
from overstory.support.arrays import Array, Table
from overstory.tables import stream
from overstory.tables.frames import stack
from overstory.tables.groups import with_copies
from overstory.tables.targets.base import Target

#: Up to this share of the rows, copies are taken for repeats that any new rows would have.
_USUAL = 0.05
_ROWS_AT_ONCE = 4000


def rows_to_score(
    model: MapEstimator, target: Target, features: Table, rows: Array
) -> tuple[Array, int]:
    """Return those of some rows that can judge a model, and about how many of them it learnt.

    Copies of its training rows are left out if they can all be found, and other rows remain.
    """
    reference = internals.fit_info(model).reference
    if reference is None or not (has_label := target.labelled[reference.positions]).any():
        return rows, 0
    kept = reference.matrix[np.flatnonzero(has_label)]
    n_kept = kept.shape[0]
    is_copy = np.zeros(len(rows), bool)
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        block = slice(start, start + _ROWS_AT_ONCE)
        matrix = model.schema_.encode(stream.rows_of(features, rows[block]))
        if (groups := with_copies(None, stack(kept, matrix), None)) is not None:
            is_copy[block] = np.isin(groups[n_kept:], groups[:n_kept])
    # A model of a long table keeps a sample, so each copy that is found stands for several.
    n_learnt = min(round(is_copy.sum() * len(target.values) / n_kept), len(rows))
    if n_learnt <= _USUAL * len(rows):
        return rows, 0
    if n_kept == len(target.values) and not is_copy.all():
        return rows[~is_copy], 0
    return rows, n_learnt
