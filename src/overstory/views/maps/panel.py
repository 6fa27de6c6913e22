"""A map in one pair of axes, coloured by a column, with its key."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.ticker import StrMethodFormatter
from scipy.spatial import Voronoi

from overstory.explanation.rows.measures import NAMES_REGIONS
from overstory.support.arrays import Array
from overstory.views.colours import GRADIENT, Gradient, Level, colouring
from overstory.views.figures import FAINT_INK, FRAME, INK, shorten, width_of
from overstory.views.maps.names import write_names
from overstory.views.terms import abridged, lines_of

_BAR_WIDTH = 1.1
#: A colour bar's arrows, by whether there are values below its scale, and above it.
_BAR_ARROWS = {
    (False, False): "neither",
    (True, False): "min",
    (False, True): "max",
    (True, True): "both",
}


@dataclass(frozen=True)
class Panel:
    """The column that colours a map, and what else to draw in the same axes."""

    values: pd.Series
    note: str = ""
    #: None leaves it to the column's type.
    categorical: bool | None = None
    missing_label: str = "missing"
    #: A mask of the rows to draw.
    only: Array | None = None
    #: Each row's group, or -1. The plane is shaded by the nearest group's mean.
    cells: Array | None = None
    #: Draw the rows outside `only` in grey, behind the rest.
    backdrop: bool = False
    #: A mask of rows that are drawn again on top, with a rim.
    new: Array | None = None
    #: Each row's position among the `region_names` to write on the map, or -1.
    regions: Array | None = None
    region_names: Sequence[str] = ()

    @cached_property
    def colours(self) -> tuple[list[Level], Gradient | None]:
        """The legend's entries and the scale, from all rows so that every sample agrees."""
        return colouring(self.values, self.categorical, self.missing_label)

    @property
    def legend_text(self) -> tuple[list[str], float]:
        """The legend's labels, and the size of type at which they all fit beside the map."""
        labels = [level.label for level in self.colours[0]]
        are_regions = self.values.attrs.get(NAMES_REGIONS, False)
        if len(labels) <= 10:  # there is room for second lines
            if are_regions:
                return ["\n".join(lines_of(label, 30)) for label in labels], 9
            return [textwrap.fill(shorten(label, 52), 30) for label in labels], 9
        size = 7 if len(labels) > 18 else 9
        if are_regions:
            return abridged(labels, 48), size
        return [shorten(label, 40) for label in labels], size

    @property
    def key_width(self) -> float:
        """The inches that the legend or the scale needs."""
        gradient = self.colours[1]
        labels, size = self.legend_text
        widest = max((width_of(label, FontProperties(size=size)) for label in labels), default=0)
        bar_width = 0 if gradient is None else _BAR_WIDTH
        return max(widest / 72 + 0.55, bar_width, 0.6)


def draw_panel(axes: Axes, points: Array, panel: Panel, shown: Array, name_levels: bool) -> None:
    """Draw 2-D `points`. `shown` has the rows to draw, in the order in which to stack them."""
    low, high = points.min(axis=0), points.max(axis=0)
    centre = (low + high) / 2
    reach = 0.54 * (high - low).max() or 1
    axes.set(xticks=[], yticks=[], aspect="equal")
    axes.set_xlim(centre[0] - reach, centre[0] + reach)
    axes.set_ylim(centre[1] - reach, centre[1] + reach)
    axes.spines[:].set_color(FRAME)
    name = shorten(str(panel.values.name), 26 if panel.note else 42)
    axes.set_title(name, loc="left", size=11, weight="bold")
    axes.set_title(panel.note, loc="right", size=8.5, color=FAINT_INK)

    levels, gradient = panel.colours
    labels, label_size = panel.legend_text
    if panel.cells is not None:
        _draw_cells(axes, points, panel.cells, levels, reach)
    size = float(np.clip(450 / np.sqrt(len(shown)) - 1, 1, 40))
    dot_style: dict[str, Any] = {"s": size, "alpha": 0.85, "rasterized": len(shown) > 5000}
    if panel.only is not None:
        if panel.backdrop:
            behind = points[shown[~panel.only[shown]]]
            axes.scatter(behind[:, 0], behind[:, 1], c=FRAME, lw=0, **dot_style)
            is_drawn = [panel.only[level.rows].any() for level in levels]
            levels, labels = list(compress(levels, is_drawn)), list(compress(labels, is_drawn))
        shown = shown[panel.only[shown]]

    owners = np.full(len(points), -1)
    for owner, level in enumerate(levels):
        owners[level.rows] = owner
    rimless = dot_style | {"linewidths": 0}
    layers = [(shown, rimless)]
    if panel.new is not None:
        rim = {"alpha": 1, "s": 1.5 * size, "edgecolors": INK, "linewidths": 0.12 * np.sqrt(size)}
        layers = [
            (shown[~panel.new[shown]], rimless | {"alpha": 0.35}),
            (shown[panel.new[shown]], dot_style | rim),
        ]
    for rows, layer_style in layers:
        _draw_levels(axes, points[rows], owners[rows], levels, layer_style)
        if gradient is not None:
            drawn = _draw_gradient(axes, points[rows], gradient.values[rows], gradient, layer_style)
    if gradient is not None:
        _draw_bar(axes, drawn, gradient)
    if levels:
        _draw_legend(axes, levels, labels, label_size, below_bar=gradient is not None)

    are_regions = panel.values.attrs.get(NAMES_REGIONS, False)
    named = [level.label for level in levels if level.single]
    if panel.regions is not None and panel.region_names:
        write_names(axes, points[shown], panel.regions[shown], panel.region_names, are_regions=True)
    elif name_levels and len(named) > 4:
        # With names, colour is not the only cue. Missing and folded levels come last, unnamed.
        owners = np.where(owners < len(named), owners, -1)
        write_names(axes, points[shown], owners[shown], named, are_regions)


