"""`overstory.plots.scatter`: a fitted map, coloured by whatever is asked for."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from overstory.errors import InputError, warn
from overstory.explanation.analysis import Analysis
from overstory.explanation.rows.labels import outcome_columns
from overstory.reports.map_result import MapResult
from overstory.support.arrays import Table
from overstory.tables.targets.pairing import warn_of_order
from overstory.tables.targets.reading import as_series
from overstory.tables.targets.survival import SurvivalTarget
from overstory.views.maps.figure import draw_into, draw_map
from overstory.views.maps.panel import Panel
from overstory.views.maps.survival import risk_panel
from overstory.workflow.revisiting import revisit
from overstory.workflow.roles import find_column

_EXPLAINED = ("region", "outlier", "prediction", "confidence", "suspicion")
_MOST_PANELS = 24


def scatter(
    model: Any,
    table: Table,
    color: Any = None,
    *,
    ax: Axes | Sequence[Axes] | None = None,
    new: Table | tuple[Table, Any] | None = None,
    regions: bool = False,
    target: Any = None,
    layer: str | None = None,
    n_regions: int | None = None,
    colour: Any = None,
) -> Figure:
    """Draw a fitted map, coloured by a column, a gene or any values.

    Parameters
    ----------
    model : estimator, Pipeline or array-like
        Any of Overstory's maps, fitted, or a fitted Pipeline that holds one. It may instead be the
        coordinates of a map from any library, with a row for each of the table's.
    table : table
        The rows on which the model was fitted, in order. A frame may have more columns. If the
        model learnt from a sample of a table, it may be that whole table.
    color : str, array-like, list or None, default=None
        A column or gene; a value for each row; or a list of those, for a grid of panels. It may
        also be "region", "outlier", "prediction", "confidence" or "suspicion", or any target's
        name. None is the target, or the predicted risk of an event. Several targets get a panel
        each, unless there is an `ax`.
    ax : Axes, list of Axes or None, default=None
        Where to draw, with one for each panel. None makes a figure.
    new : table, (table, array-like) or None, default=None
        More rows to place on the map, with their target if it is known. Coordinates take none.
    regions : bool, default=False
        Write the regions' names on the map.
    target : str, array-like or None, default=None
        A column's name, or a value for each row, by which to colour and judge the map. A model that
        learnt from a target uses its own.
    layer : str or None, default=None
        In place of AnnData's X: a layer, "raw", or a key of `obsm` such as "X_pca".
    n_regions : int or None, default=None
        Cut the map into so many regions, from 2 to 500, even if it is one smooth cloud. None finds
        the groups that are confirmed in the table's columns.
    colour : str, array-like, list or None, default=None
        Another spelling of `color`.

    Returns
    -------
    matplotlib.figure.Figure
        The picture. It needs no display, and shows itself in a notebook.

    See Also
    --------
    overstory.explore : An interactive page.

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> model = ov.RFPHATE().fit(X, y)
    >>> figure = ov.plots.scatter(model, X, ["target", "proline"], regions=True)
    """
    if color is not None and colour is not None:
        raise InputError("color and colour are one argument. Give one of them.")
    color = colour if color is None else color
    items = color if isinstance(color, list | tuple) else [color]
    names = list(dict.fromkeys(item for item in items if isinstance(item, str)))
    result = revisit(model, table, target, new, layer, wanted=names[:_MOST_PANELS])
    analysis = Analysis(result, n_regions=n_regions)
    if n_regions is not None and not regions and "region" not in names:
        warn('n_regions had no effect. Add regions=True, or color="region".')
    colorings = _colorings(color, names, result)
    if color is None and ax is None and result.target is not None:
        colorings = [each.name for each in result.target.all]
    for coloring in colorings:
        warn_of_order(table, color=coloring)
    panels = [_panel(analysis, coloring) for coloring in colorings]
    if result.n_new:
        n_rows = len(result.points)
        is_new = np.arange(n_rows) >= n_rows - result.n_new
        note = f"{result.n_new:,} new rows have rims"
        panels = [replace(panel, new=is_new, note=note) for panel in panels]
    if regions:
        atlas = analysis.atlas
        panels = [
            replace(panel, regions=atlas.labels, region_names=atlas.names) for panel in panels
        ]
    if ax is None:
        return draw_map(result.points, panels, "", "")
    grid: list[Any] = list(np.ravel(np.array(ax, object)))
    if len(grid) != len(panels):
        raise InputError(f"color asks for {len(panels)} panels, and ax has {len(grid)}.")
    draw_into(grid, result.points, panels)
    return grid[0].get_figure(root=True)


def _colorings(color: Any, names: list[str], result: MapResult) -> Sequence[Any]:
    """Return what colours each panel. `names` are the strings in `color`.

    A list has an item for each panel, unless it has a value for each row, not all column names.
    """
    if not isinstance(color, list | tuple):
        return [color]
    n_rows = len(result.points)
    are_columns = bool(names) and {*names} <= {*result.columns.names}
    fits_rows = len(color) in (n_rows, n_rows - result.n_new)
    if fits_rows and np.ndim(color[0]) == 0 and not are_columns:
        return [color]
    if not 0 < len(color) <= _MOST_PANELS:
        raise InputError(
            f"color has {len(color):,} items. Give one for each of the {n_rows:,} rows, or up to "
            f"{_MOST_PANELS} columns."
        )
    return color


def _panel(analysis: Analysis, color: Any) -> Panel:
    result = analysis.result
    target = result.target
    if color is not None and not isinstance(color, str):
        return Panel(_values(result, color))
    for each in [] if target is None else target.all:
        is_asked_for = color in (None, each.name)
        if not isinstance(each, SurvivalTarget):
            if is_asked_for:
                return Panel(each.as_column(), "", each.is_categorical, "no label")
        elif is_asked_for:
            return risk_panel(analysis, each)
        elif color in each.columns and color not in result.columns.names:
            return Panel(outcome_columns(each)[each.columns.index(color)])
    if color is None:
        return Panel(pd.Series("row", range(len(result.points)), name=""))
    if color in _EXPLAINED and color not in result.columns.names:
        values = analysis.measures.get("region_name" if color == "region" else color)
        if values is None and isinstance(target, SurvivalTarget):
            raise InputError(f"There is no '{color}' for a time to an event.")
        if values is None:
            raise InputError(f"There is no '{color}' without a target. Give one with target=.")
        return Panel(values.rename(color))
    return Panel(result.columns[find_column(color, result.columns.names, "color")])


def _values(result: MapResult, color: Any) -> pd.Series:
    """Return the values given, as a column that is missing for any new rows that they omit."""
    values = as_series(color).infer_objects()
    n_rows = len(result.points)
    if len(values) not in (n_rows, n_rows - result.n_new):
        raise InputError(f"The map has {n_rows:,} rows, and color has {len(values):,} values.")
    name = "" if values.name in (None, 0) else values.name
    return values.reset_index(drop=True).reindex(range(n_rows)).rename(name)
