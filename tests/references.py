"""Plain, dense, float64 forms of the papers' formulas, against which the fast paths are tested."""

import numpy as np
from scipy.spatial.distance import cdist, pdist, squareform
from scipy.special import rel_entr
from sklearn.manifold import smacof


def proximity(forest, X, kind):
    leaves = forest.apply(X)
    n = len(leaves)
    counts = np.stack([np.bincount(drawn, minlength=n) for drawn in forest.estimators_samples_], 1)
    out = counts == 0
    K = np.zeros((n, n))
    for i in range(n):
        shared = leaves == leaves[i]
        if kind == "all":
            K[i] = shared.mean(axis=1)
        elif kind == "kerf":
            K[i] = (shared / shared.sum(axis=0)).mean(axis=1)
        elif kind == "oob-kerf":
            K[i] = (shared / shared.sum(axis=0))[:, out[i]].mean(axis=1)
        elif kind == "oob":
            both = out & out[i]
            K[i] = (shared & both).sum(axis=1) / np.maximum(both.sum(axis=1), 1)
        else:
            share = shared * counts / (shared * counts).sum(axis=0)
            K[i] = share[:, out[i]].mean(axis=1)
            K[i, i] = share[i, ~out[i]].mean()
    return (K + K.T) / 2 if kind == "gap" else K


def potential_distances(K, t, potential="log", teleport=0.1):
    """Steps 2 and 4 to 6 of the RF-PHATE paper's Algorithm 1."""
    P = (1 - teleport) * K / K.sum(axis=1, keepdims=True) + teleport / len(K)
    diffused = np.linalg.matrix_power(P, t)
    return squareform(pdist(-np.log(diffused + 1e-7) if potential == "log" else np.sqrt(diffused)))


def classical_mds(D, dims):
    J = np.eye(len(D)) - 1 / len(D)
    values, vectors = np.linalg.eigh(-J @ D**2 @ J / 2)
    return (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1][:, :dims]


def metric_mds(D, dims):
    """Steps 7 and 8."""
    start = classical_mds(D, dims)
    return smacof(D, n_components=dims, init=start, n_init=1, max_iter=2000, eps=1e-9)[0]


def stress(D, points):
    return ((squareform(D, checks=False) - pdist(points)) ** 2).sum() / (D**2).sum() * 2


def agreement(points, others):
    """The correlation of two maps' pairwise distances, which ignores turning and mirroring."""
    return np.corrcoef(pdist(points), pdist(others))[0, 1]


def isolation_kernel(X, centres_of_partitions, metric="euclidean"):
    """Equation 7 of the Isolation t-SNE paper."""
    cells = [cdist(X, centres, metric).argmin(axis=1) for centres in centres_of_partitions]
    return np.mean([cell[:, None] == cell for cell in cells], axis=0)


def joint_probabilities(K):
    """Equations 9 and 3."""
    conditional = K - np.diag(np.diag(K))
    conditional /= conditional.sum(axis=1, keepdims=True)
    return (conditional + conditional.T) / (2 * len(K))


def divergence(P, points):
    q = squareform(1 / (1 + pdist(points, "sqeuclidean")))
    return rel_entr(P, q / q.sum()).sum()


def diffusion_operator(X, epsilon, anisotropic=True):
    """P and pi of Marty and Huguet's section 3.2."""
    K = np.exp(-cdist(X, X, "sqeuclidean") / epsilon)
    q = K.sum(axis=1) if anisotropic else np.ones(len(X))
    M = K / np.outer(q, q)
    return M / M.sum(axis=1, keepdims=True), M.sum(axis=1) / M.sum()


def diffusion_geodesic(walks, pi, alpha=0.5, printed=True):
    """Their Definition 2, in which `walks[j]` is P^(2^j)."""
    K = len(walks) - 1
    G = 2 ** (-(K + 1) * alpha) * np.abs(pi[:, None] - pi)
    for k in range(K + 1):
        weight = 2 ** (-(K - k if printed else k) * alpha)
        G += weight * squareform(pdist(walks[K - k], "cityblock"))
    return G


def dyadic_powers(P, K):
    walks = [P]
    for _ in range(K):
        walks.append(walks[-1] @ walks[-1])
    return walks
