"""Scores against a target, and the words for them."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from overstory.forests.auc import AUC
from overstory.layouts.map_neighbors import map_neighbors
from overstory.quality.preservation import cross_validated, nearest
from overstory.support.arrays import Array, from_cells
from overstory.tables.groups import groups_of
from overstory.tables.sampling import subsample_rows
from overstory.tables.targets.base import Target

ROWS_SCORED = 20_000
VOTERS = 5
_ROWS_RANKED = 5000


def settings_in_words(settings: dict[str, Any]) -> str:
    def value_in_words(value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return f"{value:.3g}" if isinstance(value, float) else str(value)

    return ", ".join(f"{name} {value_in_words(value)}" for name, value in settings.items())


def _among_themselves(points: Array, target: Target, rows: Array, k: int) -> float:
    """Score the labelled `rows`, a mask, by a vote of `k` others from outside their group.

    `points` holds only those rows.
    """
    groups = groups_of(target.groups, rows)
    scored = target.rescaled().of_rows(rows)
    folds = cross_validated(points, scored, k, ROWS_SCORED, 0, groups)
    positions, guesses = map(np.concatenate, zip(*folds, strict=True))
    return scored.score_of(guesses, positions)


def map_score(
    points: Array, target: Target, rows: Array
) -> tuple[dict[str, float], tuple[str, str]]:
    """Return how well neighbours among `rows` tell a row's target, and a line that says so."""
    points = points[rows]
    k = min(10, int(np.sqrt(len(points))))
    scores = {"map_score": _among_themselves(points, target, rows, k)}
    if target.is_uneven:
        values = target.values[rows[target.labelled]]
        sample = _auc_sample(values, target)
        groups = groups_of(target.groups, rows)
        neighbors = map_neighbors(points, sample, _auc_voters(len(points)), groups)
        if auc := _auc(values[neighbors], values[sample], target):
            scores["map_auc"] = auc.mean
    in_words = target.score_in_words(scores["map_score"], scores.get("map_auc"))
    return scores, ("On the map", f"neighbours tell the target with {in_words}")


def held_out_auc(points: Array, target: Target, learnt: Array, held_out: Array) -> AUC | None:
    """Return how well their learnt neighbours rank held-out rows, if some class is rare."""
    learnt_values = target.values[learnt[target.labelled]]
    truth = target.values[held_out[target.labelled]]
    return auc_of_placed(points[learnt], learnt_values, points[held_out], truth, target)


def auc_of_placed(
    points: Array, values: Array, placed: Array, truth: Array, target: Target
) -> AUC | None:
    """As `held_out_auc`, for known `points` and their `values`, and `placed` ones and theirs."""
    if not target.is_uneven or not len(truth):
        return None
    sample = _auc_sample(truth, target)
    ranks = np.arange(_auc_voters(len(points))) + 1
    _, neighbors = KDTree(points).query(placed[sample], ranks)
    return _auc(values[neighbors], truth[sample], target)


def _auc_voters(n_rows: int) -> int:
    """A rare class needs many neighbours, or most of its rows would have none of their own."""
    return min(int(np.sqrt(n_rows)), 50)


def _auc_sample(values: Array, target: Target) -> Array:
    return subsample_rows(len(values), _ROWS_RANKED, target.with_values(values))


def _auc(neighbor_classes: Array, truth: Array, target: Target) -> AUC | None:
    votes = from_cells(neighbor_classes, np.ones(neighbor_classes.shape), target.n_strata).toarray()
    return AUC.of(votes, truth, len(target.values) / target.n_units)


def training_score(points: Array, target: Target, learnt: Array) -> float:
    """Return the accuracy or R² with which the rows in the mask `learnt` predict each other."""
    return _among_themselves(points[learnt], target, learnt, VOTERS)


def held_out_score(points: Array, target: Target, learnt: Array, held_out: Array) -> float:
    """Return how well the `learnt` rows predict those `held_out`. Both mask labelled rows."""
    target = target.rescaled()
    sample = subsample_rows(int(held_out.sum()), ROWS_SCORED)
    voters = nearest(points[learnt], points[held_out][sample], VOTERS)
    guesses = target.guess_from(np.flatnonzero(learnt[target.labelled])[voters])
    return target.score_of(guesses, np.flatnonzero(held_out[target.labelled])[sample])


def groups_in_words(groups: Array) -> str:
    sizes = np.bincount(groups)
    return (
        f"{sizes[sizes > 1].sum():,} rows share a subject with another, or are exact copies; "
        "no score judges a row by its own group"
    )
