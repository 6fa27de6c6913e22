"""Group rows that a kernel finds alike, so that each group can stand as one landmark."""

import numpy as np

from overstory.kernels.factored import Factored
from overstory.kernels.k_means import k_means
from overstory.runtime import progress
from overstory.support.arrays import Array

_PROBES = 32
_MOST_STEPS = 30


def group_rows(kernel: Factored, n_groups: int, seed: int) -> Array:
    """Return each row's group, numbered from 0 with none empty. There may be fewer than asked.

    A few steps of diffusion turn random vectors into a sketch of where each row's walk goes, and
    k-means groups the sketches. Neither needs the kernel to be formed.
    """
    rng = np.random.default_rng(seed)
    with progress.bar("Choosing landmarks", _MOST_STEPS) as advance:
        sketch: Array = rng.standard_normal((kernel.n_rows, _PROBES), np.float32)
        for step in range(_MOST_STEPS):
            sketch = kernel.dot(sketch) / kernel.degrees[:, None]
            advance(1)
            # A sketch's variance is one over the number of rows that its walk has reached. Rows of
            # one group look alike once their walks have spread well beyond the group.
            if step and np.median(np.square(sketch).mean(axis=1)) < n_groups / kernel.n_rows / 4:
                break
        # A walk that stays among few rows leaves a long sketch. Keeping the root of that length
        # lets small, separate groups stand out without outliers taking all the landmarks.
        sketch -= sketch.mean(axis=0)
        sketch /= np.sqrt(np.linalg.norm(sketch, axis=1, keepdims=True)) + 1e-30
        return k_means(sketch, n_groups, rng)