def _draw_cells(axes: Axes, points: Array, cells: Array, levels: list[Level], reach: float) -> None:
    """Shade the Voronoi cell of each group's mean in the group's colour."""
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


def _draw_levels(
    axes: Axes, points: Array, owners: Array, levels: list[Level], dot_style: dict[str, Any]
) -> None:
    colours = np.array([to_rgba(level.colour) for level in levels])
    layers: dict[tuple[bool, str], list[int]] = {}
    for owner, level in enumerate(levels):
        layers.setdefault((level.single, level.marker), []).append(owner)
    # Missing and folded levels go underneath.
    for (_, marker), members in sorted(layers.items(), key=lambda layer: layer[0][0]):
        rows = np.isin(owners, members)
        layer_style = dot_style
        if marker == "x":
            layer_style = dot_style | {
                "linewidths": 0.15 * np.sqrt(dot_style["s"]),
                "edgecolors": None,
            }
        axes.scatter(
            points[rows, 0], points[rows, 1], c=colours[owners[rows]], marker=marker, **layer_style
        )


def _draw_gradient(
    axes: Axes, points: Array, values: Array, scale: Gradient, dot_style: dict[str, Any]
) -> Any:
    present = ~np.isnan(values)
    x, y = points[present].T
    shades = values[present].clip(scale.low, scale.high)
    return axes.scatter(x, y, c=shades, cmap=GRADIENT, vmin=scale.low, vmax=scale.high, **dot_style)


def _draw_bar(axes: Axes, drawn: Any, scale: Gradient) -> None:
    has_lower = bool((scale.values < scale.low).any())
    has_higher = bool((scale.values > scale.high).any())
    bar = axes.figure.colorbar(
        drawn,
        cax=axes.inset_axes((1.04, 0.45, 0.035, 0.55)),
        extend=_BAR_ARROWS[has_lower, has_higher],
    )
    bar.ax.spines[:].set_visible(False)
    bar.ax.tick_params(length=2, color=FAINT_INK)
    if scale.is_date:
        locator = AutoDateLocator(minticks=3, maxticks=7)
        bar.set_ticks(locator)
        bar.formatter = ConciseDateFormatter(locator)
    elif scale.high - scale.low > 1e-4 * abs(scale.high):
        bar.formatter = StrMethodFormatter("{x:,.10g}")


def _draw_legend(
    axes: Axes, levels: list[Level], labels: list[str], size: float, below_bar: bool
) -> None:
    room = axes.bbox.height * 72 / axes.figure.dpi
    spacing = 0.5 if size == 9 else 0.2
    lines = sum(1.2 * label.count("\n") + 1 + spacing for label in labels)
    axes.legend(
        [Line2D([], [], ls="", marker=level.marker, color=level.colour, ms=5) for level in levels],
        labels,
        loc="upper left",
        bbox_to_anchor=(1.02, 0.4 if below_bar else 1),
        frameon=False,
        borderaxespad=0,
        handlelength=1,
        handletextpad=0.4,
        fontsize=min(size, room / (lines + 1)),
        labelspacing=spacing,
    )
