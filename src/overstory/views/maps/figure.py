"""One map in several panels, each coloured by a column."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from overstory.support.arrays import Array
from overstory.views.figures import FAINT_INK, Picture, shorten, style
from overstory.views.framing import far_rows_in_words, frame_of
from overstory.views.maps.curves import CurvePanel, draw_curves
from overstory.views.maps.panel import Panel, draw_panel

MOST_POINTS = 100_000
_FAR_MARGIN = 0.08
#: Past this rank correlation, two columns colour a map alike.
_ALIKE_CORRELATION = 0.95
# Sizes in inches.
_SIDE = 4.0
_HEADING = 0.5
_MARGIN = 0.3
_TITLE = 0.85


def unlike(columns: list[pd.Series]) -> list[int]:
    """Return the positions of the columns whose panels would not repeat an earlier one."""
    step = 1 + len(columns[0]) // 5000 if columns else 1
    sample = pd.DataFrame({at: column.iloc[::step].array for at, column in enumerate(columns)})
    alike = sample.corr("spearman", numeric_only=True).abs() > _ALIKE_CORRELATION
    kept: list[int] = []
    for at in sample:
        if at not in alike or not alike[at][alike.index.isin(kept)].any():
            kept.append(at)
    return kept


def draw_map(
    points: Array,
    panels: Sequence[Panel | CurvePanel],
    title: str,
    subtitle: str,
    n_across: int | None = None,
) -> Figure:
    """Return a figure with one panel for each column. It needs no display."""
    if points.shape[1] != 2:
        panels = [
            replace(panel, cells=None) if isinstance(panel, Panel) else panel for panel in panels
        ]
    points, shown, note = as_drawn(points)
    n_across = min(len(panels), n_across or (2 if len(panels) == 4 else 3))
    n_down = math.ceil(len(panels) / n_across)
    with style():
        key_widths = [
            max(panel.key_width for panel in panels[at::n_across]) for at in range(n_across)
        ]
        lefts = _MARGIN + np.cumsum([0, *(_SIDE + key_width for key_width in key_widths)])
        width = lefts[-1]
        subtitle = textwrap.fill(f"{subtitle}{note}".strip(), int(13 * (width - 2 * _MARGIN)))
        top = _TITLE + 0.17 * subtitle.count("\n") if title or subtitle else 0.0
        height = top + n_down * (_SIDE + _HEADING) + _MARGIN
        figure = Picture((width, height), facecolor="white")
        left = _MARGIN / width
        title = shorten(title, int(8 * width))
        figure.text(left, 1 - 0.25 / height, title, size=14, weight="bold", va="top")
        figure.text(left, 1 - 0.56 / height, subtitle, size=9.5, color=FAINT_INK, va="top")
        for at, panel in enumerate(panels):
            x = lefts[at % n_across]
            y = height - top - (at // n_across + 1) * (_SIDE + _HEADING)
            axes = figure.add_axes((x / width, y / height, _SIDE / width, _SIDE / height))
            if isinstance(panel, CurvePanel):
                draw_curves(axes, panel)
            else:
                draw_panel(axes, points, panel, shown, name_levels=at == 0)
    return figure


def draw_into(grid: Sequence[Axes], points: Array, panels: list[Panel]) -> None:
    """Draw each panel into the user's axes."""
    points, shown, _ = as_drawn(points)
    with style():
        for axes, panel in zip(grid, panels, strict=True):
            figure = axes.get_figure(root=True)
            # Without a layout engine, nothing else makes room for the key.
            if figure is not None and figure.get_layout_engine() is None:
                box = axes.get_position(original=True)
                key_width = min(panel.key_width / figure.get_figwidth(), box.width / 2)
                axes.set_position((box.x0, box.y0, box.width - key_width, box.height))
                axes.set_in_layout(True)
            draw_panel(axes, points, panel, shown, name_levels=True)


def as_drawn(points: Array) -> tuple[Array, Array, str]:
    """Return 2-D points, the rows to draw in their order, and a note on what that leaves out."""
    rng = np.random.default_rng(0)
    note = ""
    # A random order is both a fair sample and a fair way to stack the classes.
    shown = rng.permutation(len(points))[:MOST_POINTS]
    if len(shown) < len(points):
        note += f" A random {len(shown):,} of the rows are drawn."
    if points.shape[1] == 1:
        points = np.column_stack([points, rng.uniform(0, np.ptp(points) / 2, len(points))])
        note += " The map has one axis; height is random."
    elif points.shape[1] > 2:
        note += f" The first 2 of {points.shape[1]} axes are drawn."
    low, high, n_far = frame_of(points[:, :2])
    if n_far == 0:
        return points[:, :2], shown, note
    # They stand a little outside the others, so that they are not taken for part of them.
    margin = _FAR_MARGIN * (high - low).max()
    note += f" {far_rows_in_words(n_far)} drawn at the edge."
    return points[:, :2].clip(low - margin, high + margin), shown, note
