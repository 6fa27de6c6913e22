"""RF-PHATE's map, with its detail sorted out by what the trees say of rows that they never saw.

Each row is drawn to two kinds of partner: rows in its out-of-bag leaves, as far as its vote backs
their predictions, and exemplars, rows of like prediction that the first map already shows well. No
row is drawn to those that picked it, since a row is picked for its own label.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from overstory.forests.ensemble import NO_BAGS, Ensemble
from overstory.forests.votes import Votes, VoteTable
from overstory.kernels.forest import ForestKernel
from overstory.kernels.leaf_mates import LeafMembers
from overstory.layouts.anchor import ShapeGauge
from overstory.layouts.map_neighbors import map_neighbors
from overstory.methods.rfphate import refinement
from overstory.methods.rfphate.exemplars import draw_exemplars
from overstory.methods.rfphate.modes import modes
from overstory.store.records import stored
from overstory.store.shapes import Sizes, require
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


@stored("RefinedMap", "points predictions members", renamed={"ballot": "vote_table"})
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

    def check_against(self, sizes: Sizes) -> None:
        members = self.members
        table = self.vote_table
        sizes.array(self.points, "float32", "rows", "dims")
        sizes.array(self.predictions, "float32", "rows")
        sizes.positions(members.rows, "rows", "members")
        sizes.starts(members.starts, "members", sizes["leaves"] + 1)
        sizes.array(members.weights, "float32", "leaves" if members.weights.size else 0)
        sizes.sparse(table.leaf_values, "float", "leaves", "outputs")
        sizes.array(table.baseline, "float", "outputs")
        require(
            sizes["dims"] <= 3 and sizes["members"] and sizes["outputs"], "its axes or its leaves"
        )
        require((members.weights >= 0).all() and 0 < table.width < np.inf, "a weight")


def refine_map(kernel: ForestKernel, points: Array, always: bool, seed: int) -> RefinedMap | None:
    """Return the refined form of a forest's map; unless `always`, only if it is clearly better."""
    leaves, in_bag = kernel.training_leaves()
    ensemble, labelled = kernel.ensemble(), kernel.target_.labelled
    vote_table, truth = VoteTable.of(ensemble), kernel.fitted_.objective.scaled_truth(ensemble)
    votes = vote_table.votes(leaves, in_bag)
    if not ensemble.classifies:
        vote_table = vote_table.scaled_to(votes.predictions[labelled], truth)
        votes = votes._replace(width=vote_table.width)

    start = refinement.as_start(points, seed)
    judge = _Judge(
        kernel.target_.with_values(truth), groups_of(kernel.target_.groups, labelled), seed
    )
    if not always:
        before, forest = (
            judge.of_map(start[labelled]),
            judge.of(_on_scale_of(truth, votes.predictions[labelled], ensemble)),
        )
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


def _on_scale_of(truth: Array, predictions: Array, ensemble: Ensemble) -> Array:
    """A vote table's numbers have a scale of their own, so a line is fitted to the truth."""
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

    def of(self, predictions: Array) -> Array:
        return self._losses(predictions[self.rows])

    def of_guess(self) -> Array:
        return self._losses(self.target.pool(self.target.values[None]))

    def of_map(self, points: Array) -> Array:
        k = min(_NEIGHBORS, int(np.sqrt(len(points))))
        neighbors = map_neighbors(points, self.rows, k, self.groups)
        return self._losses(self.target.pool(self.target.values[neighbors]))

    def _losses(self, guesses: Array) -> Array:
        return self.target.losses(guesses, self.target.values[self.rows])


def _is_clear(gains: Array, standard_errors: float) -> bool:
    return gains.mean() > max(_LEAST_GAIN, standard_errors * gains.std() / np.sqrt(len(gains)))
