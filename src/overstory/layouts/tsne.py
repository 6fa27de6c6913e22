"""Minimise t-SNE's divergence (van der Maaten and Hinton 2008) by gradient descent."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from overstory.layouts import placing
from overstory.layouts.anchor import Anchor, GroupAnchor
from overstory.layouts.descent import Descent, spatially_sorted
from overstory.layouts.gradient import KLGradient
from overstory.layouts.mesh import Mesh
from overstory.runtime import parallel, progress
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
#: The mesh for placing is computed only once, so it may be this many times as large as a step's.
MESH_ALLOWANCE = 20


@stored("TSNEMap", "points Z divergence on_mesh")
@dataclass(frozen=True)
class TSNEMap:
    """`points` has at least two columns; for a map of one axis the second is 0.

    With `on_mesh`, the push on a new row is read from a mesh, and otherwise from a tree.
    """

    points: Array
    Z: float
    divergence: float
    on_mesh: bool = False

    def place(self, affinities: Sparse) -> Array:
        """Return coordinates for new rows, given their affinities to the map's."""
        if self.on_mesh:
            return placing.place_by_mesh(affinities, self.points, self._mesh, self.Z)
        return placing.place_by_tree(_conditional(affinities), self.points, self.Z)

    @cached_property
    def _mesh(self) -> Mesh:
        return Mesh.over(self.points, placing.REACH)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_mesh"}


def joint_probabilities(affinities: Sparse) -> Sparse:
    """Return P: each row's chances of picking the others, made symmetric and summing to 1."""
    conditional = _conditional(affinities)
    picked = conditional.T.tocsr()
    blocks = parallel.over_blocks(
        lambda rows: conditional[rows] + picked[rows], picked.shape[0], 8192
    )
    P = sparse.vstack(blocks, format="csr")
    P.data /= P.data.sum(dtype=float) or 1
    return P


def _conditional(affinities: Sparse) -> Sparse:
    """Return the affinities with each row scaled to sum to 1."""
    shares = affinities.data / np.repeat(affinities.sum(axis=1), np.diff(affinities.indptr))
    return sparse.csr_array((shares, affinities.indices, affinities.indptr), affinities.shape)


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
    on_mesh = not exact and dims == 2 and Mesh.suits(points, MESH_ALLOWANCE)
    return TSNEMap(points[np.argsort(order)], gradient.Z, gradient.divergence(), on_mesh)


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
