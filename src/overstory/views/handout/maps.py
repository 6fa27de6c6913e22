"""The handout's pictures of the map: one by its numbered regions, and one by a column."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.colors import to_rgba
from matplotlib.patches import Circle, Rectangle

from overstory.support.arrays import Array
from overstory.tables.sampling import subsample_rows
from overstory.views.colours import GRADIENT, Gradient, Level
from overstory.views.figures import FAINT_INK, FRAME, INK
from overstory.views.handout.typesetting import (
    Block,
    Sheet,
    Type,
    on_one_line,
    paragraph,
    side_by_side,
    stacked,
)
from overstory.views.maps.figure import as_drawn
from overstory.views.maps.panel import Panel
from overstory.views.palette import CLASS_COLOURS

BADGE_RADIUS = 6.0
_HEIGHT = 200.0
_GAP = 14.0
_PADDING = 12.0
_MOST_BACKDROP_POINTS = 20_000
_MOST_KEY_LINES = 6
_GREY = "#C8C8C8"
_TITLE = Type(8.5, weight="bold")
_KEY = Type(7.5)
_NUMBER = Type(6.5, weight="bold")
#: A region's number is tried at its centre, and then at these distances from it.
_REACHES = (13, 19, 26, 34, 44, 56, 70, 90)


@dataclass(frozen=True)
class HandoutMaps:
    """`regions` has each row's region or -1, and the `backdrop` has a saved map's own rows."""

    points: Array
    regions: Array | None
    panel: Panel | None
    backdrop: Array | None = None

    @cached_property
    def _drawn(self) -> tuple[Array, Array, str]:
        """As `as_drawn` gives them. The backdrop's points come after the rows'."""
        if self.backdrop is None:
            return as_drawn(self.points)
        kept = subsample_rows(len(self.backdrop), _MOST_BACKDROP_POINTS)
        points, order, note = as_drawn(np.vstack([self.points, self.backdrop[kept]]))
        if len(kept) < len(self.backdrop):
            note += f" The grey points are a random {len(kept):,} of the training rows."
        return points, order, note

    @property
    def note(self) -> str:
        """What the pictures leave out, or nothing."""
        return self._drawn[2]

    def block(self, regions_title: str, n_numbered: int, width: float) -> Block:
        """Return the pictures side by side, with a number on each of the first regions."""
        has_both = self.regions is not None and self.panel is not None
        each_width = (width - _GAP) / 2 if has_both else width
        pictures = []
        if self.regions is not None:
            colours = [*map(region_colour, range(self.regions.max() + 1)), _GREY]
            by_row = np.array([to_rgba(colour) for colour in colours])[self.regions]
            picture = self._picture(by_row, each_width, n_numbered)
            pictures.append(stacked([paragraph(regions_title, _TITLE, each_width), picture], 3))
        if self.panel is not None:
            pictures.append(self._by_column(self.panel, each_width))
        if not pictures:
            pictures.append(self._picture(self._all_in(CLASS_COLOURS[0]), width))
        return side_by_side([(at * (each_width + _GAP), each) for at, each in enumerate(pictures)])

    def _all_in(self, colour: str) -> Array:
        return np.tile(to_rgba(colour), (len(self.points), 1))

    def _by_column(self, panel: Panel, width: float) -> Block:
        levels, gradient = panel.colours
        by_row = self._all_in(_GREY)
        keys = []
        if gradient is not None:
            shares = (gradient.values - gradient.low) / (gradient.high - gradient.low or 1)
            by_row = mpl.colormaps[GRADIENT](shares.clip(0, 1))
            keys.append(_scale(gradient, min(width, 250)))
        for level in levels:
            by_row[level.rows] = to_rgba(level.colour)
        title = " ".join([str(panel.values.name), f"({panel.note})" if panel.note else ""])
        heading = paragraph(on_one_line(title, _TITLE, width), _TITLE, width)
        return stacked([heading, self._picture(by_row, width), *keys, _legend(levels, width)], 3)

    def _picture(self, colours: Array, width: float, n_numbered: int = 0) -> Block:
        points, order, _ = self._drawn
        rows = order[order < len(self.points)]
        behind = order[order >= len(self.points)]
        area = float(np.clip(220 / np.sqrt(len(order)) - 0.5, 0.5, 14))
        # As pixels, the points keep the file small, and it holds no row's coordinates.
        look: dict[str, Any] = {"s": area, "linewidths": 0, "alpha": 0.85, "rasterized": True}

        def draw(sheet: Sheet, left: float, top: float) -> None:
            corner, size = np.array([left, top]), np.array([width, _HEIGHT])
            dots = corner + _fitted(points, size)
            frame = Rectangle((left, top), width, _HEIGHT, fill=False, ec=FRAME, lw=0.6)
            sheet.axes.add_artist(frame)
            if len(behind):
                sheet.axes.scatter(dots[behind, 0], dots[behind, 1], c=FRAME, **look)
            sheet.axes.scatter(dots[rows, 0], dots[rows, 1], c=colours[rows], **look)
            if self.regions is not None:
                _number(sheet, dots[rows], self.regions[rows], n_numbered, corner, corner + size)

        return Block(_HEIGHT, draw)


def region_colour(region: int) -> str:
    """Colours repeat past the palette's end, and the numbers then tell the regions apart."""
    return CLASS_COLOURS[region % len(CLASS_COLOURS)]


