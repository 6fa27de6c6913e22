"""Share each prediction among the columns on a row's paths (Saabas's method).

A node's mean is that of the leaves below it, weighted by their sizes. Each split on a row's path
credits its column with the change in that mean, so a tree's credits sum to its leaf less its root.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from overstory.errors import InputError
from overstory.forests.ensemble import NO_BAGS, leaf_means
from overstory.forests.fitted import FittedForest
from overstory.forests.flat import LEAF
from overstory.forests.links import LINKS, link_slopes, secants
from overstory.forests.variables import Variables
from overstory.runtime.parallel import compiled, over_blocks
from overstory.support.arrays import Array, Matrix

#: The nodes' means are kept between blocks of rows, for as many outputs as fit in so many numbers.
_MOST_MEANS_KEPT = 20_000_000
#: A leaf that no row reached still needs a size, or its parent might have no mean.
_SMALLEST_SIZE = 1e-12
_NO_PARENT = -1


class Contributions(NamedTuple):
    """Each row of `values`, which is rows x columns, and its `baseline` sum to its `prediction`."""

    values: Array
    baseline: Array
    #: A number, or the probability of the predicted class.
    prediction: Array
    #: The position of the predicted class among the ensemble's, or 0 for a number.
    outputs: Array

    @classmethod
    def joined(cls, parts: list["Contributions"]) -> "Contributions":
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, zip(*parts, strict=True)))


def obstacle(forest: FittedForest) -> str | None:
    """Return why a forest can give no contributions, if it cannot."""
    if forest.ensemble.first_guess is not None:
        return (
            "This booster starts from its init estimator's prediction, which no split explains, so "
            "it has no contributions. Fit it without init."
        )
    if forest.ensemble.leaf_sizes is None and forest.leaves is None:
        return (
            "Contributions need the sizes of the trees' leaves, which a model saved by an earlier "
            "version lacks. Fit it again."
        )
    return None


class Attribution:
    """A forest, ready to share its predictions among some `columns`.

    With `as_judged`, a skewed target's trees are averaged on its log scale, as in their verdicts.
    """

    def __init__(self, forest: FittedForest, columns: Variables, as_judged: bool = False) -> None:
        if (reason := obstacle(forest)) is not None:
            raise InputError(reason)
        self.forest = forest
        self.columns = columns
        self._ensemble = ensemble = forest.ensemble
        if as_judged:
            self._ensemble = forest.objective.on_its_scale(ensemble)
        self._is_eased = self._ensemble is not ensemble
        self._link = ensemble.link or "identity"
        self._kept_means: dict[int, Array] = {}

        flat = ensemble.flat
        splits = np.flatnonzero(flat.feature != LEAF).astype(np.int32)
        self._parents = np.full(len(flat.feature), _NO_PARENT, np.int32)
        self._parents[flat.children[splits]] = splits[:, None]
        self._node_columns = np.append(columns.of_column, LEAF).astype(np.int32)[flat.feature]
        self._leaf_trees = np.searchsorted(flat.roots, ensemble.leaf_nodes, "right") - 1
        self._by_output = sparse.csc_array(self._ensemble.leaf_table)
        leaf_sizes = np.maximum(forest.leaf_sizes(), _SMALLEST_SIZE, dtype=float)
        sizes = ensemble.sum_up(leaf_sizes)
        self._shares_of_parent = sizes / sizes[self._parents]
        self._deepest_first = np.concatenate(ensemble.nodes_by_depth[::-1])
        leaf_shares = leaf_sizes / sizes[flat.roots][self._leaf_trees]
        leaves = np.arange(len(leaf_sizes))
        # The mean of each tree's root, as trees x outputs.
        self._root_table = (
            sparse.csr_array((leaf_shares, (self._leaf_trees.astype(np.int32), leaves)))
            @ self._ensemble.leaf_table
        ).toarray()

    @property
    def scale(self) -> str:
        """What the contributions add up to: "probability", "prediction" or "raw score"."""
        if self._ensemble.boosted and self._ensemble.link is None:
            return "raw score"
        return "probability" if self._ensemble.classifies else "prediction"

    @cached_property
    def classes(self) -> list[Any]:
        """The label of each output. There are none if the trees predict a number."""
        if self._ensemble.classes is None:
            return []
        return list(self.forest.labels_of(np.arange(len(self._ensemble.classes))).tolist())

    def overall_baseline(self) -> float | dict[Any, float]:
        """Return the baseline of rows on which every tree votes: a number, or one a class."""
        scores = self._root_table.sum(axis=0, keepdims=True) + self._ensemble.baseline
        outputs = self._predicted(scores)[0].tolist()
        return dict(zip(self.classes, outputs, strict=True)) if self.classes else outputs[0]

    def frame(self, values: Array, index: pd.Index | None) -> pd.DataFrame:
        frame = pd.DataFrame(values, index, self.columns.names, copy=False)
        frame.attrs["scale"] = self.scale
        return frame

    def of(self, matrix: Matrix, in_bag: Array = NO_BAGS) -> Contributions:
        """Explain encoded rows by the trees whose `in_bag` is 0, or by all if there is none."""
        parts = []
        start = 0
        for leaves in self.forest.ensemble.leaves(matrix):
            drawn = np.zeros(leaves.shape, np.uint8)
            if len(in_bag):
                drawn[:] = in_bag[start : start + len(leaves)] > 0
                drawn[drawn.all(axis=1)] = 0
            parts.append(self._of_leaves(leaves, drawn))
            start += len(leaves)
        return Contributions.joined(parts)

    def _of_leaves(self, leaves: Array, in_bag: Array) -> Contributions:
        ensemble = self._ensemble
        n_trees = leaves.shape[1]
        votes = in_bag == 0
        # The trees that vote stand in for all of them.
        stand_in = n_trees / votes.sum(axis=1, keepdims=True)
        before = (votes @ self._root_table) * stand_in + ensemble.baseline
        after = leaf_means(ensemble.leaf_table, leaves, in_bag) * n_trees + ensemble.baseline
        predictions = self._predicted(after)
        outputs = predictions.argmax(axis=1)
        slopes = self._slopes(before, after, outputs) * stand_in
        values = np.zeros((len(leaves), len(self.columns.names)))
        for output in np.flatnonzero(slopes.any(axis=0)).tolist():
            self._add_output(output, leaves, in_bag, slopes[:, output].copy(), values)
        chosen = np.arange(len(leaves)), outputs
        return Contributions(values, self._predicted(before)[chosen], predictions[chosen], outputs)

    def _predicted(self, scores: Array) -> Array:
        if self._is_eased:
            return self.forest.objective.off_its_scale(scores)
        return LINKS[self._link](scores)

    def _slopes(self, before: Array, after: Array, outputs: Array) -> Array:
        """Return rows x outputs: how far a unit of each score moved the row's prediction."""
        if self._is_eased:
            return secants(self._predicted, before, after)
        return link_slopes(self._link, before, after, outputs)

    def _add_output(
        self, output: int, leaves: Array, in_bag: Array, slopes: Array, values: Array
    ) -> None:
        """Add to `values` the changes in one output's mean, times each row's slope."""
        table = self._by_output
        entries = slice(table.indptr[output], table.indptr[output + 1])
        leaf_nodes = self.forest.ensemble.leaf_nodes
        if (means := self._kept_means.get(output)) is None:
            means = np.zeros(len(self._parents))
            means[leaf_nodes[table.indices[entries]]] = table.data[entries]
            _average_up(self._deepest_first, self._parents, self._shares_of_parent, means)
            if (len(self._kept_means) + 1) * len(means) <= _MOST_MEANS_KEPT:
                self._kept_means[output] = means
        # Most of a booster's trees are for other classes.
        trees = np.flatnonzero(np.bincount(self._leaf_trees[table.indices[entries]]))
        rows = np.flatnonzero(slopes)
        nodes = leaf_nodes, self._parents, self._node_columns, means

        def credit(block: slice) -> None:
            _credit_paths(*nodes, trees, rows[block], leaves, in_bag, slopes, values)

        over_blocks(credit, len(rows), 1024)


@compiled
def _average_up(deepest_first: Array, parents: Array, shares: Array, means: Array) -> None:
    """Fill in the splits' `means`, which start at 0, from the leaves'."""
    for node in deepest_first:
        if parents[node] != _NO_PARENT:
            means[parents[node]] += shares[node] * means[node]


@compiled
def _credit_paths(
    leaf_nodes: Array,
    parents: Array,
    node_columns: Array,
    means: Array,
    trees: Array,
    rows: Array,
    leaves: Array,
    in_bag: Array,
    slopes: Array,
    values: Array,
) -> None:
    """Walk from each row's leaves to the roots, and credit the column of each split passed."""
    for tree in trees:
        for row in rows:
            if in_bag[row, tree]:
                continue
            node = leaf_nodes[leaves[row, tree]]
            below = means[node]
            parent = parents[node]
            while parent != _NO_PARENT:
                values[row, node_columns[parent]] += slopes[row] * (below - means[parent])
                below = means[parent]
                parent = parents[parent]
