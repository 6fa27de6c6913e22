"""The random walk that a kernel defines, over the rows or over landmarks that stand for them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from overstory.kernels.base import Kernel
from overstory.kernels.factored import add_product, dense_product, membership
from overstory.runtime.memory import require_memory
from overstory.store.records import stored
from overstory.support.arrays import Array, Sparse

#: Up to this many rows, every row is its own landmark and nothing is approximated.
EXACT_ROWS = 2000
LANDMARKS = 1000


@stored("Landmarks", "sizes pooled")
@dataclass(frozen=True)
class Landmarks:
    """Groups of rows: how many rows each has, and each one's weight in each cell of the kernel."""

    sizes: Array
    pooled: Sparse

    def first_step(self, query: Sparse, rows: slice) -> Array:
        """Return the chance that a walk from each of `query[rows]` steps to each landmark."""
        chances = np.zeros((rows.stop - rows.start, len(self.sizes)), np.float32)
        add_product(query, rows.start, self.pooled, chances)
        return _stochastic(chances, self.sizes)


def count_landmarks(n_landmarks: int | str, n_rows: int) -> int:
    """Return how many landmarks to use, given a number or "auto", if they fit in memory."""
    if isinstance(n_landmarks, str):
        n_landmarks = n_rows if n_rows <= EXACT_ROWS else LANDMARKS
    count = min(n_landmarks, n_rows)
    advice = "Lower n_landmarks, or do not ask for an exact map (--exact)."
    require_memory(32 * count**2, f"A walk on {count:,} rows", advice)
    return count


def build_walk(kernel: Kernel, n_landmarks: int | str, seed: int) -> tuple[Landmarks, Array]:
    """Return the landmarks, and the row-stochastic operator P between them.

    A landmark steps as its rows do on average.
    """
    factors = kernel.factors_
    n_rows = factors.n_rows
    if isinstance(n_landmarks, str) and (enough := kernel.enough_landmarks()):
        n_landmarks = min(enough, LANDMARKS)
    n_landmarks = count_landmarks(n_landmarks, n_rows)
    if n_landmarks == n_rows:
        landmarks = Landmarks(np.ones(n_rows, np.float32), sparse.csr_array(factors.W.T))
        return landmarks, _stochastic(kernel.dense(), landmarks.sizes)

    groups = kernel.landmarks(n_landmarks, seed)
    landmarks = Landmarks(np.bincount(groups).astype(np.float32), factors.pooled(groups))
    members = membership(groups)
    members.data /= factors.degrees[members.indices]
    pooled_steps = dense_product(members @ factors.Q, landmarks.pooled)
    return landmarks, _stochastic(pooled_steps, landmarks.sizes)


def _stochastic(similarities: Array, sizes: Array) -> Array:
    """Scale rows, in place, to sum to 1. A row of zeros steps to landmarks by their sizes."""
    similarities[similarities.sum(axis=1) <= 0] = sizes
    similarities /= similarities.sum(axis=1, keepdims=True)
    return similarities
