"""Walks of ever longer reach, and the scale at which to stop."""

from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np

from overstory.diffusion.operator import normalise
from overstory.runtime import progress
from overstory.runtime.parallel import over_blocks
from overstory.support.arrays import Array
from overstory.tables.preprocessing.metrics import half_squared_distances, squares_of

MOST_SCALES = 24
#: Doubling its time moves a walk by 0.33 in L1 on a line, and by more in more dimensions, for as
#: long as it spreads freely. Less than half of that means that it has filled what it can reach.
_SETTLED = 0.15
#: The share of the rows whose walks must have settled.
_ROWS_SETTLED = 0.75
#: Products of smaller chances would be denormal, and slow.
_NEGLIGIBLE = 1e-18


def dyadic_powers(steps: Array) -> Iterator[Array]:
    """Yield P, P^2, P^4, ..."""
    steps = _tidy(steps.copy())
    while True:
        yield steps
        steps = _squared(steps)


def _squared(steps: Array) -> Array:
    out = np.empty_like(steps)
    over_blocks(lambda rows: _tidy(np.matmul(steps[rows], steps, out=out[rows])), len(out), 256)
    return out


def _tidy(steps: Array) -> Array:
    """Drop negligible chances, and scale each row to sum to 1, in place."""
    steps *= steps > _NEGLIGIBLE
    # Rounding in a row's sum would double with each squaring.
    steps /= steps.sum(axis=1, keepdims=True)
    return steps


def condensation(
    points: Array, sizes: Array, epsilon: float, growth: float, anisotropic: bool
) -> Iterator[Array]:
    """Yield the operator of the points, move each point by one step of it, and repeat.

    From Brugnone et al. (2019). A point counts `sizes` times.
    """
    points = points.astype(float)
    while True:
        squares = squares_of(points)
        halves = half_squared_distances(points, squares, points, squares)
        squared = 2 * np.maximum(halves, 0).astype(float)
        np.fill_diagonal(squared, 0)
        kernel = np.exp(-np.minimum(squared / epsilon, 100))
        masses = sizes / (kernel @ sizes) if anisotropic else sizes
        steps = _tidy(normalise(kernel * masses * masses[:, None])[0])
        yield steps.astype(np.float32)
        points = steps @ points
        epsilon = epsilon * growth


def up_to(walks: Iterator[Array], n_scales: int | str, shares: Array) -> Iterator[Array]:
    """Yield the first walk and `n_scales` more or, for "auto", until most rows' walks have mixed.

    The spectral gap gives the mixing time of the slowest group, which for one outlier is endless.
    """
    count = MOST_SCALES if isinstance(n_scales, str) else n_scales
    if n_scales == "auto":
        walks = _until_mixed(walks, shares)
    with progress.bar("Diffusing", count + 1) as advance:
        for walk in islice(walks, count + 1):
            yield walk
            advance(1)


def _until_mixed(walks: Iterator[Array], shares: Array) -> Iterator[Array]:
    largest_move = 0.0
    for walk, following in pairwise(walks):
        yield walk
        moves = np.abs(following - walk).sum(axis=1)
        move = np.quantile(moves, _ROWS_SETTLED, weights=shares, method="inverted_cdf")
        # A lazy walk starts slowly, so a small move counts only when it is not growing.
        if move < _SETTLED and move <= largest_move:
            return
        largest_move = max(largest_move, move)
