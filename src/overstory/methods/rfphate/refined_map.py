"""RF-PHATE's map, with its detail sorted out by what the trees say of rows that they never saw.

Each row is drawn to two kinds of partner: rows in its out-of-bag leaves, as far as its vote backs
their predictions, and exemplars, rows of like prediction that the first map already shows well. No
row is drawn to those that picked it, since a row is picked for its own label.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.stats import mode

from overstory.forests.ensemble import NO_BAGS, Ensemble
from overstory.forests.fitted import class_positions
from overstory.forests.votes import Votes, VoteTable
from overstory.kernels.forest import ForestKernel
from overstory.kernels.leaf_mates import LeafMembers
from overstory.layouts.anchor import ShapeGauge
from overstory.layouts.map_neighbors import map_neighbors
from overstory.methods.rfphate import refinement
from overstory.methods.rfphate.exemplars import draw_exemplars
from overstory.methods.rfphate.modes import modes
from overstory.support.arrays import Array, Sparse
from overstory.tables.groups import groups_of
from overstory.tables.targets.base import Target

MOST_DIMENSIONS = 3
_NEIGHBORS = 10
_PLACING_MATES = 64
#: The share of a row's pull that goes to its exemplars, and not to its leaf-mates.
_EXEMPLAR_SHARE = 0.35
_LOOSEST_HOLD = 0.02
_ROWS_JUDGED = 10_000
#: A clear gain in accuracy or R² is over this, and over so many of its standard errors.
_LEAST_GAIN, _STANDARD_ERRORS = 0.005, 1.65
_LEAST_SHAPE = 0.87


@dataclass(frozen=True)
class RefinedMap:
    """The training rows' `points` and `predictions`, and the leaves that they are in."""

    points: Array
    predictions: Array
    members: LeafMembers
    vote_table: VoteTable

    def place(self, leaves: Array) -> Array:
        """Put each new row where its leaf-mates of like prediction are thickest."""
        order = leaves[:, 0].argsort()  # rows that are alike read the same leaves, from cache
        leaves = leaves[order]
        mates = self.members.draw(leaves, NO_BAGS, _PLACING_MATES)
        weights = self.vote_table.votes(leaves, NO_BAGS).likeness(self.predictions, mates)
        placed = np.empty((len(order), self.points.shape[1]), np.float32)
        placed[order] = modes(self.points, mates, weights)
        return placed


def refine_map(kernel: ForestKernel, points: Array, always: bool, seed: int) -> RefinedMap | None:
    """Return the refined form of a forest's map; unless `always`, only if it is clearly better."""
    leaves, in_bag = kernel.training_leaves()
    ensemble, labelled = kernel.ensemble(), kernel.target_.labelled
    vote_table, truth = VoteTable.of(ensemble), _truth(ensemble, kernel.target_)
    votes = vote_table.votes(leaves, in_bag)
    if ensemble.classes is None:
        vote_table = vote_table.scaled_to(votes.predictions[labelled], truth)
        votes = votes._replace(width=vote_table.width)

    start = refinement.as_start(points, seed)
    judge = _Judge(
        truth, ensemble.classes is not None, groups_of(kernel.target_.groups, labelled), seed
    )
    if not always:
        before, forest = judge.of_map(start[labelled]), judge.of(votes.predictions[labelled])
        # With a forest at chance there is nothing to show, whatever the map's neighbours say.
        if not (
            _is_clear(judge.of_guess() - forest, 3) and _is_clear(before - forest, _STANDARD_ERRORS)
        ):
            return None

    members = kernel.leaf_members()
    mates = members.draw(leaves, in_bag, int(np.clip(1_000_000 // len(leaves), 32, 96)))
    shown = _shown_well(start, votes)
    P = _partners(votes, mates, draw_exemplars(start, votes, shown, seed))
    refined = refinement.refine(P, start, _LOOSEST_HOLD + shown / shown.mean(), seed)
    if always or (
        _is_clear(before - judge.of_map(refined[labelled]), _STANDARD_ERRORS)
        and ShapeGauge(points, seed + 1)(refined) >= _LEAST_SHAPE
    ):
        return RefinedMap(refined, votes.predictions, members, vote_table)
    return None


def _truth(ensemble: Ensemble, target: Target) -> Array:
    """Return each labelled row's position among the ensemble's classes, or its scaled number."""
    if target.classes is None:
        return target.standardised()
    positions = class_positions(ensemble, target)
    # XGBoost knows classes only as 0, 1, 2, ..., which are usually the labels in sorted order.
    return target.values if (positions < 0).all() else positions[target.values]


def _shown_well(points: Array, votes: Votes) -> Array:
    """Return how far each row's vote backs the predictions of the rows around it on the map."""
    around = map_neighbors(points, np.arange(len(points)), min(_NEIGHBORS, len(points) - 1))
    broad = votes._replace(width=4 * votes.width)
    return broad.likeness(votes.predictions, around.astype(np.int32)).mean(axis=1)


def _partners(votes: Votes, mates: Array, exemplars: Array) -> Sparse:
    """Return P, in which every row has the same weight to give to its mates and its exemplars."""
    n_rows = len(mates)
    weights = votes.likeness(votes.predictions, mates)
    weights *= (1 - _EXEMPLAR_SHARE) / weights.sum(axis=1, keepdims=True)
    weights = (
        np.hstack(
            [weights, np.full(exemplars.shape, _EXEMPLAR_SHARE / exemplars.shape[1], np.float32)]
        )
        / n_rows
    )
    starts = np.arange(0, weights.size + 1, weights.shape[1], dtype=np.int32)
    return sparse.csr_array(
        (weights.ravel(), np.hstack([mates, exemplars]).ravel(), starts), (n_rows, n_rows)
    )


class _Judge:
    """Gives the losses of some labelled rows, whose mean is 1 less the accuracy or R²."""

    def __init__(self, truth: Array, classify: bool, groups: Array | None, seed: int) -> None:
        self.truth, self.classify, self.groups = truth, classify, groups
        self.rows = np.random.default_rng(seed).permutation(len(truth))[:_ROWS_JUDGED]

    def of(self, predictions: Array) -> Array:
        if (
            not self.classify and predictions.std() > 0
        ):  # a vote table's numbers have their own scale
            slope, intercept = np.polyfit(predictions.astype(float), self.truth, 1)
            predictions = intercept + max(slope, 0) * predictions
        return self._losses(predictions[self.rows])

    def of_guess(self) -> Array:
        return self._losses(self._pooled(self.truth[None]))

    def of_map(self, points: Array) -> Array:
        k = min(_NEIGHBORS, int(np.sqrt(len(points))))
        around = map_neighbors(points, self.rows, k, self.groups)
        return self._losses(self._pooled(self.truth[around]))

    def _pooled(self, values: Array) -> Array:
        return mode(values, axis=1).mode if self.classify else values.mean(axis=1)

    def _losses(self, guesses: Array) -> Array:
        misses = guesses - self.truth[self.rows]
        return (misses != 0) * 1.0 if self.classify else misses**2 / self.truth.var()


def _is_clear(gains: Array, standard_errors: float) -> bool:
    return gains.mean() > max(_LEAST_GAIN, standard_errors * gains.std() / np.sqrt(len(gains)))
