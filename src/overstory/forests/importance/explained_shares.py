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
    outputs, values = np.full(len(leaves), -1, np.int32), np.ones(len(leaves))
    objective = objective_of(target)
    outputs[target.labelled], values[target.labelled], whole = objective.outputs()
    n_outputs = objective.n_classes or 1
    ends = np.append(flat.roots[1:], len(flat.feature))
    n_trees = max(int(np.searchsorted(ends, _MOST_SUMS // n_outputs, "right")), min(len(ends), 20))
    leaf_nodes = np.flatnonzero(flat.feature == LEAF)

    def credit(trees: slice) -> Array:
        total = np.zeros(width + 1)
        own, drawn = (np.ascontiguousarray(one[:, trees].T) for one in (leaves, counts))
        for at, tree in enumerate(range(trees.start, trees.stop)):
            first = flat.roots[tree]
            sums = np.zeros((ends[tree] - first, 2, n_outputs + 1), np.float32)
            _add_credit(
                flat.feature,
                flat.children,
                first,
                leaf_nodes[own[at]],
                drawn[at],
                outputs,
                values,
                sums,
                total,
            )
        return total

    with threads_unless_set():
        total = np.sum(over_blocks(credit, n_trees, max(n_trees // 16, 1)), axis=0)
    return total[:-1] / (whole * max(total[-1], 1))


@compiled
def _add_credit(
    feature: Array,
    children: Array,
    first: int,
    nodes: Array,
    drawn: Array,
    outputs: Array,
    values: Array,
    sums: Array,
    total: Array,
) -> None:
    """`sums` is nodes x (in bag, out of it) x (each output, weight). `total` ends with a count."""
    weight = sums.shape[2] - 1
    for row in range(len(nodes)):
        if outputs[row] >= 0:
            side, count = 1 if drawn[row] == 0 else 0, max(drawn[row], 1)
            sums[nodes[row] - first, side, outputs[row]] += count * values[row]
            sums[nodes[row] - first, side, weight] += count
            total[-1] += side
    for node in range(len(sums) - 1, -1, -1):  # a child comes after its parent
        if feature[first + node] == LEAF:
            continue
        left, right = (
            sums[children[first + node, 0] - first],
            sums[children[first + node, 1] - first],
        )
        for side in range(2):
            for at in range(weight + 1):
                sums[node, side, at] = left[side, at] + right[side, at]
        if min(left[0, weight], right[0, weight], left[1, weight], right[1, weight]) > 0:
            product = 0.0
            for at in range(weight):
                inside = left[0, at] / left[0, weight] - right[0, at] / right[0, weight]
                product += inside * (
                    left[1, at] / left[1, weight] - right[1, at] / right[1, weight]
                )
            total[feature[first + node]] += (
                product * left[1, weight] * right[1, weight] / sums[node, 1, weight]
            )
