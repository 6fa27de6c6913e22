"""Gradient descent on t-SNE's forces, a step at a time."""

import numpy as np

from overstory.arrays import Array, Sparse
from overstory.layouts.anchor import Anchor
from overstory.layouts.forces import Forces
from overstory.layouts.tree import Tree
from overstory.parallel import compiled

_LONGEST_STEP = 5.0
_RENEW_EVERY = 6


class Descent:
    """Moves a field's points in place, at `rate` times n / exaggeration (Belkina et al. 2019)."""

    def __init__(self, field: Forces, momentum: float, rate: float = 1.0) -> None:
        self.field, self.momentum, self.rate = field, momentum, rate
        self._velocity = np.zeros(field.points.size, np.float32)
        self._gains = np.ones(field.points.size, np.float32)
        self._n_steps = 0

    def step(self, exaggeration: float, anchor: Anchor | None) -> None:
        field, points = self.field, self.field.points
        field.update(renew=self._n_steps % _RENEW_EVERY == 0)
        self._n_steps += 1
        if anchor is not None:
            anchor.add_pull(points, field.pull)
        rate = self.rate * len(points)
        _descend(
            field.pull.ravel(),
            field.push.ravel(),
            rate,
            rate / exaggeration / field.Z,
            self.momentum,
            self._velocity,
            self._gains,
            points.ravel(),
        )


def by_place(P: Sparse, points: Array) -> tuple[Sparse, Array]:
    """Return P renumbered by place, which puts partners close in memory, and the new order."""
    order = Tree.over(points).order
    P = P[order]
    P.indices = np.argsort(order)[P.indices].astype(P.indices.dtype)
    return P, order


@compiled
def _descend(
    pull: Array,
    push: Array,
    pull_rate: float,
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
