"""The picture of a fitted map: by its target, by its leading columns, and by where to trust it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from overstory.explanation.analysis import Analysis
from overstory.explanation.regions.wording import caution_on_curves, cuts_in_words, names_in_words
from overstory.tables.targets.base import Target
from overstory.tables.targets.survival import SurvivalTarget
from overstory.tables.texts.mapped import mapped_texts
from overstory.views.maps.curves import CurvePanel
from overstory.views.maps.figure import draw_map, unlike
from overstory.views.maps.held_out import split_panels
from overstory.views.maps.panel import Panel
from overstory.views.maps.survival import curves_by_region, risk_panel

_PANELS = 4
#: Where the targets take three panels or more, a second row has room for the leading columns.
_MORE_PANELS = 6
_CANDIDATES = 12
_CUTS = "cuts that you asked for"


def draw_result(name: str, analysis: Analysis, colours: Sequence[str] = ()) -> Figure:
    """Draw the map of the table called `name`. The columns in `colours` get the first panels."""
    result = analysis.result
    atlas = analysis.atlas
    report = analysis.report
    target = result.target
    title = name
    targets = [] if target is None else target.all
    targets = [each for each in targets if each.name not in analysis.hidden]
    panels = [panel for each in targets for panel in _target_panels(analysis, each)]
    if targets:
        title += f", {'mapped' if report.supervised else 'coloured'} by {names_in_words(targets)}"
    drawn_columns = [panel.values.name for panel in panels]
    requested = [Panel(result.columns[column]) for column in colours if column not in drawn_columns]
    panels = requested + panels
    timed = [each for each in targets if isinstance(each, SurvivalTarget)]
    regions = None
    if atlas.names:
        if timed or not panels:
            note = _CUTS if atlas.are_cuts else "groups confirmed in the columns"
            names = analysis.measures["region_name"].rename("Regions")
            regions = Panel(names, note, True, "no region")
            panels.append(regions)
        panels[0] = replace(panels[0], regions=atlas.labels, region_names=atlas.names)
    curves = [curves_by_region(each, regions) for each in timed]
    trust_panels = []
    if report.kept is not None:
        kept = analysis.measures["neighbors_kept"].rename("Neighbours kept")
        trust_panels.append(Panel(kept, "where to trust the map"))
    leaders = [result.columns[column] for column in list(report.ranking)[:_CANDIDATES]]
    # Free text has no few values to colour by. The regions' names speak for it.
    skipped = {*analysis.hidden, *colours, *mapped_texts(result.model.schema_, result.columns)}
    shown = [at for at in unlike(leaders) if leaders[at].name not in skipped]
    drawn: list[Panel | CurvePanel] = [*panels, *curves]
    is_crowded = (timed or len(targets) > 1) and len(drawn) >= 3
    n_free = max((_MORE_PANELS if is_crowded else _PANELS) - len(drawn) - len(trust_panels), 0)
    for at in shown[:n_free]:
        drawn.append(Panel(leaders[at], f"no. {at + 1} in {report.ranked_by}"))
    drawn += trust_panels
    if not drawn:
        drawn.append(Panel(pd.Series("row", range(len(result.points)), name="Rows")))
    caption = f"{report.title} of {len(result.points):,} rows. {report.headline}."
    if atlas.are_cuts and atlas.names:
        caption += f" The names are of {cuts_in_words(len(atlas.names))}."
    if atlas.names and (caution := caution_on_curves(atlas.target, result.info.supervised)):
        caption += f" {caution}"
    return draw_map(result.points, drawn, title, caption)


def _target_panels(analysis: Analysis, target: Target) -> list[Panel]:
    """Return one panel, or for a map with centres, its training and held-out rows apart."""
    if isinstance(target, SurvivalTarget):
        return [risk_panel(analysis, target)]
    result = analysis.result
    values = (
        result.columns[target.name] if target.name in result.columns.names else target.as_column()
    )
    assignments = result.info.assignments
    if assignments is None or (result.target is not None and target.name != result.target.name):
        may_be_used = analysis.report.supervised or result.info.is_given
        note = "target" if may_be_used else "not used in the map"
        return [Panel(values, note, target.is_categorical, "no label")]
    cells = np.full(len(values), -1)
    if target.is_categorical:
        cells[result.learnt] = assignments[assignments >= 0]
    return split_panels(values, target.is_categorical, result.held_out, cells)
