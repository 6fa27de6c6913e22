"""The scores by which maps of one table are compared, each with its margin of error."""

from dataclasses import dataclass

import numpy as np

from overstory.quality.ranks import order_kept_by_row
from overstory.reports import scores
from overstory.reports.margins import Estimate
from overstory.reports.neighbors_kept import Kept
from overstory.reports.score import Score
from overstory.support.arrays import Array, Matrix
from overstory.tables.targets.base import Target

HELD_OUT = "held_out_score"
TRAINING = "training_score"
AUC = "held_out_auc"
NEIGHBORS = "neighbors_kept"
DISTANCES = "distance_rank_correlation"
_ROWS_RANKED = 300


@dataclass(frozen=True)
class MapScores:
    """One map's `estimates`, by their columns' names in a comparison's table."""

    estimates: dict[str, Estimate]
    kept: Kept
    #: The whole of its score on the held-out rows, if there is a target.
    held_out: Score | None


def score_map(
    points: Array,
    numbers: Matrix,
    kept: Kept,
    target: Target | None,
    held_out: Array,
    groups: Array | None,
) -> MapScores:
    """Score a map of the table `numbers`. `held_out` masks the rows that it did not learn from."""
    estimates = {}
    held_out_score = None
    if target is not None:
        learnt = target.labelled & ~held_out
        guesses = scores.held_out_guesses(points, target, learnt, held_out)
        held_out_score = guesses.score(target)
        estimates[HELD_OUT] = _of_guesses(guesses)
        estimates[TRAINING] = _of_guesses(scores.training_guesses(points, target, learnt))
        if guesses.votes is not None and held_out_score.auc is not None:
            estimates[AUC] = _of_votes(guesses.votes, guesses.truth)
    rows = kept.averaged_rows
    estimates[NEIGHBORS] = Estimate.of_mean(kept.shares[rows], rows, groups)
    rows, correlations = order_kept_by_row(numbers, points, "euclidean", _ROWS_RANKED, -1)
    estimates[DISTANCES] = Estimate.of_mean(correlations, rows, groups)
    return MapScores(estimates, kept, held_out_score)


def _of_guesses(guesses: scores.Guesses) -> Estimate:
    def score(kept: Array) -> float:
        return guesses.truth.score_of(guesses.values[kept], guesses.positions[kept])

    return Estimate.of(score, guesses.positions, guesses.truth.groups)


def _of_votes(votes: scores.ClassVotes, truth: Target) -> Estimate:
    def score(kept: Array) -> float:
        auc = votes.auc(kept)
        return np.nan if auc is None else auc.mean

    return Estimate.of(score, votes.positions, truth.groups)


def format_figure(key: str, value: float, target: Target | None) -> str:
    """Return a score, a margin or a lead as a bare figure."""
    if np.isnan(value):
        return "unknown"
    if target is not None and key in (HELD_OUT, TRAINING):
        return target.format_score(value)
    return f"{value:.1%}" if key == NEIGHBORS else f"{value:.3f}"
