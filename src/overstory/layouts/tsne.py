"""Minimise t-SNE's divergence (van der Maaten and Hinton 2008) by gradient descent."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from overstory import progress
from overstory.arrays import Array, Sparse
from overstory.layouts import forces
from overstory.layouts.tree import Tree
from overstory.parallel import compiled

_EXAGGERATION = 12.0
#: The share of the steps in which attraction is exaggerated, so that clusters form first.
_EARLY = 0.2
_START_SIZE = 1e-4
_LONGEST_STEP = 5.0
_RENEW_EVERY = 6


@dataclass(frozen=True)
class TSNEMap:
    """`points` has at least two columns; for a map of one axis the second is 0."""

    points: Array
    Z: float
    divergence: float

    def place(self, affinities: Sparse) -> Array:
        """Return coordinates for new rows, given their affinities to the map's."""
        return forces.place(_strongest_first(_conditional(affinities)), self.points, self.Z)


def joint_probabilities(affinities: Sparse) -> Sparse:
    """Return P: each row's chances of picking the others, made symmetric and summing to 1."""
    conditional = _conditional(affinities)
    conditional.sort_indices()
    P = sparse.csr_array(conditional + conditional.T)
    P.data /= P.data.sum(dtype=float) or 1
    return P


def _conditional(affinities: Sparse) -> Sparse:
    conditional = affinities.copy()
    conditional.data /= np.repeat(affinities.sum(axis=1), np.diff(affinities.indptr))
    return conditional


def _strongest_first(matrix: Sparse) -> Sparse:
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    order = np.lexsort((-matrix.data, rows))
    return sparse.csr_array(
        (matrix.data[order], matrix.indices[order], matrix.indptr), matrix.shape
    )


def optimise(P: Sparse, start: Array, n_steps: int, exact: bool, seed: int) -> TSNEMap:
    """Return the map that `n_steps` of descent reach from the shape of `start`."""
    n_rows, dims = start.shape
    shape = np.zeros((n_rows, max(dims, 2)), np.float32)
    shape[:, :dims] = _tamed(start) + np.random.default_rng(seed).normal(0, 0.01, start.shape)
    points = shape * np.float32(_START_SIZE)
    n_early = int(_EARLY * n_steps)
    with progress.bar("Laying out", n_steps) as advance:
        _run(forces.Forces(P, points, exact), n_early, _EXAGGERATION, 0.8, advance)
        # A broad kernel can draw the whole map into a line or a point. This lets it unfold.
        points += shape * np.float32(max(0.01 * points.std(), _START_SIZE))

        # The clusters have formed, so numbering rows by place puts partners close in memory.
        order = Tree.over(points).order
        back = np.argsort(order).astype(np.int32)
        P, points = P[order], points[order]
        P.indices = back[P.indices].astype(P.indices.dtype, copy=False)
        field = forces.Forces(P, points, exact)
        _run(field, n_steps - n_early, 1.0, 0.9, advance)
    field.update()
    return TSNEMap(points[back], field.Z, field.divergence())


def _run(
    field: forces.Forces,
    n_steps: int,
    exaggeration: float,
    momentum: float,
    advance: Callable[[int], None],
) -> None:
    """Move the field's points in place, at the rate of n / exaggeration (Belkina et al. 2019)."""
    points = field.points
    velocity, gains = np.zeros(points.size, np.float32), np.ones(points.size, np.float32)
    for step in range(n_steps):
        field.update(renew=step % _RENEW_EVERY == 0)
        rates = len(points), len(points) / exaggeration / field.Z
        _descend(
            field.pull.ravel(),
            field.push.ravel(),
            *rates,
            momentum,
            velocity,
            gains,
            points.ravel(),
        )
        advance(1)
    points -= points.mean(axis=0)


def _tamed(start: Array) -> Array:
    """Return a start of about unit size, in which outliers do not squeeze the rest together."""
    start = start - np.median(start, axis=0)
    size = np.quantile(np.abs(start), 0.75, axis=0).max() or np.abs(start).max() or 1
    return (start / size).clip(-10, 10)


@compiled
def _descend(
    pull: Array,
    push: Array,
    pull_rate: int,
    push_rate: float,
    momentum: float,
    velocity: Array,
    gains: Array,
    points: Array,
) -> None:
    """Take one step, with a gain that grows while a coordinate keeps its way (Jacobs 1988)."""
    longest = np.float32(_LONGEST_STEP)
    for at in range(len(points)):
        force = np.float32(push_rate) * push[at] - np.float32(pull_rate) * pull[at]
        onward = force * velocity[at] > 0
        gain = (
            gains[at] + np.float32(0.2)
            if onward
            else gains[at] * np.float32(0.8) + np.float32(0.01)
        )
        speed = min(max(np.float32(momentum) * velocity[at] + gain * force, -longest), longest)
        gains[at], velocity[at] = gain, speed
        points[at] += speed
