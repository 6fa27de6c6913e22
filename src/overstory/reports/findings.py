"""Scores against a target, and the words for them."""

from typing import Any

import numpy as np

from overstory.arrays import Array
from overstory.forests.defaults import labels_to_learn
from overstory.quality.preservation import cross_validated_error, vote
from overstory.tables.groups import groups_of
from overstory.tables.sampling import subsample_rows
from overstory.tables.target import Target

ROWS_SCORED = 20_000
VOTERS = 5


def score_in_words(score: float, target: Target) -> str:
    if target.classes is None:
        return f"R² {score:.3f}, where chance is 0"
    return f"accuracy {score:.1%}, where chance is {target.chance:.1%}"


def settings_in_words(settings: dict[str, Any]) -> str:
    def said(value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return f"{value:.3g}" if isinstance(value, float) else str(value)

    return ", ".join(f"{name} {said(value)}" for name, value in settings.items())


def _values(target: Target) -> Array:
    return labels_to_learn(target) if target.classes is None else target.values


def _among_themselves(points: Array, target: Target, rows: Array, k: int) -> float:
    """`points` are those of the labelled `rows`, a mask. No row is judged by its own group."""
    values, classify = _values(target)[rows[target.labelled]], target.classes is not None
    groups = groups_of(target.groups, rows)
    error = cross_validated_error(points, values, classify, k, ROWS_SCORED, 0, groups)
    return float(1 - error if classify else 1 - error**2 / values.var())


def map_score(points: Array, target: Target, rows: Array) -> tuple[float, tuple[str, str]]:
    """Return how well ten neighbours among `rows` tell a row's target, and a line that says so."""
    score = _among_themselves(points[rows], target, rows, min(10, int(np.sqrt(rows.sum()))))
    return score, ("On the map", f"neighbours tell the target with {score_in_words(score, target)}")


def training_score(points: Array, target: Target, learnt: Array) -> float:
    """Return the accuracy or R² of a vote of the rows in the mask `learnt`, on their own kind."""
    return _among_themselves(points[learnt], target, learnt, VOTERS)


def held_out_score(points: Array, target: Target, learnt: Array, held: Array) -> float:
    """Return the same on the rows in the mask `held`. Both masks hold only labelled rows."""
    classify, values = target.classes is not None, _values(target)
    asked = subsample_rows(int(held.sum()), ROWS_SCORED)
    known, truth = values[learnt[target.labelled]], values[held[target.labelled]][asked]
    misses = vote(points[learnt], known, points[held][asked], VOTERS, classify) - truth
    return float(np.mean(misses == 0) if classify else 1 - np.mean(misses**2) / values.var())


def groups_in_words(groups: Array) -> str:
    sizes = np.bincount(groups)
    return (
        f"{sizes[sizes > 1].sum():,} rows share a subject with another, or are exact copies; "
        "no score judges a row by its own group"
    )
