"""The picture of a fitted map: by its target, by its leading columns, and by where to trust it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from overstory.explanation.analysis import Analysis
from overstory.views.maps.figure import draw_map, unlike
from overstory.views.maps.held_out import split_panels
from overstory.views.maps.panel import Panel

_PANELS = 4
_CANDIDATES = 12


def draw_result(name: str, analysis: Analysis, colours: Sequence[str] = ()) -> Figure:
    result = analysis.result
    atlas = analysis.atlas
    report = analysis.report
    panels, target = [], result.target
    if target is not None and target.name not in analysis.hidden:
        values, categorical = result.columns[target.name], target.is_categorical
        cells = result.info.assignments
        if cells is None:
            note = "target" if report.supervised else "not used in the map"
            panels.append(Panel(values, note, categorical, "no label"))
        else:
            own = np.full(len(values), -1)
            own[result.learnt] = cells[cells >= 0]
            panels += split_panels(
                values, categorical, result.held_out, np.where(categorical, own, -1)
            )
        name += f", {'mapped' if report.supervised else 'coloured'} by {target.name}"
    usual = [panel.values.name for panel in panels]
    panels[:0] = [Panel(result.columns[one]) for one in colours if one not in usual]
    if atlas.names:
        if not panels:
            regions = analysis.measures["region_name"].rename("Regions")
            panels.append(Panel(regions, "groups that the table bears out", True, "no region"))
        panels[0] = replace(panels[0], regions=atlas.labels, region_names=atlas.names)
    last = []
    if report.kept is not None:
        kept = analysis.measures["neighbors_kept"].rename("Neighbours kept")
        last = [Panel(kept, "where to trust the map")]
    leaders = [result.columns[name] for name in list(report.ranking)[:_CANDIDATES]]
    shown = [at for at in unlike(leaders) if leaders[at].name not in {*analysis.hidden, *colours}]
    for at in shown[: max(_PANELS - len(panels) - len(last), 0)]:
        panels.append(Panel(leaders[at], f"no. {at + 1} in {report.ranked_by}"))
    caption = f"{report.title} of {len(result.points):,} rows. {report.headline}."
    plain = Panel(pd.Series("row", range(len(result.points)), name="Rows"))
    return draw_map(result.points, panels + last or [plain], name, caption)
