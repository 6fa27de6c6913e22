"""Gradient descent on t-SNE's forces, a step at a time."""

import numpy as np

from overstory.layouts.anchor import Anchor, GroupAnchor
from overstory.layouts.barnes_hut import Tree
from overstory.layouts.gradient import KLGradient
from overstory.runtime.parallel import compiled
from overstory.support.arrays import Array, Sparse

_LONGEST_STEP = 5.0
#: The steps between two renewals of the tree's order and of the weak entries' pull.
_RENEW_EVERY = 6


class Descent:
    """Moves a map's points in place, at `rate` times n / exaggeration (Belkina et al. 2019)."""

    def __init__(self, gradient: KLGradient, momentum: float, rate: float = 1.0) -> None:
        self.gradient = gradient
        self.momentum = momentum
        self.rate = rate
        self._velocity = np.zeros(gradient.points.size, np.float32)
        self._gains = np.ones(gradient.points.size, np.float32)
        self._n_steps = 0

    def step(self, exaggeration: float, anchor: Anchor | GroupAnchor | None) -> None:
        gradient = self.gradient
        points = self.gradient.points
        gradient.update(renew=self._n_steps % _RENEW_EVERY == 0)
        self._n_steps += 1
        if anchor is not None:
            anchor.add_pull(points, gradient.attraction)
        rate = self.rate * len(points)
        _descend(
            gradient.attraction.ravel(),
            gradient.repulsion.ravel(),
            rate,
            rate / exaggeration / gradient.Z,
            self.momentum,
            self._velocity,
            self._gains,
            points.ravel(),
        )


def spatially_sorted(P: Sparse, points: Array) -> tuple[Sparse, Array]:
    """Return P renumbered by place, which puts partners close in memory, and the new order."""
    order = Tree.over(points).order
    P = P[order]
    P.indices = np.argsort(order).astype(P.indices.dtype).take(P.indices)
    return P, order


@compiled
def _descend(
    attraction: Array,
    repulsion: Array,
    attraction_rate: float,
    repulsion_rate: float,
    momentum: float,
    velocity: Array,
    gains: Array,
    points: Array,
) -> None:
    """Take one step, with gains that grow while a coordinate keeps its direction (Jacobs 1988)."""
    longest = np.float32(_LONGEST_STEP)
    for at in range(len(points)):
        push = np.float32(repulsion_rate) * repulsion[at]
        pull = np.float32(attraction_rate) * attraction[at]
        force = push - pull
        if force * velocity[at] > 0:
            gain = gains[at] + np.float32(0.2)
        else:
            gain = gains[at] * np.float32(0.8) + np.float32(0.01)
        speed = min(max(np.float32(momentum) * velocity[at] + gain * force, -longest), longest)
        gains[at] = gain
        velocity[at] = speed
        points[at] += speed
