"""Lay out any kernel by its diffusion potentials: steps 2 to 8 of the RF-PHATE algorithm."""

from dataclasses import dataclass, replace

import numpy as np

from overstory.diffusion import time_scale
from overstory.diffusion.low_rank import Chain, compress, multiply, widened
from overstory.diffusion.potential import Potential
from overstory.diffusion.walk import EXACT_ROWS, Landmarks, build_walk
from overstory.kernels.base import Kernel
from overstory.layouts import mds
from overstory.runtime import progress
from overstory.runtime.parallel import over_blocks, product
from overstory.store.records import stored
from overstory.store.shapes import Sizes
from overstory.support.arrays import Array, Sparse

_BLOCK = 192
#: Training rows go in blocks of about this many distances to landmarks, if that is more rows.
_DISTANCES_AT_ONCE = 2**17


@stored("PotentialMap", "t landmarks potential potentials squares points")
@dataclass(frozen=True)
class PotentialMap:
    """The landmarks' potentials (as columns) and coordinates, against which rows are placed."""

    t: int
    landmarks: Landmarks
    potential: Potential
    potentials: Chain
    squares: Array
    points: Array

    def place(self, query: Sparse) -> Array:
        """Return coordinates for rows of the kernel's `Q`, by their own potential distances."""
        # On some processors, how float32 products round depends on a row's position in its block.
        potential = replace(self.potential, onward=widened(self.potential.onward))
        return replace(self, potential=potential, potentials=widened(self.potentials))._place(query)

    def _place(self, query: Sparse, size: int = _BLOCK) -> Array:
        weights = self.landmarks.sizes / self.landmarks.sizes.sum()

        def place_block(rows: slice) -> Array:
            steps = self.landmarks.first_step(query, rows)
            # BLAS rounds differently for different shapes, so every block has the same one.
            padded = np.pad(steps, ((0, size - len(steps)), (0, 0)), mode="edge")
            row_potentials = self.potential(padded)
            products = multiply(row_potentials, self.potentials)
            row_squares = np.vecdot(row_potentials, row_potentials)
            distances = mds.distances_from_products(products, row_squares, self.squares)
            return mds.place(distances, weights, self.points, padded @ self.points)[: len(steps)]

        return np.concatenate(over_blocks(place_block, query.shape[0], size, "Placing rows"))

    def check_against(self, sizes: Sizes) -> None:
        potential = self.potential
        sizes.sparse(self.landmarks.pooled, "float", "cells", "landmarks")
        sizes.array(self.points, "float", "landmarks", "dims")
        for numbers in (
            self.landmarks.sizes,
            self.squares,
            potential.sizes,
            potential.mean_first_step,
            potential.mean_last_step,
        ):
            sizes.array(numbers, "float", "landmarks")
        for factors in (potential.onward, self.potentials):
            sizes.axis("landmarks", sizes.chain(factors, sizes["landmarks"]))


def fit_potential_map(
    kernel: Kernel,
    n_components: int,
    t: int | str,
    kind: str,
    n_landmarks: int | str,
    restart: float,
    seed: int,
) -> tuple[PotentialMap, Array]:
    """Return the map of a fitted kernel, and the coordinates of its rows."""
    landmarks, operator = build_walk(kernel, n_landmarks, seed)
    weights = landmarks.sizes / landmarks.sizes.sum()
    with progress.bar("Diffusing", 2) as advance:
        if isinstance(t, str):
            eigenvalues = time_scale.spectrum(operator, landmarks.sizes)
            t = time_scale.knee(time_scale.entropy_curve(eigenvalues, restart))
            # PHATE's own step between landmarks is two of ours: out to the rows, and back. The knee
            # hardly grows with the rows, so on a long table even that leaves the walk too local.
            if len(weights) < kernel.n_rows and not kernel.teleport:
                t *= 4 if kernel.n_rows > EXACT_ROWS else 2
        advance(1)
        potential = Potential.of(operator, landmarks.sizes, t, kind, restart)
        potentials = potential(operator)
        squares = np.vecdot(potentials, potentials)
        distances = mds.distances_from_products(product(potentials, potentials.T), squares, squares)
        np.fill_diagonal(distances, 0)
    start = mds.classical_mds(distances, weights, n_components, seed)
    points = mds.metric_mds(distances, weights, start)

    if len(weights) == kernel.factors_.n_rows:
        return PotentialMap(t, landmarks, potential, (potentials.T,), squares, points), points
    # Without restarts some chances are all but 0, and the log would magnify any error in them.
    if restart:
        potential = potential.compressed()
    fitted = PotentialMap(t, landmarks, potential, compress(potentials.T), squares, points)
    return fitted, fitted._place(kernel.factors_.Q, max(_DISTANCES_AT_ONCE // len(points), _BLOCK))
