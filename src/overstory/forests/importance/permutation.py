"""Rank the columns by what a forest loses, out of bag, when each is shuffled."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from overstory.forests.flat import LEAF, FlatForest, Rows, step
from overstory.runtime import parallel
from overstory.runtime.parallel import compiled, inlined, over_blocks
from overstory.store.records import stored
from overstory.support.arrays import Array, Matrix

#: On a long table each tree judges a random share of its rows: this many in all, and no fewer each.
_ROWS_JUDGED, _FEWEST_A_TREE = 400_000, 2000


@stored(
    "PermutationImportance", "forest X truth counts leaf_predictions classify seed", in_files=False
)
@dataclass(frozen=True)
class PermutationImportance:
    """Breiman's mean fall in a tree's out-of-bag accuracy, or R². It is computed when first called.

    `truth` has each row's number, or position among the classes, or NaN.
    Only the columns on a row's path can change its leaf, so the cost follows the depth of the trees
    and not the number of columns.
    """

    forest: FlatForest
    X: Matrix
    truth: Array
    counts: Array
    leaf_predictions: Array
    classify: bool
    seed: int

    def __call__(self) -> Array:
        return self._scores

    @cached_property
    def _scores(self) -> Array:
        rows, labelled, n_trees = Rows.of(self.X), ~np.isnan(self.truth), len(self.forest.roots)
        oob_mask = np.ascontiguousarray(((self.counts == 0) & labelled[:, None]).T)
        most = max(_ROWS_JUDGED // n_trees, _FEWEST_A_TREE)

        def total_over(trees: slice) -> Array:
            total, last_tried = np.zeros(rows.width), np.empty(rows.width, int)
            for tree in range(trees.start, trees.stop):
                rng, own = np.random.default_rng([self.seed, tree]), np.flatnonzero(oob_mask[tree])
                own = own if len(own) <= most else rng.choice(own, most, replace=False)
                judged = own, rng.permutation(own), self.truth, self.leaf_predictions, self.classify
                _add_losses(self.forest, rows, tree, *judged, last_tried, total)
            return total

        with parallel.threads_unless_set():
            totals = over_blocks(total_over, n_trees, max(1, n_trees // 50), "Ranking variables")
        unit = 1 if self.classify else self.truth[labelled].var()
        return np.sum(totals, axis=0) / (oob_mask.any(axis=1).sum() * unit)


@inlined
def _leaf_below(
    forest: FlatForest, rows: Rows, node: int, row: int, swapped: int, donor: int
) -> int:
    """Return the leaf that a row reaches from `node`, taking feature `swapped` from row `donor`."""
    while forest.feature[node] != LEAF:
        node = step(forest, rows, node, donor if forest.feature[node] == swapped else row)
    return forest.children[node, 0]


@compiled
def _add_losses(
    forest: FlatForest,
    rows: Rows,
    tree: int,
    oob_rows: Array,
    donors: Array,
    truth: Array,
    leaf_predictions: Array,
    classify: bool,
    last_tried: Array,
    total: Array,
) -> None:
    for feature in range(rows.width):
        last_tried[feature] = -1
    for at in range(len(oob_rows)):
        row, node = oob_rows[at], forest.roots[tree]
        before = (
            leaf_predictions[_leaf_below(forest, rows, node, row, np.int32(LEAF), row)] - truth[row]
        )
        while forest.feature[node] != LEAF:
            shuffled, onward = forest.feature[node], step(forest, rows, node, row)
            # Until the donor's value takes the other way, a shuffled column changes nothing.
            other = step(forest, rows, node, donors[at])
            if other != onward and last_tried[shuffled] != row:
                last_tried[shuffled] = row
                after = (
                    leaf_predictions[_leaf_below(forest, rows, other, row, shuffled, donors[at])]
                    - truth[row]
                )
                loss = (after != 0) * 1.0 - (before != 0) if classify else after**2 - before**2
                total[shuffled] += loss / len(oob_rows)
            node = onward
