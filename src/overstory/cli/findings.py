"""What the command says of any map: decisions made for the user, top variables, and the target."""

import numpy as np
import pandas as pd

from overstory.arrays import Array
from overstory.cli.console import notice, printable
from overstory.cli.request import MapRequest
from overstory.errors import warn
from overstory.forests.grow import labels_to_learn
from overstory.quality.leaks import gives_away
from overstory.quality.preservation import cross_validated_error
from overstory.tables.schema import Schema
from overstory.tables.target import Target

_TOP_VARIABLES = 5


def announce(
    request: MapRequest, schema: Schema, labels: pd.Series | None, target: Target | None
) -> None:
    for message in schema.notices:
        notice(printable(message))
    if labels is None or target is None or request.task != "auto":
        return
    if target.classes is None and not (target.values % 1).any():
        notice("The target's values were taken as amounts. For classes: --task classification.")
    elif (
        pd.api.types.is_numeric_dtype(labels.dtype)
        and target.classes is not None
        and len(target.classes) > 2
    ):
        notice("The target's values were taken as classes. For numbers: --task regression.")


def top_variables(schema: Schema, scores: Array) -> dict[str, float]:
    """Return the best few, given a score for each column that was used."""
    best = np.argsort(-scores, kind="stable")[:_TOP_VARIABLES]
    return {schema.columns[at].name: float(scores[at]) for at in best}


def warn_of_leaks(
    schema: Schema, features: pd.DataFrame, top: dict[str, float], target: Target
) -> None:
    for column in schema.columns:
        if column.name in top and gives_away(column.encode(features[column.name]), target):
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


def map_score(points: Array, target: Target) -> tuple[float, tuple[str, str]]:
    """Return how well ten neighbours on the map tell a row's target, and a line that says so."""
    classify = target.classes is not None
    values = target.values if classify else labels_to_learn(target)
    k = min(10, int(np.sqrt(len(values))))
    error = cross_validated_error(points[target.labelled], values, classify, k, 20_000, 0)
    score = 1 - error if classify else 1 - error**2 / values.var()
    return float(score), (
        "On the map",
        f"neighbours tell the target with {score_in_words(score, target)}",
    )
