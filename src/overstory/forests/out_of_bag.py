"""What a forest says of the rows that its trees did not learn from."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import is_classifier

from overstory.arrays import Array, Matrix, from_cells
from overstory.errors import InputError, listing
from overstory.forests.flat import LEAF, FlatForest, Rows, step
from overstory.parallel import compiled, inlined, over_blocks


def bag_counts(forest: Any, n_rows: int) -> Array:
    """Return how often each tree (axis 1) drew each training row (axis 0)."""
    counts = np.zeros((len(forest), n_rows), np.uint8)
    for tree, drawn in enumerate(forest.estimators_samples_):
        counts[tree] = np.minimum(np.bincount(drawn, minlength=n_rows)[:n_rows], 255)
    return np.ascontiguousarray(counts.T)


def require_training_rows(forest: Any, leaves: Array, counts: Array) -> None:
    """Refuse rows other than those on which a forest was fitted elsewhere.

    A forest does not keep its rows, so they are checked against what it does keep: the number
    of rows in each leaf. With no bootstrap, nothing depends on them.
    """
    for tree, estimator in enumerate(forest.estimators_[:5] if forest.bootstrap else []):
        sizes = estimator.tree_.n_node_samples[estimator.tree_.children_left < 0]
        found = np.unique(leaves[counts[:, tree] > 0, tree], return_counts=True)[1]
        if not np.array_equal(found, sizes):
            raise InputError(
                "The forest was not fitted on these labelled rows in this order, so its "
                "out-of-bag rows are unknown. Pass its own training rows here and the others to "
                "transform, or pass the forest unfitted."
            )


@dataclass(frozen=True)
class OutOfBag:
    """The labelled rows, and which trees left each out (`absent`, trees x rows).

    `truth` is a number, or a position in the forest's classes. `verdicts` is the same for leaves.
    """

    forest: FlatForest
    X: Matrix
    truth: Array
    absent: Array
    verdicts: Array
    predictions: Array
    classify: bool

    @classmethod
    def of(
        cls, model: Any, forest: FlatForest, X: Matrix, y: Array, leaves: Array, counts: Array
    ) -> "OutOfBag":
        classify = is_classifier(model)
        truth = _class_positions(model, y) if classify else y
        trees = [estimator.tree_ for estimator in model.estimators_]
        values = np.empty(
            (forest.n_leaves, trees[0].value.shape[2]), np.float32 if classify else float
        )
        filled = 0
        for tree in trees:
            own = tree.value[:, 0].compress(tree.children_left < 0, axis=0)
            values[filled : filled + len(own)] = own
            filled += len(own)
        absent = counts == 0
        n_trees = absent.sum(axis=1)
        votes = from_cells(leaves, absent, len(values)) @ values
        if classify:
            verdicts, predictions = values.argmax(axis=1).astype(float), votes.argmax(axis=1)
        else:
            verdicts, predictions = values[:, 0], votes[:, 0] / np.maximum(n_trees, 1)
        predictions = np.where(n_trees > 0, predictions, np.nan)
        return cls(forest, X, truth.astype(float), absent.T, verdicts, predictions, classify)

    def score(self) -> float:
        """Return the accuracy, or R², of the out-of-bag predictions. NaN if there are none."""
        scored = ~np.isnan(self.predictions)
        predicted, truth = self.predictions[scored], self.truth[scored]
        if not scored.any():
            return np.nan
        if self.classify:
            return float((predicted == truth).mean())
        return float(1 - ((predicted - truth) ** 2).mean() / self.truth.var())

    def permutation_importance(self, seed: int) -> Array:
        """Return the fall in a tree's out-of-bag accuracy, or R², when each column is shuffled.

        This is Breiman's mean decrease in accuracy. Only the columns on a row's path can change
        its leaf, so the cost follows the depth of the trees and not the number of columns.
        """
        rows = Rows.of(self.X)

        def total_over(trees: slice) -> Array:
            total, last_tried = np.zeros(rows.width), np.empty(rows.width, int)
            for tree in range(trees.start, trees.stop):
                absent = np.flatnonzero(self.absent[tree])
                donors = np.random.default_rng([seed, tree]).permutation(absent)
                _add_losses(
                    self.forest,
                    rows,
                    tree,
                    absent,
                    donors,
                    self.truth,
                    self.verdicts,
                    self.classify,
                    last_tried,
                    total,
                )
            return total

        n_trees = len(self.absent)
        totals = over_blocks(total_over, n_trees, max(1, n_trees // 50), "Ranking variables")
        unit = 1 if self.classify else self.truth.var()
        return np.sum(totals, axis=0) / (self.absent.any(axis=1).sum() * unit)


def _class_positions(model: Any, y: Array) -> Array:
    positions = pd.Index(model.classes_).get_indexer(y)
    if (positions < 0).any():
        raise InputError(f"The forest has no class {listing(pd.unique(y[positions < 0]))}.")
    return positions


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
    absent: Array,
    donors: Array,
    truth: Array,
    verdicts: Array,
    classify: bool,
    last_tried: Array,
    total: Array,
) -> None:
    for feature in range(rows.width):
        last_tried[feature] = -1
    for at in range(len(absent)):
        row, node = absent[at], forest.roots[tree]
        before = verdicts[_leaf_below(forest, rows, node, row, LEAF, row)] - truth[row]
        while forest.feature[node] != LEAF:
            shuffled = forest.feature[node]
            # Above its first split, a shuffled column changes nothing.
            if last_tried[shuffled] != row:
                last_tried[shuffled] = row
                leaf = _leaf_below(forest, rows, node, row, shuffled, donors[at])
                after = verdicts[leaf] - truth[row]
                loss = (after != 0) * 1.0 - (before != 0) if classify else after**2 - before**2
                total[shuffled] += loss / len(absent)
            node = step(forest, rows, node, row)
