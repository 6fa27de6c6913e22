"""Cut a map into as many segments as the user asks for."""

import numpy as np
from scipy.spatial.distance import cdist

from overstory.kernels.factored import membership
from overstory.kernels.k_means import k_means
from overstory.support.arrays import Array

_PIECES_A_CUT = 3
_FEWEST_PIECES = 100


def cut_into(locations: Array, count: int, levels: list[Array]) -> Array:
    """Return `count` segments, by Ward's merging of small pieces of the map.

    `levels` has labels for the rows, from the finest groups to the coarsest. The pieces of a group
    merge before any two groups do, so the cuts follow the map's real borders where it has any.
    """
    n_pieces = max(_PIECES_A_CUT * count, _FEWEST_PIECES)
    pieces = np.arange(len(locations))
    if n_pieces < len(locations):
        clusters = k_means(locations, n_pieces, np.random.default_rng(0))
        pieces = np.unique(np.column_stack([clusters, *levels]), axis=0, return_inverse=True)[1]
        pieces = pieces.ravel()
    sizes = np.bincount(pieces).astype(float)
    means = membership(pieces) @ locations / sizes[:, None]
    first_rows = np.unique(pieces, return_index=True)[1]
    most_cost = len(locations) * np.sum(np.ptp(locations, axis=0) ** 2)
    barriers = np.zeros((len(sizes), len(sizes)))
    for labels in levels:
        barriers += most_cost * (labels[first_rows, None] != labels[first_rows])
    np.fill_diagonal(barriers, np.inf)

    def costs_of(piece: int) -> Array:
        squared = cdist(means[[piece]], means, "sqeuclidean")[0]
        return barriers[piece] + squared * sizes[piece] * sizes / (sizes[piece] + sizes)

    costs = np.array([costs_of(piece) for piece in range(len(sizes))])
    for _ in range(len(sizes) - count):
        first, second = divmod(int(costs.argmin()), len(sizes))
        pair = [first, second]
        means[first] = sizes[pair] @ means[pair] / sizes[pair].sum()
        sizes[first] += sizes[second]
        pieces[pieces == second] = first
        barriers[second] = barriers[:, second] = costs[second] = costs[:, second] = np.inf
        costs[first] = costs[:, first] = costs_of(first)
    return np.unique(pieces, return_inverse=True)[1]
