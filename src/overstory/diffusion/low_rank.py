"""Multiply by a matrix through thin factors, where they lose next to nothing."""

from functools import reduce
from typing import TypeAlias

import numpy as np
from sklearn.utils.extmath import randomized_range_finder

from overstory.runtime.parallel import product
from overstory.support.arrays import Array

#: A matrix, as factors to multiply by in turn.
Chain: TypeAlias = tuple[Array, ...]

_RANKS = (64, 128, 256)
_ENERGY_LOST = 1e-3


def compress(matrix: Array) -> Chain:
    """Return thin factors that keep 99.9% of the matrix's sum of squares, or else the matrix.

    Diffusion damps all but the slowest modes of a walk, so its powers usually have low rank.
    """
    scaled = matrix / (np.abs(matrix).max() or 1)
    for rank in _RANKS:
        if 3 * rank >= min(matrix.shape):
            break
        basis = randomized_range_finder(scaled, size=rank, n_iter=1, random_state=0)
        if np.square(basis.T @ scaled).sum() >= (1 - _ENERGY_LOST) * np.square(scaled).sum():
            return basis, basis.T @ matrix
    return (matrix,)


def multiply(rows: Array, chain: Chain) -> Array:
    """Return `rows` times the chain, computed in the chain's precision and cast to the rows'."""
    result = reduce(product, chain, rows.astype(chain[0].dtype, copy=False))
    return result.astype(rows.dtype, copy=False)


def widened(chain: Chain) -> Chain:
    """Return the chain in float64."""
    return tuple(factor.astype(np.float64) for factor in chain)
