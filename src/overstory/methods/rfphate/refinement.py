"""Sort out the detail of a map by t-SNE's forces, while an anchor keeps its large shape."""

from dataclasses import replace

import numpy as np

from overstory.layouts.anchor import Anchor, ShapeGauge
from overstory.layouts.descent import Descent, spatially_sorted
from overstory.layouts.gradient import KLGradient
from overstory.runtime import progress
from overstory.support.arrays import Array, Sparse

#: The rank correlation of distances with the first map, for which the anchor's strength is steered.
SHAPE = 0.915
#: The median distance between rows at the start. The forces act over a distance of about 1.
_START_SIZE = 10.0
#: Steps, and their exaggeration. The second, under 1, lets groups fill out and closes the cracks
#: that t-SNE opens in a continuum.
_PHASES = ((36, 1.0), (36, 0.7))
_WEAKEST, _FIRST, _STRONGEST = 0.001, 0.003, 0.3
#: The logarithm of the strength follows the shortfall in shape, and the sum of those so far.
_PROPORTIONAL, _INTEGRAL = 15.0, 6.0
_STEER_EVERY = 3


def as_start(points: Array, seed: int) -> Array:
    """Return a map at the size from which it is refined, with its equal points parted."""
    points = points - np.median(points, axis=0)
    points = points / (np.abs(points).max() or 1)
    # Long, thin arms would leave the middle no room. Drawing them in barely changes the shape.
    radii = np.linalg.norm(points, axis=1, keepdims=True)
    beyond = np.maximum(radii / max(np.quantile(radii, 0.8), 0.01), 1)
    points *= (1 + np.log(beyond)) / beyond
    distances = ShapeGauge(points, seed).distances(points)
    # Where most rows are piled up, the others must not start out of reach.
    size = max(np.median(distances), np.quantile(distances, 0.95) / 20) or 1
    jitter = np.random.default_rng(seed).normal(0, 0.01, points.shape)
    return (points * (_START_SIZE / size) + jitter).astype(np.float32)


def refine(P: Sparse, start: Array, holds: Array, seed: int) -> Array:
    """Return the map that descent reaches. Row i is drawn to those in its row of P alone.

    `holds` is how firmly each row is held to its start.
    """
    n_rows, dims = start.shape
    points = np.zeros((n_rows, max(dims, 2)), np.float32)
    points[:, :dims] = start
    P, order = spatially_sorted(P, points)
    points = points[order]
    anchor, gauge = Anchor.of(points, _FIRST, holds[order]), ShapeGauge(points, seed)
    descent, settled = Descent(KLGradient(P, points, exact=False), momentum=0.8, rate=1.5), _FIRST
    schedule = [exaggeration for n_steps, exaggeration in _PHASES for _ in range(n_steps)]
    with progress.bar("Refining", len(schedule)) as advance:
        for step, exaggeration in enumerate(schedule, 1):
            if step % _STEER_EVERY == 0:
                shortfall = SHAPE - gauge(points)
                settled = np.clip(settled * np.exp(_INTEGRAL * shortfall), _WEAKEST, _STRONGEST)
                strength = min(settled * np.exp(_PROPORTIONAL * shortfall), _STRONGEST)
                anchor = replace(anchor, strength=float(strength))
            descent.step(exaggeration, anchor)
            advance(1)
    return np.ascontiguousarray((points - points.mean(axis=0))[np.argsort(order), :dims])
