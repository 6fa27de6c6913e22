"""Refine RF-PHATE's map by what the trees say of rows that they never saw.

t-SNE's forces draw each row to its `partners`, which sorts out the map's detail, while an anchor
keeps its large shape.
"""

from dataclasses import replace

import numpy as np

from overstory.forests.ensemble import Ensemble
from overstory.forests.votes import VoteTable
from overstory.kernels.forest import ForestKernel
from overstory.layouts.anchor import Anchor, ShapeGauge
from overstory.layouts.descent import Descent, spatially_sorted
from overstory.layouts.gradient import KLGradient
from overstory.layouts.map_neighbors import map_neighbors
from overstory.methods.rfphate.partners import (
    NEIGHBORS,
    draw_exemplars,
    partner_weights,
    shown_well,
)
from overstory.methods.rfphate.refined_map import RefinedMap
from overstory.runtime import progress
from overstory.support.arrays import Array, Sparse
from overstory.tables.groups import groups_of
from overstory.tables.targets.base import Target

#: The rank correlation of distances with the first map, for which the anchor's strength is steered.
_SHAPE = 0.915
#: A refined map whose correlation ends below this is not kept.
_LEAST_SHAPE = 0.87
#: The median distance between rows at the start. The forces act over a distance of about 1.
_START_SIZE = 10.0
#: Steps, and their exaggeration. The second, under 1, lets groups fill out and closes the cracks
#: that t-SNE opens in a continuum.
_PHASES = ((36, 1.0), (36, 0.7))

#: The anchor's strength at the start, and its bounds.
_FIRST_STRENGTH = 0.003
_WEAKEST, _STRONGEST = 0.001, 0.3
#: The logarithm of the strength follows the shortfall in shape, and the sum of those so far.
_PROPORTIONAL_GAIN = 15.0
_INTEGRAL_GAIN = 6.0
_STEER_EVERY = 3
#: How firmly the anchor holds a row that the first map shows badly.
_LOOSEST_HOLD = 0.02

_ROWS_JUDGED = 10_000
#: A clear gain in accuracy or R² is over this, and over so many of its standard errors.
_LEAST_GAIN = 0.005
_STANDARD_ERRORS = 1.65


def refine_map(kernel: ForestKernel, points: Array, always: bool, seed: int) -> RefinedMap | None:
    """Return the refined form of a forest's map; unless `always`, only if it is clearly better."""
    leaves, in_bag = kernel.training_leaves()
    ensemble = kernel.ensemble()
    target = kernel.target_
    labelled = target.labelled
    vote_table = VoteTable.of(ensemble)
    truth = kernel.fitted_.objective.scaled_truth(ensemble)
    votes = vote_table.votes(leaves, in_bag)
    if not ensemble.classifies:
        vote_table = vote_table.scaled_to(votes.predictions[labelled], truth)
        votes = votes._replace(width=vote_table.width)

    start = _as_start(points, seed)
    judge = _Judge(target.with_values(truth), groups_of(target.groups, labelled), seed)
    if not always:
        start_losses = judge.of_map(start[labelled])
        predictions = _on_scale_of(truth, votes.predictions[labelled], ensemble)
        forest_losses = judge.of_predictions(predictions)
        # With a forest at chance there is nothing to show, whatever the map's neighbours say.
        if not _is_clear(judge.of_chance() - forest_losses, 3):
            return None
        if not _is_clear(start_losses - forest_losses, _STANDARD_ERRORS):
            return None

    members = kernel.leaf_members()
    n_mates = int(np.clip(1_000_000 // len(leaves), 32, 96))
    mates = members.draw(leaves, in_bag, n_mates)
    shown = shown_well(start, votes)
    P = partner_weights(votes, mates, draw_exemplars(start, votes, shown, seed))
    refined = _descend(P, start, _LOOSEST_HOLD + shown / shown.mean(), seed)
    if not always:
        gains = start_losses - judge.of_map(refined[labelled])
        if not _is_clear(gains, _STANDARD_ERRORS):
            return None
        keeps_shape = ShapeGauge(points, seed + 1)(refined) >= _LEAST_SHAPE
        if not keeps_shape:
            return None
    return RefinedMap(refined, votes.predictions, members, vote_table)


def _as_start(points: Array, seed: int) -> Array:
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


def _descend(P: Sparse, start: Array, holds: Array, seed: int) -> Array:
    """Return the map that descent reaches. Row i is drawn to those in its row of P alone.

    `holds` is how firmly each row is held to its start.
    """
    n_rows, dims = start.shape
    points = np.zeros((n_rows, max(dims, 2)), np.float32)
    points[:, :dims] = start
    P, order = spatially_sorted(P, points)
    points = points[order]
    anchor = Anchor.of(points, _FIRST_STRENGTH, holds[order])
    gauge = ShapeGauge(points, seed)
    descent = Descent(KLGradient(P, points, exact=False), momentum=0.8, rate=1.5)
    settled = _FIRST_STRENGTH
    schedule = [exaggeration for n_steps, exaggeration in _PHASES for _ in range(n_steps)]
    with progress.bar("Refining", len(schedule)) as advance:
        for step, exaggeration in enumerate(schedule, 1):
            if step % _STEER_EVERY == 0:
                shortfall = _SHAPE - gauge(points)
                settled = np.clip(
                    settled * np.exp(_INTEGRAL_GAIN * shortfall), _WEAKEST, _STRONGEST
                )
                strength = min(settled * np.exp(_PROPORTIONAL_GAIN * shortfall), _STRONGEST)
                anchor = replace(anchor, strength=float(strength))
            descent.step(exaggeration, anchor)
            advance(1)
    return np.ascontiguousarray((points - points.mean(axis=0))[np.argsort(order), :dims])


def _on_scale_of(truth: Array, predictions: Array, ensemble: Ensemble) -> Array:
    """Return predictions on the truth's scale, by a fitted line. A vote table has its own scale."""
    if ensemble.classifies or predictions.std() == 0:
        return predictions
    slope, intercept = np.polyfit(predictions.astype(float), truth, 1)
    return intercept + max(slope, 0) * predictions


class _Judge:
    """Gives the losses of a sample of the labelled rows, for several ways to guess their labels."""

    def __init__(self, target: Target, groups: Array | None, seed: int) -> None:
        self.target = target
        self.groups = groups
        self.rows = np.random.default_rng(seed).permutation(len(target.values))[:_ROWS_JUDGED]

    def of_predictions(self, predictions: Array) -> Array:
        return self._losses(predictions[self.rows])

    def of_chance(self) -> Array:
        return self._losses(self.target.pool(self.target.values[None]))

    def of_map(self, points: Array) -> Array:
        k = min(NEIGHBORS, int(np.sqrt(len(points))))
        neighbors = map_neighbors(points, self.rows, k, self.groups)
        return self._losses(self.target.pool(self.target.values[neighbors]))

    def _losses(self, guesses: Array) -> Array:
        return self.target.losses(guesses, self.target.values[self.rows])


def _is_clear(gains: Array, standard_errors: float) -> bool:
    """Tell whether the mean of the rows' gains is too large to be noise."""
    return gains.mean() > max(_LEAST_GAIN, standard_errors * gains.std() / np.sqrt(len(gains)))
