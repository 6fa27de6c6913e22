"""One map in several panels, each coloured by a column."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from overstory.support.arrays import Array
from overstory.views.figures import FAINT_INK, Picture, shorten, style
from overstory.views.maps.panel import Panel, draw_panel

MOST_POINTS = 100_000
#: Past this rank correlation, two columns colour a map alike.
_REPEATS = 0.95
# Sizes in inches.
_SIDE, _HEADING, _MARGIN, _TITLE = 4.0, 0.5, 0.3, 0.85


def unlike(columns: list[pd.Series]) -> list[int]:
    """Return the positions of the columns whose panels would not repeat an earlier one."""
    step = 1 + len(columns[0]) // 5000 if columns else 1
    some = pd.DataFrame({at: one.iloc[::step].array for at, one in enumerate(columns)})
    alike = some.corr("spearman", numeric_only=True).abs() > _REPEATS
    kept: list[int] = []
    for at in some:
        if at not in alike or not alike[at][alike.index.isin(kept)].any():
            kept.append(at)
    return kept


def draw_map(points: Array, panels: list[Panel], title: str, subtitle: str) -> Figure:
    """Return a figure with one panel for each column. It needs no display."""
    if points.shape[1] != 2:
        panels = [replace(panel, cells=None) for panel in panels]
    points, shown, note = as_drawn(points)
    n_across = len(panels) if len(panels) < 4 else 2 if len(panels) == 4 else 3
    n_down = -(-len(panels) // n_across)
    with style():
        keys = [max(one.key_width for one in panels[at::n_across]) for at in range(n_across)]
        lefts = _MARGIN + np.cumsum([0, *(_SIDE + key for key in keys)])
        width = lefts[-1]
        subtitle = textwrap.fill(f"{subtitle}{note}".strip(), int(13 * (width - 2 * _MARGIN)))
        top = _TITLE * bool(title or subtitle) + 0.17 * subtitle.count("\n")
        height = top + n_down * (_SIDE + _HEADING) + _MARGIN
        figure, left = Picture((width, height), facecolor="white"), _MARGIN / width
        title = shorten(title, int(8 * width))
        figure.text(left, 1 - 0.25 / height, title, size=14, weight="bold", va="top")
        figure.text(left, 1 - 0.56 / height, subtitle, size=9.5, color=FAINT_INK, va="top")
        for at, panel in enumerate(panels):
            x, y = lefts[at % n_across], height - top - (at // n_across + 1) * (_SIDE + _HEADING)
            axes = figure.add_axes((x / width, y / height, _SIDE / width, _SIDE / height))
            draw_panel(axes, points, panel, shown, name_levels=at == 0)
    return figure


def draw_into(grid: Sequence[Axes], points: Array, panels: list[Panel]) -> None:
    """Draw each panel into axes of the user's."""
    points, shown, _ = as_drawn(points)
    with style():
        for axes, panel in zip(grid, panels, strict=True):
            figure = axes.get_figure(root=True)
            if figure is not None and figure.get_layout_engine() is None:  # nothing else makes room
                box = axes.get_position(original=True)
                key = min(panel.key_width / figure.get_figwidth(), box.width / 2)
                axes.set_position((box.x0, box.y0, box.width - key, box.height))
                axes.set_in_layout(True)
            draw_panel(axes, points, panel, shown, name_levels=True)


def as_drawn(points: Array) -> tuple[Array, Array, str]:
    """Return flat points, the rows to draw in their order, and a word on what that leaves out."""
    rng, note = np.random.default_rng(0), ""
    # A random order is both a fair sample and a fair way to stack the classes.
    shown = rng.permutation(len(points))[:MOST_POINTS]
    if len(shown) < len(points):
        note += f" A random {len(shown):,} of the rows are drawn."
    if points.shape[1] == 1:
        points = np.column_stack([points, rng.uniform(0, np.ptp(points) / 2, len(points))])
        note += " The map has one axis; height is random."
    elif points.shape[1] > 2:
        note += f" The first 2 of {points.shape[1]} axes are drawn."
    return points[:, :2], shown, note
