"""One map in several panels, each coloured by a column."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import StrMethodFormatter
from scipy.spatial import Voronoi

from overstory.arrays import Array
from overstory.views.colours import GRADIENT, Gradient, Level, colouring
from overstory.views.figures import FAINT_INK, FRAME, shorten, style
from overstory.views.names import write_names

MOST_POINTS = 100_000
#: Past this rank correlation, two columns colour a map alike.
_REPEATS = 0.95
# Sizes in inches.
_SIDE, _KEY, _HEADING, _MARGIN, _TITLE = 4.0, 1.55, 0.5, 0.3, 0.85


@dataclass(frozen=True)
class Panel:
    values: pd.Series
    note: str = ""
    #: None leaves it to the column's type.
    categorical: bool | None = None
    missing_label: str = "missing"
    #: A mask of the rows to draw. Panels with one share their colours.
    only: Array | None = None
    #: Each row's group, or -1. The plane is shaded by the nearest group's mean.
    cells: Array | None = None
    #: Draw the rows outside `only` in grey, behind the rest.
    backdrop: bool = False
    #: Each row's position among the `region_names` to write on the map, or -1.
    regions: Array | None = None
    region_names: Sequence[str] = ()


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
    rng = np.random.default_rng(0)
    # A random order is both a fair sample and a fair way to stack the classes.
    shown = rng.permutation(len(points))[:MOST_POINTS]
    if len(shown) < len(points):
        subtitle += f" A random {len(shown):,} of the rows are drawn."
    flat = points.shape[1] == 2
    if points.shape[1] == 1:
        points = np.column_stack([points, rng.uniform(0, np.ptp(points) / 2, len(points))])
        subtitle += " The map has one axis; height is random."
    elif points.shape[1] > 2:
        subtitle += f" The first 2 of {points.shape[1]} axes are drawn."

    n_across = len(panels) if len(panels) < 4 else 2
    n_down = -(-len(panels) // n_across)
    width = _MARGIN + n_across * (_SIDE + _KEY)
    subtitle = textwrap.fill(subtitle, int(13 * (width - 2 * _MARGIN)))
    top = _TITLE + 0.17 * subtitle.count("\n")
    height = top + n_down * (_SIDE + _HEADING) + _MARGIN
    with style():
        figure = Figure((width, height), facecolor="white")
        left = _MARGIN / width
        title = shorten(title, int(8 * width))
        figure.text(left, 1 - 0.25 / height, title, size=14, weight="bold", va="top")
        figure.text(left, 1 - 0.56 / height, subtitle, size=9.5, color=FAINT_INK, va="top")
        for at, panel in enumerate(panels):
            x = _MARGIN + at % n_across * (_SIDE + _KEY)
            y = height - top - (at // n_across + 1) * (_SIDE + _HEADING)
            axes = figure.add_axes((x / width, y / height, _SIDE / width, _SIDE / height))
            _draw_panel(axes, points[shown, :2], _of_rows(panel, shown, flat), at)
    return figure


def _of_rows(panel: Panel, rows: Array, flat: bool) -> Panel:
    return replace(
        panel,
        values=panel.values.iloc[rows],
        only=None if panel.only is None else panel.only[rows],
        regions=None if panel.regions is None else panel.regions[rows],
        cells=panel.cells[rows] if flat and panel.cells is not None else None,
    )


def _draw_panel(axes: Axes, points: Array, panel: Panel, at: int) -> None:
    values = panel.values
    low, high = points.min(axis=0), points.max(axis=0)
    centre, reach = (low + high) / 2, 0.54 * (high - low).max() or 1
    axes.set(xticks=[], yticks=[])
    axes.set_xlim(centre[0] - reach, centre[0] + reach)
    axes.set_ylim(centre[1] - reach, centre[1] + reach)
    axes.spines[:].set_color(FRAME)
    axes.set_title(
        shorten(str(values.name), 26 if panel.note else 42), loc="left", size=11, weight="bold"
    )
    axes.set_title(panel.note, loc="right", size=8.5, color=FAINT_INK)

    size = float(np.clip(450 / np.sqrt(len(points)) - 1, 1, 40))
    dots: dict[str, Any] = {"s": size, "alpha": 0.85, "rasterized": len(points) > 5000}
    levels, gradient = colouring(
        values, panel.categorical, panel.missing_label, at * (panel.only is None)
    )
    if panel.cells is not None:
        _draw_cells(axes, points, panel.cells, levels, reach)
    if panel.only is not None:
        if panel.backdrop:
            axes.scatter(points[~panel.only, 0], points[~panel.only, 1], c=FRAME, lw=0, **dots)
            levels = [level for level in levels if panel.only[level.rows].any()]
        levels = [replace(level, rows=level.rows[panel.only[level.rows]]) for level in levels]
        if gradient is not None:
            gradient = replace(gradient, values=np.where(panel.only, gradient.values, np.nan))
    _draw_levels(axes, points, levels, dots)
    if gradient is not None:
        _draw_gradient(axes, points, gradient, dots)
    if levels:
        _draw_legend(axes, levels, below_bar=gradient is not None)
    drawn = slice(None) if panel.only is None else panel.only
    if panel.regions is not None and panel.region_names:
        write_names(axes, points[drawn], panel.regions[drawn], panel.region_names)
    elif at == 0 and len(named := [level for level in levels if level.single]) > 4:
        owners = np.full(len(points), -1)  # with names, colour is not the only cue
        for owner, level in enumerate(named):
            owners[level.rows] = owner
        write_names(axes, points[drawn], owners[drawn], [level.label for level in named])


def _draw_cells(axes: Axes, points: Array, cells: Array, levels: list[Level], reach: float) -> None:
    members = [np.flatnonzero(cells == cell) for cell in np.unique(cells[cells >= 0])]
    colours = np.full(len(points), FRAME)
    for level in levels:
        colours[level.rows] = level.colour
    # Four distant sites close the outer cells, and keep sites on one line from being degenerate.
    far = points.mean(axis=0) + 100 * reach * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    diagram = Voronoi([*(points[rows].mean(axis=0) for rows in members), *far])
    for rows, region in zip(members, diagram.point_region, strict=False):
        corners = diagram.vertices[diagram.regions[region]]
        axes.fill(*corners.T, fc=(colours[rows[0]], 0.1), ec="white", lw=1.2, zorder=0)


def _draw_levels(axes: Axes, points: Array, levels: list[Level], dots: dict[str, Any]) -> None:
    colours = np.zeros((len(points), 4))
    layers: dict[tuple[bool, str], list[Array]] = {}
    for level in levels:
        colours[level.rows] = to_rgba(level.colour)
        layers.setdefault((level.single, level.marker), []).append(level.rows)
    for (_, marker), members in sorted(layers.items(), key=lambda layer: layer[0][0]):
        rows = np.sort(np.concatenate(members))
        outline = 0.15 * np.sqrt(dots["s"]) if marker == "x" else 0
        axes.scatter(
            points[rows, 0],
            points[rows, 1],
            c=colours[rows],
            marker=marker,
            linewidths=outline,
            **dots,
        )


def _draw_gradient(axes: Axes, points: Array, scale: Gradient, dots: dict[str, Any]) -> None:
    present = ~np.isnan(scale.values)
    values = scale.values[present]
    drawn = axes.scatter(
        points[present, 0],
        points[present, 1],
        c=values.clip(scale.low, scale.high),
        cmap=GRADIENT,
        vmin=scale.low,
        vmax=scale.high,
        linewidths=0,
        **dots,
    )
    beyond = int((values < scale.low).any()) + 2 * int((values > scale.high).any())
    bar = axes.figure.colorbar(
        drawn,
        cax=axes.inset_axes((1.04, 0.45, 0.035, 0.55)),
        extend=("neither", "min", "max", "both")[beyond],
    )
    bar.ax.spines[:].set_visible(False)
    bar.ax.tick_params(length=2, color=FAINT_INK)
    if scale.is_date:
        locator = AutoDateLocator(minticks=3, maxticks=7)
        bar.set_ticks(locator)
        bar.formatter = ConciseDateFormatter(locator)
    elif scale.high - scale.low > 1e-4 * abs(scale.high):
        bar.formatter = StrMethodFormatter("{x:,.10g}")


def _draw_legend(axes: Axes, levels: list[Level], below_bar: bool) -> None:
    crowded = len(levels) > 20
    if len(levels) <= 10:  # there is room for second lines
        labels = [textwrap.fill(shorten(level.label, 28), 16) for level in levels]
    else:
        labels = [shorten(level.label, 20 if crowded else 16) for level in levels]
    axes.legend(
        [Line2D([], [], ls="", marker=level.marker, color=level.colour, ms=5) for level in levels],
        labels,
        loc="upper left",
        bbox_to_anchor=(1.02, 0.4 if below_bar else 1),
        frameon=False,
        borderaxespad=0,
        handlelength=1,
        handletextpad=0.4,
        fontsize=7 if crowded else 9,
        labelspacing=0.25 if crowded else 0.5,
    )
