"""Write names on a map, each among its own points, and none over another."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties

from overstory.arrays import Array
from overstory.views.figures import HALO, shorten, width_of

_PLATE = {"boxstyle": "round,pad=0.1", "fc": (1, 1, 1, 0.55), "lw": 0}
_MOST_POINTS, _SPOTS, _LETTERS = 6000, 60, 22


def write_names(axes: Axes, points: Array, owners: Array, names: Sequence[str]) -> None:
    """`owners` has each point's position in `names`, or -1. One that fits nowhere is left out."""
    some = np.random.default_rng(0).permutation(len(points))[:_MOST_POINTS]
    axes.apply_aspect()
    unit = axes.figure.dpi / 72  # all that follows is in printer's points
    spots, owners = axes.transData.transform(points[some, :2]) / unit, owners[some]
    low, high = axes.bbox.get_points() / unit
    font = FontProperties(size=8.5 if len(names) <= 12 else 7.5, weight="bold")
    taken = np.zeros((0, 2, 2))
    for owner in np.argsort(-np.bincount(owners + 1, minlength=len(names) + 1)[1:], kind="stable"):
        if not len(own := spots[owners == owner][:300]):
            break
        lines = _lines(names[owner])
        half = (
            np.array(
                [width_of("\n".join(lines), font) + 3, len(lines) * font.get_size() * 1.25 + 2]
            )
            / 2
        )
        crowding = np.quantile(np.linalg.norm(own[:, None] - own, axis=2), 0.3, axis=1)
        tried = own[np.argsort(crowding)[:: 1 + len(own) // _SPOTS]].clip(low + half, high - half)
        apart = np.abs(tried[:, None] - spots)
        under, near = (apart < half).all(axis=2), np.linalg.norm(apart, axis=2).argsort(axis=1)
        # Where classes mingle, a name would seem to be another's.
        is_own = (owners[near[:, : min(9, len(own))]] == owner).mean(axis=1) > 0.5
        theirs = (under & (owners != owner) & (owners >= 0)).sum(axis=1) / under.sum(axis=1).clip(1)
        is_free = ~(np.abs(tried[:, None] - taken[:, 0]) < half + taken[:, 1]).all(axis=2).any(
            axis=1
        )
        costs = np.where(
            is_own & is_free & (theirs < 0.5), theirs + np.linspace(0, 0.3, len(tried)), 9
        )
        if costs.min() < 9:
            spot = tried[costs.argmin()]
            taken = np.vstack([taken, [[spot, half]]])
            x, y = axes.transData.inverted().transform(spot * unit)
            axes.text(
                x,
                y,
                "\n".join(lines),
                font=font,
                ha="center",
                va="center",
                path_effects=HALO,
                bbox=_PLATE,
                parse_math=False,
            )


def _lines(name: str) -> list[str]:
    """Break a name between its terms if it is long."""
    lines: list[str] = []
    for term in name.split(", "):
        if lines and (len(lines[-1]) + len(term) + 2 <= _LETTERS or term == "…"):
            lines[-1] += f", {term}"
        else:
            lines += textwrap.wrap(shorten(term, 44), _LETTERS + 6) or [" "]
    return lines
