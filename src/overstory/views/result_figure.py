"""The picture of a fitted map: by its target, by its leading columns, and by where to trust it."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from overstory.reports.map_result import MapResult
from overstory.reports.report import Report
from overstory.views.held_out import split_panels
from overstory.views.map_figure import Panel, draw_map, unlike

_PANELS = 4
_CANDIDATES = 12


def draw_result(name: str, result: MapResult, report: Report) -> Figure:
    panels, target = [], result.target
    if target is not None:
        values, categorical = result.columns[target.name], target.classes is not None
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
    last = []
    if report.kept is not None:
        last = [Panel(pd.Series(report.kept, name="Neighbours kept"), "where to trust the map")]
    leaders = [result.columns[name] for name in list(report.ranking)[:_CANDIDATES]]
    for at in unlike(leaders)[: _PANELS - len(panels) - len(last)]:
        panels.append(Panel(leaders[at], f"no. {at + 1} in {report.ranked_by}"))
    caption = f"{report.title} of {len(result.points):,} rows. {report.headline}."
    return draw_map(result.points, panels + last, name, caption)
