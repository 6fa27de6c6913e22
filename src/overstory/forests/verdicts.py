"""What a forest's trees make of rows that they did not learn from."""

from typing import NamedTuple

import numpy as np

from overstory.forests.ensemble import Ensemble, as_leaf_table, leaf_means
from overstory.runtime.parallel import over_blocks
from overstory.support.arrays import Array


class Verdicts(NamedTuple):
    """Each is NaN for a row that every tree learnt from.

    `predictions` are numbers, or positions among the classes. For a class, `confidence` is its
    share of the vote, and for a number, 1 less the trees' variance over the target's. `support` is
    the share that a row's own class has less that of the best other, or NaN.
    """

    predictions: Array
    confidence: Array
    support: Array


def verdicts_of(
    ensemble: Ensemble, leaves: Array, in_bag: Array, truth: Array, spread: float
) -> Verdicts:
    """`truth` is each row's position among the classes, or NaN. `spread` is the target's."""
    table, n_trees = ensemble.leaf_table, leaves.shape[1]
    found = np.full((3, len(leaves)), np.nan)

    def of_classes(rows: slice) -> None:
        shares = leaf_means(table, leaves[rows], in_bag[rows]) * n_trees
        found[1, rows] = top = shares.max(axis=1)
        found[0, rows] = np.where(np.isnan(top), np.nan, shares.argmax(axis=1))
        known = np.flatnonzero(truth[rows] >= 0)
        own = known, truth[rows][known].astype(int)
        mine, shares[own] = shares[own], 0
        found[2, rows][known] = mine - shares[known].max(axis=1, initial=0)

    if ensemble.classes is not None:
        over_blocks(of_classes, len(leaves), 1024)
        return Verdicts(*found)
    centre = np.median(table.data[:: 1 + len(table.data) // 999])
    squares = as_leaf_table(((table.data - centre) * (n_trees / spread))[:, None] ** 2)

    def of_numbers(rows: slice) -> None:
        mean, square = (
            leaf_means(one, leaves[rows], in_bag[rows])[:, 0] for one in (table, squares)
        )
        found[0, rows] = ensemble.baseline + n_trees * mean
        found[1, rows] = np.clip(1 - square + ((mean - centre) * (n_trees / spread)) ** 2, 0, 1)

    over_blocks(of_numbers, len(leaves), 1024)
    return Verdicts(*found)
