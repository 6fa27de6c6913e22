"""Scores against a target, and the words for them."""

from collections.abc import Collection
from typing import Any

import numpy as np

from overstory.arrays import Array
from overstory.errors import warn
from overstory.forests.grow import labels_to_learn
from overstory.quality.leaks import gives_away
from overstory.quality.preservation import cross_validated_error, vote
from overstory.tables.frames import Columns
from overstory.tables.sampling import fair_sample
from overstory.tables.schema import DeferringSchema, Schema
from overstory.tables.target import Target

_ROWS_SCORED = 20_000
_VOTERS = 5


def warn_of_leaks(schema: Schema, columns: Columns, top: Collection[str], target: Target) -> None:
    for column in () if isinstance(schema, DeferringSchema) else schema.columns:
        if column.name in top and gives_away(column.encode(columns[column.name]), target):
            warn(
                f"'{column.name}' alone gives '{target.name}' away. If it is derived from the "
                "target, leave it out with --drop."
            )


def near_chance(score: float, target: Target, n_rows: int) -> bool:
    return score <= target.chance + 2 * np.sqrt(target.chance * (1 - target.chance) / n_rows)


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


def _among_themselves(points: Array, values: Array, classify: bool, k: int) -> float:
    error = cross_validated_error(points, values, classify, k, _ROWS_SCORED, 0)
    return float(1 - error if classify else 1 - error**2 / values.var())


def map_score(points: Array, target: Target, rows: Array) -> tuple[float, tuple[str, str]]:
    """Return how well ten neighbours among `rows` tell a row's target, and a line that says so."""
    values = _values(target)[rows[target.labelled]]
    k = min(10, int(np.sqrt(len(values))))
    score = _among_themselves(points[rows], values, target.classes is not None, k)
    return score, ("On the map", f"neighbours tell the target with {score_in_words(score, target)}")


def vote_scores(points: Array, target: Target, held: Array) -> tuple[float, float]:
    """Return the accuracy or R² of a vote of training rows, on their own kind and the held-out.

    `points` and the mask `held` are of the labelled rows.
    """
    classify, values = target.classes is not None, _values(target)
    known, truth = points[~held], values[~held]
    asked = np.flatnonzero(held)[fair_sample(int(held.sum()), _ROWS_SCORED)]
    misses = vote(known, truth, points[asked], _VOTERS, classify) - values[asked]
    unseen = np.mean(misses == 0) if classify else 1 - np.mean(misses**2) / values.var()
    return _among_themselves(known, truth, classify, _VOTERS), float(unseen)
