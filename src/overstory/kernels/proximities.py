"""The forest proximities, each as weights on the leaves that rows share.

`leaves` and `counts` are both rows x trees: the leaf that a row reaches, numbered across the whole
forest, and how often the tree drew the row. A proximity is `Q @ W.T`, with a column for each leaf.
Q holds the weight that a row gives to each of its leaves, and W the share of it that a member gets.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from overstory.kernels.factored import Factored, identity
from overstory.support.arrays import Array, Sparse, from_cells


def oob_kerf(leaves: Array, counts: Array, n_leaves: int, grouped: Array | None = None) -> Factored:
    """Row i shares its weight evenly among its leaf-mates, in the trees that never saw i.

    It is not symmetric, on purpose: the trees that saw i put it beside rows with its own label,
    and the transpose would bring those trees back into row i.
    """
    is_member = None
    if grouped is not None and grouped.any():
        is_member = members(counts, grouped)
    Q = _mean_over(out_of_bag(counts), leaves, n_leaves)
    return Factored(Q, _shares(leaves, n_leaves, is_member))


def members(counts: Array, grouped: Array) -> Array:
    """Return where each row counts as a member of its leaf, as a mask of rows x trees.

    A `grouped` row counts only in the trees that drew it. Out of the bag, the rows of a group would
    be each other's mates, and make an island.
    """
    return (counts > 0) | ~grouped[:, None]


def gap_one_way(leaves: Array, counts: Array, n_leaves: int) -> Factored:
    """RF-GAP (Rhodes, Cutler and Moon 2023), whose weighted vote is the out-of-bag prediction."""
    Q = _mean_over(out_of_bag(counts), leaves, n_leaves)
    return Factored(Q, _shares(leaves, n_leaves, counts))


def gap(leaves: Array, counts: Array, n_leaves: int) -> Factored:
    """RF-GAP averaged with its transpose. The diagonal is a row's mean share of its own leaf."""
    one_way = gap_one_way(leaves, counts, n_leaves)
    Q, W = one_way.Q, one_way.W
    diagonal = W.sum(axis=1) / np.maximum((counts > 0).sum(axis=1), 1)
    return _plus_diagonal([Q, W], [W * np.float32(0.5), Q * np.float32(0.5)], diagonal)


def oob(leaves: Array, counts: Array, n_leaves: int) -> Factored:
    """The paper's Definition 3.1, with the expected count of trees that leave out both rows.

    The true count does not factor. `oob_dense` uses it.
    """
    oob_mask = out_of_bag(counts)
    Q = _mean_over(oob_mask, leaves, n_leaves)
    n_trees = leaves.shape[1]
    return _plus_diagonal([Q], [Q * np.float32(n_trees)], 1 - n_trees / oob_mask.sum(axis=1))


def oob_dense(factored: Factored, counts: Array) -> Array:
    """Return Definition 3.1 exactly, from the factors that `oob` made."""
    oob_mask = out_of_bag(counts).astype(np.float32)
    n_both_out = oob_mask @ oob_mask.T
    n_out = oob_mask.sum(axis=1)
    expected_both_out = np.outer(n_out, n_out / counts.shape[1])
    proximities = factored.dense() * expected_both_out / np.maximum(n_both_out, 1)
    np.fill_diagonal(proximities, 1)
    return proximities


def all_trees(leaves: Array, counts: Array, n_leaves: int) -> Factored:
    """The share of all trees in which two rows have the same leaf (Breiman 2001)."""
    ones = np.ones(leaves.shape, np.float32)
    return Factored(every_tree(leaves, n_leaves), from_cells(leaves, ones, n_leaves))


def kerf(leaves: Array, counts: Array, n_leaves: int) -> Factored:
    """As `all_trees`, with each shared leaf counting one over its size (Scornet 2016)."""
    return Factored(every_tree(leaves, n_leaves), _shares(leaves, n_leaves))


PROXIMITIES: dict[str, Callable[[Array, Array, int], Factored]] = {
    "oob-kerf": oob_kerf,
    "gap": gap,
    "oob": oob,
    "all": all_trees,
    "kerf": kerf,
}
#: These use trees that saw the row, and so draw clean classes even from random labels.
IN_BAG = ("all", "kerf")


def weighted(kind: str, leaves: Array, leaf_weights: Array) -> Factored:
    """Return the proximity "all" or "kerf", with each leaf counting in proportion to its weight."""
    Q = every_tree(leaves, len(leaf_weights), leaf_weights)
    sizes = np.bincount(Q.indices, minlength=Q.shape[1]).astype(np.float32)
    shares = 1 / sizes[Q.indices] if kind == "kerf" else np.ones_like(Q.data)
    return Factored(Q, sparse.csr_array((shares, Q.indices, Q.indptr), Q.shape))


def every_tree(leaves: Array, n_cells: int, leaf_weights: Array | None = None) -> Sparse:
    """Return rows of Q that average over all the trees, as those of new rows do."""
    if leaf_weights is None:
        return _mean_over(np.ones(leaves.shape, bool), leaves, n_cells)
    weights = leaf_weights[leaves]
    weights /= weights.sum(axis=1, keepdims=True)
    return from_cells(leaves, weights, n_cells)


def out_of_bag(counts: Array) -> Array:
    """Return which trees left each row out. A row that they all drew falls back on all of them."""
    oob_mask = counts == 0
    oob_mask[~oob_mask.any(axis=1)] = True
    return oob_mask


def _mean_over(tree_mask: Array, leaves: Array, n_leaves: int) -> Sparse:
    """Return rows of Q that weigh a row's leaves equally, in the trees of `tree_mask`."""
    return from_cells(
        leaves, tree_mask / tree_mask.sum(axis=1, keepdims=True, dtype=np.float32), n_leaves
    )


def _shares(leaves: Array, n_leaves: int, counts: Array | None = None) -> Sparse:
    """Return each row's share of each of its leaves."""
    if counts is None:
        counts = np.ones(leaves.shape, np.uint8)
    factor = from_cells(leaves, counts, n_leaves)
    factor.data /= factor.sum(axis=0)[factor.indices]
    return factor


def _plus_diagonal(Q: list[Sparse], W: list[Sparse], diagonal: Array) -> Factored:
    """Join factors side by side, and add `diagonal` to the kernel through a cell for each row."""
    Q_diagonal = identity(len(diagonal))
    W_diagonal = sparse.diags_array(diagonal.astype(np.float32), format="csr")
    return Factored(
        sparse.hstack([*Q, Q_diagonal], format="csr"), sparse.hstack([*W, W_diagonal], format="csr")
    )
