"""What a forest predicts, and how surely, for rows that its trees did not learn from."""

import numpy as np

from overstory.forests.ensemble import Ensemble, as_leaf_table, leaf_means
from overstory.runtime.parallel import over_blocks
from overstory.support.arrays import Array
from overstory.tables.targets.base import Verdicts
from overstory.tables.targets.classes import verdicts_from_shares


def verdicts_of(
    ensemble: Ensemble, leaves: Array, in_bag: Array, truth: Array, spread: float
) -> Verdicts:
    """Return the verdicts of the trees whose `in_bag` is 0.

    For classes, `truth` is each row's position among them, or NaN. For numbers, `spread` is the
    target's standard deviation.
    """
    table = ensemble.leaf_table
    n_trees = leaves.shape[1]
    verdicts = Verdicts.blank(len(leaves))

    def judge_classes(rows: slice) -> None:
        shares = leaf_means(table, leaves[rows], in_bag[rows]) * n_trees
        verdicts.put(rows, verdicts_from_shares(shares, truth[rows]))

    if ensemble.classifies:
        over_blocks(judge_classes, len(leaves), 1024)
        return verdicts
    # The trees' variance comes from their mean square about a typical leaf, in units of `spread`.
    centre = np.median(table.data[:: 1 + len(table.data) // 999])
    scale = n_trees / spread
    squares = as_leaf_table(((table.data - centre) * scale)[:, None] ** 2)

    def judge_numbers(rows: slice) -> None:
        mean = leaf_means(table, leaves[rows], in_bag[rows])[:, 0]
        mean_square = leaf_means(squares, leaves[rows], in_bag[rows])[:, 0]
        verdicts.predictions[rows] = ensemble.baseline + n_trees * mean
        verdicts.confidence[rows] = np.clip(1 - mean_square + ((mean - centre) * scale) ** 2, 0, 1)

    over_blocks(judge_numbers, len(leaves), 1024)
    return verdicts
