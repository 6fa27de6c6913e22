"""A tree ensemble as plain arrays, and the walk from a root to a leaf."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from overstory.arrays import Array, Matrix
from overstory.parallel import compiled, inlined, over_blocks

LEAF = -1


class FlatForest(NamedTuple):
    """The nodes of all the trees, end to end.

    A row goes to `children[node, 0]` if its value of `feature[node]` is at most `threshold[node]`,
    and otherwise to `children[node, 1]`. A gap goes to `children[node, gap_side[node]]`.
    At a leaf the feature is `LEAF`, and `children[node, 0]` numbers the leaf across the forest.
    """

    roots: Array
    feature: Array
    threshold: Array
    children: Array
    gap_side: Array

    @property
    def n_leaves(self) -> int:
        return int((self.feature == LEAF).sum())


class Rows(NamedTuple):
    """Dense or sparse rows under one type, so that each loop compiles once."""

    width: int
    values: Array
    indices: Array
    starts: Array

    @classmethod
    def of(cls, X: Matrix) -> "Rows":
        """Wrap a float32 matrix: C-ordered, or CSR with int32 indices."""
        if isinstance(X, np.ndarray):
            return cls(X.shape[1], X.reshape(-1), np.empty(0, np.int32), np.empty(0, np.int32))
        X = X if X.has_sorted_indices else sparse.csr_array(X).sorted_indices()
        return cls(X.shape[1], X.data, X.indices, X.indptr)


def flatten(forest: Any) -> FlatForest:
    """Return a fitted scikit-learn forest in flat form."""
    trees = [estimator.tree_ for estimator in forest.estimators_]
    sizes = np.array([tree.node_count for tree in trees])
    roots = (np.cumsum(sizes) - sizes).astype(np.int32)

    def joined(field: str, dtype: type) -> Array:
        return np.concatenate(
            [getattr(tree, field) for tree in trees], dtype=dtype, casting="unsafe"
        )

    children = np.column_stack([joined(f"children_{side}", np.int32) for side in ("left", "right")])
    leaves = children[:, 0] < 0
    children += np.repeat(roots, sizes)[:, None]
    children[leaves] = np.arange(leaves.sum())[:, None]
    feature = joined("feature", np.int32)
    feature[leaves] = LEAF
    # Rounding down keeps `value <= threshold` as it was for every float32 value.
    exact = joined("threshold", np.float64)
    threshold = exact.astype(np.float32)
    np.nextafter(threshold, -np.inf, out=threshold, where=threshold > exact)
    return FlatForest(
        roots, feature, threshold, children, 1 - joined("missing_go_to_left", np.uint8)
    )


def find_leaves(forest: FlatForest, X: Matrix, title: str | None = None) -> Array:
    """Return the leaf in which each row (axis 0) lands in each tree (axis 1)."""
    rows = Rows.of(X)
    leaves = np.empty((X.shape[0], len(forest.roots)), np.int32)

    def find(block: slice) -> None:
        walking, nodes = np.empty((2, block.stop - block.start), np.int32)
        _find_leaves(forest, rows, block.start, walking, nodes, leaves[block])

    over_blocks(find, len(leaves), 1024, title)
    return leaves


@inlined
def step(forest: FlatForest, rows: Rows, node: int, row: int) -> int:
    """Return the child of `node` that a row goes to."""
    feature = forest.feature[node]
    if len(rows.starts) == 0:
        value = rows.values[row * rows.width + feature]
    else:
        low, high = rows.starts[row], rows.starts[row + 1]
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if rows.indices[middle] <= feature else (low, middle)
        value = rows.values[low] if low < high and rows.indices[low] == feature else np.float32(0)
    side = forest.gap_side[node] if value != value else np.uint8(value > forest.threshold[node])
    return forest.children[node, side]


@compiled
def _find_leaves(
    forest: FlatForest, rows: Rows, first: int, walking: Array, nodes: Array, out: Array
) -> None:
    # All the rows go down a level together, so that their waits for memory overlap.
    for tree in range(len(forest.roots)):
        for at in range(len(out)):
            walking[at], nodes[at] = at, forest.roots[tree]
        n_walking = len(out) if forest.feature[forest.roots[tree]] != LEAF else 0
        while n_walking:
            n_left = 0
            for turn in range(n_walking):
                at = walking[turn]
                node = step(forest, rows, nodes[at], first + at)
                nodes[at], walking[n_left] = node, at
                n_left += forest.feature[node] != LEAF
            n_walking = n_left
        for at in range(len(out)):
            out[at, tree] = forest.children[nodes[at], 0]
