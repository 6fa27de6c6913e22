"""Several maps of one table side by side, each over its scores."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from overstory.views.figures import FAINT_INK, INK, Picture, shorten, style
from overstory.views.maps.figure import as_drawn
from overstory.views.maps.panel import Panel, draw_panel

_MOST_ACROSS = 4
# Sizes in inches.
_SIDE = 3.2
_GAP = 0.25
_HEADING = 0.4
_LINE = 0.17
_MARGIN = 0.3


def draw_compared(
    maps: Sequence[dict[str, Any]], colours: Panel, title: str, caption: str
) -> Figure:
    """Draw the entries of a comparison's `Content.maps`, with one key to their `colours`."""
    n_down = math.ceil(len(maps) / _MOST_ACROSS)
    n_across = math.ceil(len(maps) / n_down)
    drawn = [as_drawn(entry["points"]) for entry in maps]
    footings = [_footing(entry, note) for entry, (_, _, note) in zip(maps, drawn, strict=True)]
    row_height = _HEADING + _SIDE + _LINE * max(footing.count("\n") + 1.5 for footing in footings)
    with style():
        width = _MARGIN + n_across * (_SIDE + _GAP) + colours.key_width
        title = textwrap.fill(title, int(8 * (width - 2 * _MARGIN)), break_on_hyphens=False)
        caption = textwrap.fill(caption, int(13 * (width - 2 * _MARGIN)), break_on_hyphens=False)
        caption_top = 0.58 + 0.24 * title.count("\n")
        top = caption_top + _LINE * (caption.count("\n") + 1)
        height = top + n_down * row_height + _GAP
        figure = Picture((width, height), facecolor="white")
        left = _MARGIN / width
        figure.text(left, 1 - 0.25 / height, title, size=14, weight="bold", va="top")
        figure.text(left, 1 - caption_top / height, caption, size=9.5, color=FAINT_INK, va="top")
        for at, (entry, (points, shown, _)) in enumerate(zip(maps, drawn, strict=True)):
            x = _MARGIN + (at % n_across) * (_SIDE + _GAP)
            y = height - top - (at // n_across) * row_height - _HEADING - _SIDE
            axes = figure.add_axes((x / width, y / height, _SIDE / width, _SIDE / height))
            draw_panel(axes, points, colours, shown, name_levels=False)
            _label(axes, entry, footings[at])
            if at != n_across - 1:
                _remove_key(axes)
    return figure


def _footing(entry: dict[str, Any], note: str) -> str:
    """Return a map's scores, one to a line, and what its drawing leaves out."""
    scores = [f"{heading} {figure}" for heading, figure in entry["scores"]]
    return "\n".join([*scores, *textwrap.wrap(note.strip(), 48)])


def _label(axes: Axes, entry: dict[str, Any], footing: str) -> None:
    standing = entry["standing"]
    axes.set_title(shorten(entry["name"], 20), loc="left", size=11, weight="bold")
    note = ", ".join(filter(None, [standing, entry["note"]]))
    axes.set_title(note, loc="right", size=8, color=FAINT_INK)
    axes.set_xlabel(footing, loc="left", size=9)
    if standing in ("best", "suggested"):
        axes.spines[:].set(color=INK, linewidth=2)


def _remove_key(axes: Axes) -> None:
    if (legend := axes.get_legend()) is not None:
        legend.remove()
    for colour_bar in list(axes.child_axes):
        colour_bar.set_visible(False)
