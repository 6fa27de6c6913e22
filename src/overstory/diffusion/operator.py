"""The diffusion operator of Coifman and Lafon (2006), over the rows or over landmarks."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from overstory.diffusion.walk import count_landmarks
from overstory.kernels.base import Kernel
from overstory.kernels.factored import dense_product, membership
from overstory.support.arrays import Array


@dataclass(frozen=True)
class Operator:
    """A reversible walk among landmarks. On small data, each row is a landmark.

    `groups` is each row's landmark, and `discounts` is what the kernel is multiplied by at each
    end: one over the row's density, or 1 if the walk is isotropic.
    """

    steps: Array
    stationary: Array
    groups: Array
    discounts: Array

    @classmethod
    def of(cls, kernel: Kernel, anisotropic: bool, n_landmarks: int | str, seed: int) -> "Operator":
        factors = kernel.factors_
        discounts = np.ones(factors.n_rows, np.float32)
        if anisotropic:
            densities = kernel.densities()
            discounts = densities.mean() / np.maximum(densities, 1e-9 * densities.mean())
        count = count_landmarks(n_landmarks, factors.n_rows)
        if count == factors.n_rows:
            groups = np.arange(count)
            flow = kernel.dense() * discounts * discounts[:, None]
        else:
            groups = kernel.landmarks(count, seed)
            members = membership(groups)
            members.data *= discounts[members.indices]
            flow = dense_product(members @ factors.Q, sparse.csr_array((members @ factors.W).T))
        return cls(*normalise(flow + flow.T), groups, discounts)

    @property
    def shares(self) -> Array:
        """The share of the rows for which each landmark stands."""
        return (np.bincount(self.groups) / len(self.groups)).astype(np.float32)

    def component_sizes(self) -> Array:
        """Return the number of rows in each set that no walk leaves, largest first."""
        # A search over whole rows of the dense matrix is many times faster than making it sparse.
        linked = self.steps > 0
        labels = np.full(len(self.steps), -1)
        while (labels < 0).any():
            front = np.flatnonzero(labels < 0)[:1]
            label = labels.max() + 1
            while len(front):
                labels[front] = label
                front = np.flatnonzero(linked[front].any(axis=0) & (labels < 0))
        return np.sort(np.bincount(labels[self.groups]))[::-1]


def normalise(flow: Array) -> tuple[Array, Array]:
    """Return the transition matrix of symmetric weights, and its stationary distribution.

    A row with no weight is given a loop, so that a walk stays on it.
    """
    lonely = np.flatnonzero(flow.sum(axis=1) <= 0)
    flow[lonely, lonely] = flow.max() / 1e6 or 1
    totals = flow.sum(axis=1)
    return flow / totals[:, None], totals / totals.sum()
