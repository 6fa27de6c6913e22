"""Rank the columns by how much of the target their splits explain, on rows out of bag.

Shuffling one of several linked columns makes rows that cannot occur, and can then lose more than
the whole score. This changes no row. A split is credited with the product of two differences
between its children: that in its tree's bag, and that out of it. For noise they are unrelated, so
the product is 0 on average. It is akin to the MDI-oob of Li et al. (2019).
"""

from dataclasses import dataclass

import numpy as np

from overstory.forests.flat import LEAF, FlatForest
from overstory.forests.objectives import objective_of
from overstory.runtime.parallel import compiled, over_blocks, threads_unless_set
from overstory.store.records import stored
from overstory.support.arrays import Array
from overstory.tables.targets.base import Target

#: Nodes times classes. Past this, later trees add nothing but time.
_MOST_SUMS = 40_000_000
_IN_BAG, _OUT_OF_BAG = range(2)
#: `total` has each column's credit and then, in this slot, the count of rows out of bag.
_N_OUT_OF_BAG = -1


@stored("ExplainedShares", "flat leaves counts target width", in_files=False)
@dataclass(frozen=True)
class ExplainedShares:
    """The arguments of `explained_shares`, which is computed only if this is called."""

    flat: FlatForest
    leaves: Array
    counts: Array
    target: Target
    width: int

    def __call__(self) -> Array:
        return explained_shares(self.flat, self.leaves, self.counts, self.target, self.width)


def explained_shares(
    flat: FlatForest, leaves: Array, counts: Array, target: Target, width: int
) -> Array:
    """Return each column's share of the target's variance, or of the classes' Gini impurity."""
    outputs = np.full(len(leaves), -1, np.int32)
    values = np.ones(len(leaves))
    objective = objective_of(target)
    outputs[target.labelled], values[target.labelled], impurity = objective.outputs()
    n_outputs = objective.n_classes or 1
    ends = np.append(flat.roots[1:], len(flat.feature))
    n_trees = max(int(np.searchsorted(ends, _MOST_SUMS // n_outputs, "right")), min(len(ends), 20))
    leaf_nodes = np.flatnonzero(flat.feature == LEAF)

    def credit(trees: slice) -> Array:
        total = np.zeros(width + 1)
        tree_leaves = np.ascontiguousarray(leaves[:, trees].T)
        draws = np.ascontiguousarray(counts[:, trees].T)
        for at, tree in enumerate(range(trees.start, trees.stop)):
            root = flat.roots[tree]
            sums = np.zeros((ends[tree] - root, 2, n_outputs + 1), np.float32)
            _add_credit(
                flat.feature,
                flat.children,
                root,
                leaf_nodes[tree_leaves[at]],
                draws[at],
                outputs,
                values,
                sums,
                total,
            )
        return total

    with threads_unless_set():
        total = np.sum(over_blocks(credit, n_trees, max(n_trees // 16, 1)), axis=0)
    return total[:width] / (impurity * max(total[_N_OUT_OF_BAG], 1))


@compiled
def _add_credit(
    feature: Array,
    children: Array,
    root: int,
    row_nodes: Array,
    draws: Array,
    outputs: Array,
    values: Array,
    sums: Array,
    total: Array,
) -> None:
    """Add the credit of one tree's splits to `total`, given the node of each row's leaf.

    `sums[node, bag]` has a node's sum for each output and then its weight, where `bag` is `_IN_BAG`
    or `_OUT_OF_BAG`. An unlabelled row has the output -1.
    """
    n_outputs = sums.shape[2] - 1
    weight_slot = n_outputs
    for row in range(len(row_nodes)):
        if outputs[row] >= 0:
            bag = _OUT_OF_BAG if draws[row] == 0 else _IN_BAG
            weight = max(draws[row], 1)
            sums[row_nodes[row] - root, bag, outputs[row]] += weight * values[row]
            sums[row_nodes[row] - root, bag, weight_slot] += weight
            total[_N_OUT_OF_BAG] += bag == _OUT_OF_BAG
    for node in range(len(sums) - 1, -1, -1):  # A child comes after its parent.
        if feature[root + node] == LEAF:
            continue
        left = sums[children[root + node, 0] - root]
        right = sums[children[root + node, 1] - root]
        for bag in range(2):
            for slot in range(n_outputs + 1):
                sums[node, bag, slot] = left[bag, slot] + right[bag, slot]
        left_in, right_in = left[_IN_BAG, weight_slot], right[_IN_BAG, weight_slot]
        left_out, right_out = left[_OUT_OF_BAG, weight_slot], right[_OUT_OF_BAG, weight_slot]
        if min(left_in, right_in, left_out, right_out) > 0:
            product = 0.0
            for at in range(n_outputs):
                gap_in = left[_IN_BAG, at] / left_in - right[_IN_BAG, at] / right_in
                gap_out = left[_OUT_OF_BAG, at] / left_out - right[_OUT_OF_BAG, at] / right_out
                product += gap_in * gap_out
            node_out = sums[node, _OUT_OF_BAG, weight_slot]
            total[feature[root + node]] += product * left_out * right_out / node_out
