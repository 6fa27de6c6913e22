"""Minimise t-SNE's divergence (van der Maaten and Hinton 2008) by gradient descent."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from overstory.layouts.anchor import Anchor, GroupAnchor
from overstory.layouts.descent import Descent, spatially_sorted
from overstory.layouts.gradient import KLGradient, place_by_forces
from overstory.runtime import progress
from overstory.store.records import stored
from overstory.support.arrays import Array, Sparse


class Phase(NamedTuple):
    exaggeration: float
    momentum: float


EARLY = Phase(exaggeration=12.0, momentum=0.8)
LATE = Phase(exaggeration=1.0, momentum=0.9)
#: The share of the steps in which attraction is exaggerated, so that clusters form first.
_EARLY_SHARE = 0.2
_START_SIZE = 1e-4


@stored("TSNEMap", "points Z divergence")
@dataclass(frozen=True)
class TSNEMap:
    """`points` has at least two columns; for a map of one axis the second is 0."""

    points: Array
    Z: float
    divergence: float

    def place(self, affinities: Sparse) -> Array:
        """Return coordinates for new rows, given their affinities to the map's."""
        return place_by_forces(_strongest_first(_conditional(affinities)), self.points, self.Z)


def joint_probabilities(affinities: Sparse) -> Sparse:
    """Return P: each row's chances of picking the others, made symmetric and summing to 1."""
    conditional = _conditional(affinities)
    conditional.sort_indices()
    P = sparse.csr_array(conditional + conditional.T)
    P.data /= P.data.sum(dtype=float) or 1
    return P


def _conditional(affinities: Sparse) -> Sparse:
    """Return the affinities with each row scaled to sum to 1."""
    conditional = affinities.copy()
    conditional.data /= np.repeat(affinities.sum(axis=1), np.diff(affinities.indptr))
    return conditional


def _strongest_first(matrix: Sparse) -> Sparse:
    """Return the matrix with each row's entries stored in falling order of value."""
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    order = np.lexsort((-matrix.data, rows))
    return sparse.csr_array(
        (matrix.data[order], matrix.indices[order], matrix.indptr), matrix.shape
    )


def optimise(
    P: Sparse, start: Array, n_steps: int, exact: bool, seed: int, anchor: float = 0
) -> TSNEMap:
    """Return the map that `n_steps` of descent reach from the shape of `start`.

    `anchor` is how strongly the map is held to that shape.
    """
    n_rows, dims = start.shape
    shape = np.zeros((n_rows, max(dims, 2)), np.float32)
    jitter = np.random.default_rng(seed).normal(0, 0.01, start.shape)
    shape[:, :dims] = _rescale_init(start) + jitter
    points = shape * np.float32(_START_SIZE)
    shape_anchor = Anchor.of(shape, anchor) if anchor else None
    n_early = int(_EARLY_SHARE * n_steps)
    with progress.bar("Laying out", n_steps) as advance:
        _descend(KLGradient(P, points, exact), EARLY, n_early, shape_anchor, advance)
        # A broad kernel can draw the whole map into a line or a point. This lets it unfold.
        points += shape * np.float32(max(0.01 * points.std(), _START_SIZE))

        # The clusters have formed, so an order by place now stays useful.
        P, order = spatially_sorted(P, points)
        points = points[order]
        group_anchor = None
        if shape_anchor is not None:
            group_anchor = GroupAnchor(shape_anchor.of_rows(order), points, seed)
        gradient = KLGradient(P, points, exact)
        _descend(gradient, LATE, n_steps - n_early, group_anchor, advance)
    gradient.update()
    return TSNEMap(points[np.argsort(order)], gradient.Z, gradient.divergence())


def _descend(
    gradient: KLGradient,
    phase: Phase,
    n_steps: int,
    anchor: Anchor | GroupAnchor | None,
    advance: Callable[[int], None],
) -> None:
    descent = Descent(gradient, phase.momentum)
    for _ in range(n_steps):
        descent.step(phase.exaggeration, anchor)
        advance(1)
    gradient.points -= gradient.points.mean(axis=0)


def _rescale_init(start: Array) -> Array:
    """Return a start of about unit size, in which outliers do not squeeze the rest together."""
    start = start - np.median(start, axis=0)
    size = np.quantile(np.abs(start), 0.75, axis=0).max() or np.abs(start).max() or 1
    return (start / size).clip(-10, 10)
