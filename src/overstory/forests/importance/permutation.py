"""Rank the columns by what a forest loses, out of bag, when each is shuffled."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from overstory.forests.flat import LEAF, FlatForest, Rows, step
from overstory.runtime import parallel
from overstory.runtime.parallel import compiled, inlined, over_blocks
from overstory.store.records import stored
from overstory.support.arrays import Array, Matrix

#: On a long table, each tree is scored on a sample of its rows. The samples add up to this many.
_ROWS_JUDGED = 400_000
#: No tree's sample is cut to fewer rows than this.
_FEWEST_A_TREE = 2000


@stored(
    "PermutationImportance",
    "forest X truth counts leaf_predictions classify seed leaders",
    in_files=False,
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
    #: For each column, the first of those that are shuffled with it, which takes their score.
    leaders: Array | None = None

    def __call__(self) -> Array:
        return self._scores

    @cached_property
    def _scores(self) -> Array:
        rows = Rows.of(self.X)
        labelled = ~np.isnan(self.truth)
        n_trees = len(self.forest.roots)
        oob_mask = np.ascontiguousarray(((self.counts == 0) & labelled[:, None]).T)
        most_rows = max(_ROWS_JUDGED // n_trees, _FEWEST_A_TREE)
        leaders = np.arange(rows.width, dtype=np.int32) if self.leaders is None else self.leaders

        def total_over(trees: slice) -> Array:
            total = np.zeros(rows.width)
            last_tried = np.empty(rows.width, int)
            for tree in range(trees.start, trees.stop):
                rng = np.random.default_rng([self.seed, tree])
                oob_rows = np.flatnonzero(oob_mask[tree])
                if len(oob_rows) > most_rows:
                    oob_rows = rng.choice(oob_rows, most_rows, replace=False)
                donors = rng.permutation(oob_rows)
                _add_losses(
                    self.forest,
                    rows,
                    leaders,
                    tree,
                    oob_rows,
                    donors,
                    self.truth,
                    self.leaf_predictions,
                    self.classify,
                    last_tried,
                    total,
                )
            return total

        with parallel.threads_unless_set():
            totals = over_blocks(total_over, n_trees, max(1, n_trees // 50), "Ranking variables")
        unit = 1 if self.classify else self.truth[labelled].var()
        return np.sum(totals, axis=0) / (oob_mask.any(axis=1).sum() * unit)


@inlined
def _leaf_below(
    forest: FlatForest, rows: Rows, leaders: Array, node: int, row: int, swapped: int, donor: int
) -> int:
    """Return the leaf that a row reaches from `node`, taking what `swapped` leads from `donor`."""
    while forest.feature[node] != LEAF:
        node = step(forest, rows, node, donor if leaders[forest.feature[node]] == swapped else row)
    return forest.children[node, 0]


@compiled
def _add_losses(
    forest: FlatForest,
    rows: Rows,
    leaders: Array,
    tree: int,
    oob_rows: Array,
    donors: Array,
    truth: Array,
    leaf_predictions: Array,
    classify: bool,
    last_tried: Array,
    total: Array,
) -> None:
    """Add to `total` how much one tree's mean loss rises when each feature is shuffled.

    Row `oob_rows[i]` takes its shuffled values from row `donors[i]`. `last_tried` has, for each
    feature, the last row for which it was shuffled, so that it counts once on a row's path.
    """
    for feature in range(rows.width):
        last_tried[feature] = -1
    for at in range(len(oob_rows)):
        row = oob_rows[at]
        donor = donors[at]
        node = forest.roots[tree]
        leaf = _leaf_below(forest, rows, leaders, node, row, np.int32(LEAF), row)  # No swap.
        error = leaf_predictions[leaf] - truth[row]
        while forest.feature[node] != LEAF:
            shuffled = leaders[forest.feature[node]]
            child = step(forest, rows, node, row)
            # Until the donor's value takes the other way, a shuffled column changes nothing.
            donor_child = step(forest, rows, node, donor)
            if donor_child != child and last_tried[shuffled] != row:
                last_tried[shuffled] = row
                shuffled_leaf = _leaf_below(
                    forest, rows, leaders, donor_child, row, shuffled, donor
                )
                shuffled_error = leaf_predictions[shuffled_leaf] - truth[row]
                if classify:
                    loss = (shuffled_error != 0) * 1.0 - (error != 0)
                else:
                    loss = shuffled_error**2 - error**2
                total[shuffled] += loss / len(oob_rows)
            node = child
