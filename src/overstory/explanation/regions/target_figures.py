"""What regions hold of each target, as figures for a frame or for JSON."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from overstory.tables.targets.base import Mix, Target
from overstory.tables.targets.survival import SurvivalTarget

_OF_SURVIVAL = (
    *("survival", "survival_low", "survival_high", "median_survival"),
    *("overall_survival", "overall_median_survival", "horizon"),
)


def by_target(target: Target, mix: Mix) -> list[tuple[Target, Mix]]:
    """Return each of the targets, with its part of a mix."""
    return list(zip(target.all, (mix, *mix.others), strict=True))


def figures_of(target: Target | None, mix: Mix, overall: Mix) -> dict[str, Any]:
    """Return the JSON of one target's mix, beside that of all the rows."""
    figures = {
        "mix": mix.shares or None,
        "mean": mix.mean,
        "overall_mix": {label: overall.shares[label] for label in mix.shares} or None,
        "overall_mean": overall.mean,
    }
    if isinstance(target, SurvivalTarget):
        return figures | _survival(target, mix, overall)
    return figures


def further_columns(target: Target, mixes: Sequence[Mix]) -> dict[str, pd.Series]:
    """Return the columns of a frame of regions, for survival and for the targets after the first.

    Those of a later target end in its name, as in `mean_fat`.
    """
    columns = _columns_of(target.all[0], mixes)
    for at, other in enumerate(target.others):
        other_columns = _columns_of(other, [mix.others[at] for mix in mixes])
        columns |= {f"{name}_{other.name}": values for name, values in other_columns.items()}
    return columns


def _columns_of(target: Target, mixes: Sequence[Mix]) -> dict[str, pd.Series]:
    if isinstance(target, SurvivalTarget):
        overall = target.overall_mix()
        rows = [_survival(target, mix, overall) for mix in mixes]
        return {name: pd.Series([row[name] for row in rows], dtype=float) for name in _OF_SURVIVAL}
    column = target.mix_column(mixes)
    return {str(column.name): column, f"overall_{column.name}": target.overall_column(mixes)}


def _survival(target: SurvivalTarget, mix: Mix, overall: Mix) -> dict[str, float | None]:
    estimate = None if mix.curve is None else mix.curve.at(target.horizon)
    figures = (
        *(estimate or (None, None, None)),
        median_of(mix),
        target.share_free(overall),
        median_of(overall),
        target.horizon,
    )
    return dict(zip(_OF_SURVIVAL, figures, strict=True))


def median_of(mix: Mix) -> float | None:
    return None if mix.curve is None else mix.curve.median
