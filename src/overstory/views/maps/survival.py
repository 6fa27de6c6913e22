"""The panels of a time to an event: the risk on the map, and the curves of groups of its rows."""

import numpy as np
import pandas as pd

from overstory.explanation.analysis import Analysis
from overstory.explanation.rows.labels import outcome_columns
from overstory.quality.preservation import nearest
from overstory.support.arrays import Array
from overstory.tables.targets.curves import kaplan_meier
from overstory.tables.targets.outcomes import times_and_events
from overstory.tables.targets.survival import SurvivalTarget
from overstory.views.maps.curves import CurvePanel
from overstory.views.maps.panel import Panel
from overstory.views.palette import PALETTE

#: One row's outcome says little of its risk, so many are pooled.
_ROWS_POOLED = 50


def risk_panel(analysis: Analysis, target: SurvivalTarget) -> Panel:
    """Colour by the predicted risk, or if nothing predicts it, by the events."""
    first = analysis.result.target
    is_first = first is not None and first.name == target.name
    measures = analysis.measures
    risks = (
        measures.get("prediction") if is_first else measures.other_predictions().get(target.name)
    )
    if risks is None:
        return Panel(outcome_columns(target)[1], "events", True, "no label")
    is_at_chance = is_first and analysis.judge is not None and not analysis.can_doubt_labels
    note = "predicted no better than chance" if is_at_chance else "predicted; higher is sooner"
    return Panel(risks.rename(target.name), note, False)


def risk_nearby(target: SurvivalTarget, training_points: Array, points: Array) -> pd.Series:
    """Return the risk among the training rows that are nearest to each point."""
    known_points = training_points[target.labelled]
    n_pooled = int(np.clip(len(known_points) // 10, 1, _ROWS_POOLED))
    risks = target.guess_from(nearest(known_points, points, n_pooled))
    return pd.Series(risks, name=f"{target.name} nearby")


def curves_by_region(target: SurvivalTarget, regions: Panel | None) -> CurvePanel:
    """Return the curve of each region that has a colour of its own in their panel."""
    groups = []
    for level in [] if regions is None else regions.colours[0]:
        members = np.zeros(len(target.labelled), bool)
        members[level.rows] = True
        if level.single and (curve := target.mix(members).curve) is not None:
            groups.append((curve, level.colour, ""))
    return CurvePanel(target, groups)


def curves_of_new_rows(target: SurvivalTarget, labels: pd.Series) -> CurvePanel:
    curve = kaplan_meier(*times_and_events(labels.dropna()))
    return CurvePanel(target, [(curve, PALETTE[0], "new rows")], "training rows")
