"""The forest proximities, each as weights on the leaves that rows share.

Every function takes `leaves` (rows x trees), and `counts`, how often each tree drew each row.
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
    inside = None if grouped is None or not grouped.any() else members(counts, grouped)
    return Factored(
        _mean_over(out_of_bag(counts), leaves, n_leaves), _shares(leaves, n_leaves, inside)
    )


def members(counts: Array, grouped: Array) -> Array:
    """Return the trees in whose leaves each row is a mate. One of a group is so only in the bag.

    Out of the bag, the rows of a group would be each other's mates, and make an island.
    """
    return (counts > 0) | ~grouped[:, None]


def gap_one_way(leaves: Array, counts: Array, n_leaves: int) -> Factored:
    """RF-GAP (Rhodes, Cutler and Moon 2023), whose weighted vote is the out-of-bag prediction."""
    query = _mean_over(out_of_bag(counts), leaves, n_leaves)
    return Factored(query, _shares(leaves, n_leaves, counts))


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
    both, alone = oob_mask @ oob_mask.T, oob_mask.sum(axis=1)
    proximities = factored.dense() * np.outer(alone, alone / counts.shape[1]) / np.maximum(both, 1)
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
    """Return "all" or "kerf", in which a row shares out its weight as its leaves' weights are."""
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


def _mean_over(trees: Array, leaves: Array, n_leaves: int) -> Sparse:
    return from_cells(leaves, trees / trees.sum(axis=1, keepdims=True, dtype=np.float32), n_leaves)


def _shares(leaves: Array, n_leaves: int, counts: Array | None = None) -> Sparse:
    """Return each row's share of each of its leaves."""
    factor = from_cells(
        leaves, np.ones(leaves.shape, np.uint8) if counts is None else counts, n_leaves
    )
    factor.data /= factor.sum(axis=0)[factor.indices]
    return factor


def _plus_diagonal(Q: list[Sparse], W: list[Sparse], diagonal: Array) -> Factored:
    """Join factors side by side, with one more cell for each row alone."""
    alone = identity(len(diagonal))
    weighted = sparse.diags_array(diagonal.astype(np.float32), format="csr")
    return Factored(
        sparse.hstack([*Q, alone], format="csr"), sparse.hstack([*W, weighted], format="csr")
    )