def draw_badge(sheet: Sheet, x: float, y: float, region: int) -> None:
    """Draw a region's number, counted from 1, in a ring of its colour."""
    ring = Circle((x, y), BADGE_RADIUS, fc="white", ec=region_colour(region), lw=1.3, zorder=4)
    sheet.axes.add_artist(ring)
    sheet.write(str(region + 1), x, y - _NUMBER.line_height / 2, _NUMBER, "center")


def _fitted(points: Array, size: Array) -> Array:
    """Centre the points in a frame, with one scale for both axes and the second pointing up."""
    low, high = points.min(axis=0), points.max(axis=0)
    units_per_point = ((high - low) / (size - 2 * _PADDING)).max() or 1
    return np.asarray(size / 2 + (points - (low + high) / 2) / units_per_point * [1, -1])


def _number(
    sheet: Sheet, dots: Array, regions: Array, n_numbered: int, low: Array, high: Array
) -> None:
    """Number each region at its densest part, or beside it if the number would hide any region."""
    members = {region: dots[regions == region][:200] for region in range(n_numbered)}
    members = {region: group for region, group in members.items() if len(group)}
    if not members:
        return
    sampled = np.vstack(list(members.values()))
    shares = np.concatenate([np.full(len(group), 1 / len(group)) for group in members.values()])
    angles = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    ring = np.column_stack([np.sin(angles), -np.cos(angles)])
    offsets = np.vstack([[0, 0], *(reach * ring for reach in _REACHES)])
    taken = np.full((1, 2), np.inf)
    for region, group in members.items():
        sparseness = np.quantile(_distances(group, group), 0.3, axis=1)
        centre = group[sparseness.argmin()]
        spots = (centre + offsets).clip(low + BADGE_RADIUS + 1, high - BADGE_RADIUS - 1)
        reaches = np.linalg.norm(spots - centre, axis=1)
        hidden = (_distances(spots, sampled) < BADGE_RADIUS + 1.5) @ shares
        is_taken = _distances(spots, taken).min(axis=1) < 2 * BADGE_RADIUS + 2
        best = (reaches / 50 + 2 * hidden + 100 * is_taken).argmin()
        taken = np.vstack([taken, spots[best]])
        if reaches[best] > BADGE_RADIUS:
            sheet.axes.plot(*np.column_stack([centre, spots[best]]), c=INK, lw=0.5, zorder=3)
        draw_badge(sheet, spots[best, 0], spots[best, 1], region)


def _distances(points: Array, others: Array) -> Array:
    return np.asarray(np.linalg.norm(points[:, None] - others, axis=2))


def _legend(levels: list[Level], width: float) -> Block:
    """Run the entries on from line to line, and count those for which there is no room."""
    entries = []
    x, line = 0.0, 0
    for level in levels:
        count = f" ({len(level.rows):,})"
        label = on_one_line(level.label, _KEY, width - 12 - _KEY.width_of(count) - 4) + count
        length = 9 + _KEY.width_of(label)
        if x and x + length > width:
            x, line = 0, line + 1
        if line == _MOST_KEY_LINES:
            break
        entries.append((x, line * _KEY.line_height, label, level.colour))
        x += length + 8

    def draw(sheet: Sheet, left: float, top: float) -> None:
        for x, y, label, colour in entries:
            centre = (left + x + 3, top + y + _KEY.line_height / 2)
            sheet.axes.add_artist(Circle(centre, 2.8, fc=colour, lw=0))
            sheet.write(label, left + x + 9, top + y, _KEY)

    key = Block(entries[-1][1] + _KEY.line_height if entries else 0, draw)
    n_left_out = len(levels) - len(entries)
    rest = f"Left out of this key: {n_left_out} of its {len(levels)} colours." if n_left_out else ""
    return stacked([key, paragraph(rest, Type(_KEY.size, FAINT_INK), width)])


def _scale(gradient: Gradient, width: float) -> Block:
    low, high = _ends_in_words(gradient)
    shades = mpl.colormaps[GRADIENT](np.linspace(0, 1, 64))

    def draw(sheet: Sheet, left: float, top: float) -> None:
        # Each shade runs on to the end, under the next, so that no seam shows between them.
        for at, shade in enumerate(shades):
            start = width * at / len(shades)
            sheet.fill(left + start, top + 1, width - start, 5, shade)
        sheet.write(low, left, top + 7, _KEY)
        sheet.write(high, left + width, top + 7, _KEY, "right")

    return Block(7 + _KEY.line_height, draw)


def _ends_in_words(gradient: Gradient) -> tuple[str, str]:
    """Write a scale's ends finely enough to tell them apart, and say if values lie beyond."""
    ends = (float(gradient.low), float(gradient.high))
    span = ends[1] - ends[0]
    if gradient.is_date:
        form = "%Y-%m-%d" if span > 5 else "%Y-%m-%d %H:%M:%S"
        low, high = (pd.Timestamp(round(end * 86_400), unit="s").strftime(form) for end in ends)
    elif 1e-6 < span < 1e12:
        decimals = max(2 - int(np.floor(np.log10(span))), 0)
        # A year has no comma.
        comma = "," if max(map(abs, ends)) >= 10_000 else ""
        low, high = (f"{round(end, decimals):{comma}.15g}" for end in ends)
    else:
        low, high = (f"{end:.6g}" for end in ends)
    has_lower, has_higher = (gradient.values < ends[0]).any(), (gradient.values > ends[1]).any()
    return f"≤ {low}" if has_lower else low, f"≥ {high}" if has_higher else high
