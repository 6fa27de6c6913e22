"""How much each leaf of a booster's trees counts in its kernel."""

import numpy as np

from overstory.forests.ensemble import Ensemble
from overstory.forests.flat import LEAF
from overstory.support.arrays import Array

#: With a power of 2, a tree's mean weight would be the variance of its output. That is too low:
#: the many late trees of a model that learns noise would still outweigh the early ones.
_POWER = 3
#: The lightest leaves, which together hold this share of the weight, are left out to save time.
_LEFT_OUT = 0.01


def weigh_leaves(ensemble: Ensemble, leaves: Array) -> Array:
    """Return a weight for each leaf, by how far it moves a row's score from its tree's mean.

    Late trees fit what is left over, which is mostly noise, and they move the scores little. A tree
    for one class of many says little of the rows that it turns away, so those leaves get none.
    """
    flat = ensemble.flat
    values = ensemble.leaf_values
    trees = np.searchsorted(flat.roots, np.flatnonzero(flat.feature == LEAF), "right") - 1
    sizes = sum(
        np.bincount(part.ravel(), minlength=len(trees)) for part in np.array_split(leaves, 16)
    )
    # A tree adds to one class's score, or to two with opposite signs.
    outputs = values[:, 1] if values.shape[1] == 2 else values.sum(axis=1)
    outputs = outputs / (np.abs(outputs).max() or 1)
    departures = outputs - (np.bincount(trees, sizes * outputs) / len(leaves))[trees]
    weights = (np.maximum(departures, 0) if values.shape[1] > 2 else np.abs(departures)) ** _POWER
    order = np.argsort(weights, kind="stable")
    running_total = (weights * sizes)[order].cumsum()
    lightest_kept = order[np.searchsorted(running_total, _LEFT_OUT * running_total[-1])]
    weights[weights < weights[lightest_kept]] = 0
    # The first tree always counts a little, so that every row has a leaf that does.
    weights[trees == 0] += 1e-4 * weights.max() or 1
    return (weights / weights.max()).astype(np.float32)
