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
    unit = matrix / (np.abs(matrix).max() or 1)
    for rank in (rank for rank in _RANKS if 3 * rank < min(matrix.shape)):
        basis = randomized_range_finder(unit, size=rank, n_iter=1, random_state=0)
        if np.square(basis.T @ unit).sum() >= (1 - _ENERGY_LOST) * np.square(unit).sum():
            return basis, basis.T @ matrix
    return (matrix,)


def multiply(rows: Array, chain: Chain) -> Array:
    """Work in the chain's precision, and return the rows' own."""
    found = reduce(product, chain, rows.astype(chain[0].dtype, copy=False))
    return found.astype(rows.dtype, copy=False)


def widened(chain: Chain) -> Chain:
    return tuple(factor.astype(np.float64) for factor in chain)
