"""Scores against a target, and the words for them."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from overstory.forests.auc import AUC
from overstory.layouts.map_neighbors import map_neighbors
from overstory.quality.preservation import cross_validated_error, vote
from overstory.support.arrays import Array, from_cells
from overstory.tables.groups import groups_of
from overstory.tables.sampling import subsample_rows
from overstory.tables.targets.base import Target

ROWS_SCORED = 20_000
VOTERS = 5
_ROWS_RANKED = 5000


def settings_in_words(settings: dict[str, Any]) -> str:
    def said(value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return f"{value:.3g}" if isinstance(value, float) else str(value)

    return ", ".join(f"{name} {said(value)}" for name, value in settings.items())


def _among_themselves(points: Array, target: Target, rows: Array, k: int) -> float:
    """`points` are those of the labelled `rows`, a mask. No row is judged by its own group."""
    groups = groups_of(target.groups, rows)
    scored = target.rescaled().of_rows(rows)
    return scored.score_of_error(cross_validated_error(points, scored, k, ROWS_SCORED, 0, groups))


def map_score(
    points: Array, target: Target, rows: Array
) -> tuple[dict[str, float], tuple[str, str]]:
    """Return how well neighbours among `rows` tell a row's target, and a line that says so."""
    points = points[rows]
    scores = {
        "map_score": _among_themselves(points, target, rows, min(10, int(np.sqrt(len(points)))))
    }
    if target.is_uneven:
        values = target.values[rows[target.labelled]]
        asked = _asked(values, target)
        around = map_neighbors(points, asked, _rankers(len(points)), groups_of(target.groups, rows))
        if auc := _auc(values[around], values[asked], target):
            scores["map_auc"] = auc.mean
    in_words = target.score_in_words(scores["map_score"], scores.get("map_auc"))
    return scores, ("On the map", f"neighbours tell the target with {in_words}")


def held_out_auc(points: Array, target: Target, learnt: Array, held: Array) -> AUC | None:
    """Return how well their learnt neighbours rank held-out rows, if some class is rare."""
    known, truth = (target.values[mask[target.labelled]] for mask in (learnt, held))
    return auc_of_placed(points[learnt], known, points[held], truth, target)


def auc_of_placed(
    points: Array, values: Array, placed: Array, truth: Array, target: Target
) -> AUC | None:
    if not target.is_uneven or not len(truth):
        return None
    asked, ranks = _asked(truth, target), np.arange(_rankers(len(points))) + 1
    return _auc(values[KDTree(points).query(placed[asked], ranks)[1]], truth[asked], target)


def _rankers(n_rows: int) -> int:
    """A rare class needs many neighbours, or most of its rows would have none of their own."""
    return min(int(np.sqrt(n_rows)), 50)


def _asked(values: Array, target: Target) -> Array:
    return subsample_rows(len(values), _ROWS_RANKED, target.with_values(values))


def _auc(around: Array, truth: Array, target: Target) -> AUC | None:
    votes = from_cells(around, np.ones(around.shape), target.n_strata).toarray()
    return AUC.of(votes, truth, len(target.values) / target.n_units)


def training_score(points: Array, target: Target, learnt: Array) -> float:
    """Return the accuracy or R² of a vote of the rows in the mask `learnt`, on their own kind."""
    return _among_themselves(points[learnt], target, learnt, VOTERS)


def held_out_score(points: Array, target: Target, learnt: Array, held: Array) -> float:
    """Return the same on the rows in the mask `held`. Both masks hold only labelled rows."""
    target = target.rescaled()
    values = target.values
    asked = subsample_rows(int(held.sum()), ROWS_SCORED)
    known, truth = values[learnt[target.labelled]], values[held[target.labelled]][asked]
    return target.score(vote(points[learnt], known, points[held][asked], VOTERS, target), truth)


def groups_in_words(groups: Array) -> str:
    sizes = np.bincount(groups)
    return (
        f"{sizes[sizes > 1].sum():,} rows share a subject with another, or are exact copies; "
        "no score judges a row by its own group"
    )
