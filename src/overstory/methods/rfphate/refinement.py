"""Refine RF-PHATE's map by what the trees say of rows that they never saw.

t-SNE's forces draw each row to its `partners`, which sorts out the map's detail, while an anchor
keeps its large shape.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from overstory.forests.ensemble import Ensemble
from overstory.forests.fitted import FittedForest
from overstory.forests.votes import Votes, VoteTable
from overstory.kernels.forest import ForestKernel
from overstory.layouts.anchor import Anchor, ShapeGauge
from overstory.layouts.descent import Descent, spatially_sorted
from overstory.layouts.gradient import KLGradient
from overstory.methods.rfphate.judge import Judge
from overstory.methods.rfphate.partners import (
    draw_exemplars,
    partner_weights,
    rows_around,
    shown_well,
)
from overstory.methods.rfphate.refined_map import Guide, RefinedMap
from overstory.methods.rfphate.start import as_start, gathered
from overstory.runtime import progress
from overstory.support.arrays import Array, Sparse
from overstory.tables.targets.easing import Easing
from overstory.tables.targets.numeric import NumericTarget

#: The rank correlation of distances with the first map, for which the anchor's strength is steered.
_SHAPE = 0.915
#: A refined map whose correlation ends below this is not kept.
_LEAST_SHAPE = 0.87
#: A map of gathered classes starts larger and with shorter arms, since its middle needs the room.
_GATHERED_SIZE = 2.0
_GATHERED_ARMS = 0.5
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


class _Evidence(NamedTuple):
    """What one target's forest says of the training rows, out of bag."""

    guide: Guide
    votes: Votes
    judge: Judge


def refine_map(kernel: ForestKernel, points: Array, always: bool, seed: int) -> RefinedMap | None:
    """Return the refined form of a forest's map; unless `always`, only if that is called for."""
    leaves, in_bag = kernel.training_leaves()
    parts = zip(kernel.forests, kernel.by_forest(leaves, in_bag), strict=True)
    targets = [_evidence_of(at, forest, *part, seed) for at, (forest, part) in enumerate(parts)]
    # With a forest at chance there is nothing to show, whatever the map's neighbours say.
    learnt = [target for target in targets if target.judge.beats_chance()]
    if not learnt and not always:
        return None
    guides, votes, judges = zip(*(learnt or targets), strict=True)
    start = as_start(points, seed)
    if not always:
        before = [judge.guesses_on(start) for judge in judges]
        if not any(map(Judge.falls_short, judges, before)):
            return None
    around = rows_around(start)
    centres = gathered(points, around, votes) if learnt else None
    if centres is not None:
        start = _GATHERED_SIZE * as_start(centres, seed, _GATHERED_ARMS)
        around = rows_around(start)

    members = kernel.leaf_members()
    n_mates = int(np.clip(1_000_000 // len(leaves), 32, 96)) * min(len(guides), 3)
    mates = members.draw(leaves, in_bag, n_mates)
    shown = shown_well(around, votes)
    exemplars = [draw_exemplars(start, vote, shown, seed + at) for at, vote in enumerate(votes)]
    P = partner_weights(votes, mates, np.hstack(exemplars))
    refined = _descend(P, start, _LOOSEST_HOLD + shown / shown.mean(), seed)
    if not always:
        after = [judge.guesses_on(refined) for judge in judges]
        if sum(map(Judge.gain, judges, after, before)) < 0 and any(
            map(Judge.is_worse, judges, after, before)
        ):
            return None
        # A heap of classes is never the better map, whatever its shape.
        if centres is None and ShapeGauge(points, seed + 1)(refined) < _LEAST_SHAPE:
            return None
    return RefinedMap(refined, None, members, None, guides)


def _evidence_of(
    position: int, forest: FittedForest, leaves: Array, in_bag: Array, seed: int
) -> _Evidence:
    """Return what the forest at a position in the kernel says, given its own leaves and bags."""
    labelled = forest.target.labelled
    ensemble, truth = _on_one_scale(forest)
    vote_table = VoteTable.of(ensemble)
    votes = vote_table.votes(leaves, in_bag)
    predictions = votes.predictions[labelled]
    labels = np.full(len(labelled), np.nan, np.float32)
    labels[labelled] = truth
    if not ensemble.classifies:
        vote_table = vote_table.scaled_to(predictions, truth)
        votes = votes._replace(width=vote_table.width)
        # A vote table has its own scale, which a fitted line relates to the truth's.
        slope = np.polyfit(predictions.astype(float), truth, 1)[0] if predictions.std() else 0
        centre = predictions.mean(dtype=float)
        labels[labelled] = centre + (truth - truth.mean()) / slope if slope > 0 else centre
        predictions = truth.mean() + max(slope, 0) * (predictions - centre)
    guide = Guide(position, vote_table, votes.predictions, labels, forest.target.row_weights())
    return _Evidence(guide, votes, Judge(forest.target, truth, predictions, seed))


def _on_one_scale(forest: FittedForest) -> tuple[Ensemble, Array]:
    """Return the trees and the labels, such that a straight line relates a number's two scales."""
    ensemble, target = forest.ensemble, forest.target
    if not isinstance(target, NumericTarget) or target.easing.knee is None:
        return ensemble, forest.objective.scaled_truth(ensemble)
    if ensemble.boosted:  # Its leaves are not predictions, so they cannot be eased one by one.
        tamed = target.easing.tamed(target.values)
        return ensemble, replace(target, values=tamed, easing=Easing()).rescaled().values
    predictions = ensemble.baseline + len(ensemble.flat.roots) * ensemble.leaf_values
    eased = replace(ensemble, leaf_values=target.easing(predictions))
    return eased, forest.objective.scaled_truth(ensemble)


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
