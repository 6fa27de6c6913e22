"""A tree ensemble as plain arrays, and the walk from a root to a leaf."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from overstory.forests import packed
from overstory.runtime.parallel import compiled, inlined, over_blocks
from overstory.store.records import stored
from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Array, Matrix

LEAF = -1
#: No value has this code. It keeps an empty set of categories from looking like no set at all.
_NO_CATEGORY = -2
#: From this many rows times trees, the packed walk repays copying the trees and compiling it.
_WORTH_PACKING = 1_000_000
#: A sparse row of usual length has at least this many bits of `Rows.marks` for each stored value.
_MARKS_A_VALUE = 32


@stored(
    "FlatForest",
    "roots feature threshold children set_starts set_codes unstored",
    renamed={"gap_side": "missing_child"},
)
class FlatForest(NamedTuple):
    """The nodes of all the trees, end to end.

    A row goes to `children[node, 0]` if its value of `feature[node]` is at most `threshold[node]`,
    and otherwise to `children[node, 1]`. NaN goes to `children[node, missing_child[node]]`.
    At a leaf the feature is `LEAF`, and `children[node, 0]` numbers the leaf across the forest.

    A split on categories sends to `children[node, 1]` the values among the sorted
    `set_codes[set_starts[node] : set_starts[node + 1]]`. Both are empty if no split is of that
    kind. `unstored` is the value of what a sparse matrix does not store.
    """

    roots: Array
    feature: Array
    threshold: Array
    children: Array
    missing_child: Array
    set_starts: Array = np.empty(0, np.int32)
    set_codes: Array = np.empty(0, np.int32)
    unstored: float = 0.0

    @property
    def n_leaves(self) -> int:
        return int((self.feature == LEAF).sum())

    def _check_stored(self, sizes: Sizes) -> None:
        sizes.array(self.feature, "int32", "nodes")
        sizes.array(self.threshold, "float", "nodes", finite=False)
        sizes.array(self.missing_child, "byte", "nodes")
        sizes.array(self.children, "int32", "nodes", 2)
        sizes.array(self.roots, "int32", "trees")
        splits = self.feature != LEAF
        require(
            sizes["trees"] and self.feature.min() >= LEAF and self.missing_child.max() < 2,
            "a split",
        )
        require(
            (self.children[~splits, 0] == np.arange(self.n_leaves)).all(), "leaves out of order"
        )
        # With each node entered once, every walk from a root ends.
        entered = np.concatenate([self.roots, self.children[splits].ravel()])
        sizes.positions(entered, "nodes", "nodes")
        require(np.bincount(entered).max() == 1, "a node with two parents")
        sizes.array(self.set_codes, "int32", "codes")
        if self.set_starts.size:
            sizes.starts(self.set_starts, "codes", sizes["nodes"] + 1)
        else:
            sizes.array(self.set_starts, "int32", 0)


class Rows(NamedTuple):
    """Dense or sparse rows under one type, so that each loop compiles once.

    A sparse row has `n_marks` bits of `marks`, a power of two. Column j sets bit `j % n_marks` if
    it is stored, so a clear bit spares the search of the row.
    """

    width: int
    values: Array
    indices: Array
    starts: Array
    n_marks: int = 0
    marks: Array = np.empty(0, np.uint8)

    @classmethod
    def of(cls, X: Matrix) -> "Rows":
        """Wrap a matrix of the thresholds' dtype: C-ordered, or CSR with int32 indices."""
        if isinstance(X, np.ndarray):
            return cls(X.shape[1], X.reshape(-1), np.empty(0, np.int32), np.empty(0, np.int32))
        if not X.has_sorted_indices:
            X = sparse.csr_array(X).sorted_indices()
        n_rows = X.shape[0]
        n_marks = 8 << int(_MARKS_A_VALUE * X.nnz // (8 * max(n_rows, 1))).bit_length()
        marks = np.zeros(n_rows * n_marks // 8, np.uint8)
        _mark(X.indices, X.indptr, n_marks, marks)
        return cls(X.shape[1], X.data, X.indices, X.indptr, n_marks, marks)


@compiled
def _mark(indices: Array, starts: Array, n_marks: int, marks: Array) -> None:
    for row in range(len(starts) - 1):
        for at in range(starts[row], starts[row + 1]):
            bit = row * n_marks + (indices[at] & (n_marks - 1))
            marks[bit >> 3] |= 1 << (bit & 7)


def join(
    sizes: Array,
    children: Array,
    feature: Array,
    threshold: Array,
    missing_child: Array,
    sets: dict[int, Array] | None = None,
) -> FlatForest:
    """Return trees of `sizes` nodes as one forest. A child is numbered within its tree, or -1."""
    roots = (np.cumsum(sizes) - sizes).astype(np.int32)
    leaves = children[:, 0] < 0
    children = (children + np.repeat(roots, sizes)[:, None]).astype(np.int32, copy=False)
    children[leaves] = np.arange(leaves.sum())[:, None]
    feature = np.where(leaves, LEAF, feature).astype(np.int32, copy=False)
    forest = FlatForest(
        roots, feature, threshold, children, missing_child.astype(np.uint8, copy=False)
    )
    if not sets:
        return forest
    nodes = sorted(sets)
    listed = [np.sort(sets[node] if len(sets[node]) else [_NO_CATEGORY]) for node in nodes]
    lengths = np.zeros(len(feature) + 1, np.int32)
    lengths[np.array(nodes) + 1] = [len(codes) for codes in listed]
    return forest._replace(
        set_starts=lengths.cumsum(dtype=np.int32), set_codes=np.concatenate(listed).astype(np.int32)
    )


def trees_of(model: Any) -> list[Any]:
    """Return the `tree_` of a scikit-learn tree, or of each tree in a forest.

    A tree of ours that was exported with its sets written out gives the tree that it was before.
    """
    estimators = getattr(model, "estimators_", [model])
    return [getattr(estimator, "set_tree_", estimator.tree_) for estimator in estimators]


def nodes_of(trees: list[Any]) -> tuple[Array, Array, Array, Array]:
    """Return the children, features, thresholds and missing children of scikit-learn's trees."""

    def joined(field: str, dtype: type) -> Array:
        return np.concatenate(
            [getattr(tree, field) for tree in trees], dtype=dtype, casting="unsafe"
        )

    children = np.column_stack([joined(f"children_{side}", np.int32) for side in ("left", "right")])
    # Rounding down keeps `value <= threshold` as it was for every float32 value.
    exact = joined("threshold", np.float64)
    threshold = exact.astype(np.float32)
    np.nextafter(threshold, -np.inf, out=threshold, where=threshold > exact)
    missing_child = 1 - joined("missing_go_to_left", np.uint8)
    return children, joined("feature", np.int32), threshold, missing_child


def flatten(model: Any) -> FlatForest:
    """Return a fitted scikit-learn tree or forest in flat form."""
    trees = trees_of(model)
    flat = join(np.array([tree.node_count for tree in trees]), *nodes_of(trees))
    estimators = getattr(model, "estimators_", [model])
    if not any(hasattr(estimator, "set_codes_") for estimator in estimators):
        return flat
    none = np.empty(0, np.int32)
    sizes = [
        getattr(estimator, "set_sizes_", np.zeros(tree.node_count, int))
        for estimator, tree in zip(estimators, trees, strict=True)
    ]
    return flat._replace(
        set_starts=np.concatenate([[0], *sizes]).cumsum(dtype=np.int32),
        set_codes=np.concatenate([getattr(tree, "set_codes_", none) for tree in estimators]),
    )


def find_leaves(forest: FlatForest, X: Matrix, title: str | None = None) -> Array:
    """Return the leaf in which each row (axis 0) lands in each tree (axis 1)."""
    rows = Rows.of(X)
    leaves = np.empty((X.shape[0], len(forest.roots)), np.int32)
    is_large = leaves.size >= max(_WORTH_PACKING, len(forest.feature) // 2)
    is_plain = isinstance(X, np.ndarray) and X.dtype == np.float32
    if is_plain and (is_large or packed.is_packed(forest.roots)):
        # Sorting by the first tree's leaves brings similar rows together.
        first_tree = forest._replace(roots=forest.roots[:1])
        first_leaves = _walk(first_tree, rows, np.empty((len(X), 1), np.int32), None)
        packed.find_leaves(forest[:7], X, first_leaves[:, 0].argsort(), leaves, title)
        return leaves
    return _walk(forest, rows, leaves, title)


def _walk(forest: FlatForest, rows: Rows, leaves: Array, title: str | None) -> Array:
    def find(block: slice) -> None:
        walking, nodes = np.empty((2, block.stop - block.start), np.int32)
        _find_leaves(forest, rows, block.start, walking, nodes, leaves[block])

    over_blocks(find, len(leaves), 256 if len(rows.starts) else 1024, title)
    return leaves


@inlined
def step(forest: FlatForest, rows: Rows, node: int, row: int) -> int:
    """Return the child of `node` that a row goes to."""
    feature = forest.feature[node]
    bit = row * rows.n_marks + (feature & (rows.n_marks - 1))
    if len(rows.starts) == 0:
        value = rows.values[row * rows.width + feature]
    elif not (rows.marks[np.uint64(bit >> 3)] >> (bit & 7)) & 1:
        value = np.float32(forest.unstored)
    else:
        low, high = rows.starts[row], rows.starts[row + 1]
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if rows.indices[middle] <= feature else (low, middle)
        stored = low < high and rows.indices[low] == feature
        value = rows.values[low] if stored else np.float32(forest.unstored)
    is_missing = value != value
    side = forest.missing_child[node] if is_missing else np.uint8(value > forest.threshold[node])
    if len(forest.set_starts) and not is_missing:
        low, high = forest.set_starts[node], forest.set_starts[node + 1]
        if low < high:
            code = np.trunc(value)
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if forest.set_codes[middle] <= code else (low, middle)
            side = np.uint8(forest.set_codes[low] == code)
    return forest.children[node, side]


@compiled
def _find_leaves(
    forest: FlatForest, rows: Rows, first_row: int, walking: Array, nodes: Array, out: Array
) -> None:
    """Fill `out`, which is rows x trees, with the leaves of the rows from `first_row` on.

    `walking` lists the rows that are not yet at a leaf, and `nodes` has each row's current node.
    """
    # All the rows go down a level together, so that their waits for memory overlap.
    for tree in range(len(forest.roots)):
        for at in range(len(out)):
            walking[at] = at
            nodes[at] = forest.roots[tree]
        n_walking = len(out) if forest.feature[forest.roots[tree]] != LEAF else 0
        while n_walking:
            n_unfinished = 0
            for turn in range(n_walking):
                at = walking[turn]
                node = step(forest, rows, nodes[at], first_row + at)
                nodes[at] = node
                walking[n_unfinished] = at
                n_unfinished += forest.feature[node] != LEAF
            n_walking = n_unfinished
        for at in range(len(out)):
            out[at, tree] = forest.children[nodes[at], 0]
