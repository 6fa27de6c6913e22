"""Write names on a map, each among or beside its own points, and none over another."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties

from overstory.support.arrays import Array
from overstory.views.figures import HALO, shorten, width_of

_PLATE = {"boxstyle": "round,pad=0.1", "fc": (1, 1, 1, 0.55), "lw": 0}
_MOST_POINTS, _SPOTS, _LETTERS = 6000, 60, 22
_SIDES = np.array([[0, 1], [0, -1], [1, 0], [-1, 0], [1, 1], [-1, 1], [1, -1], [-1, -1]])
_MARGINS = np.array([4, 8, 13, 19])
_MOST_HIDDEN = 0.4  # the share of its own points that a name may cover at no cost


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
        among = own[np.argsort(crowding)[:: 1 + len(own) // _SPOTS]]
        beside = among[0] + (_SIDES * (half + _MARGINS[:, None, None])).reshape(-1, 2)
        tried = np.vstack([among, beside]).clip(low + half, high - half)
        is_beside = np.arange(len(tried)) >= len(among)
        costs = _costs(tried, is_beside, half, spots, owners == owner, owners >= 0)
        costs[(np.abs(tried[:, None] - taken[:, 0]) < half + taken[:, 1]).all(2).any(1)] = np.inf
        if costs.min() < np.inf:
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


def _costs(
    tried: Array, is_beside: Array, half: Array, spots: Array, is_own: Array, is_named: Array
) -> Array:
    """Return the cost of writing a name at each spot. Earlier spots are the more central.

    A name stays among its points unless it would hide many of them, as in a tight group. The cost
    is infinite where the name would seem to be another's.
    """
    apart = np.abs(tried[:, None] - spots)
    # A dot reaches a little beyond its centre.
    under, around = (apart < half + 2).all(axis=2), (apart < half + 14).all(axis=2)
    few = min(9, int(is_own.sum()))
    near = np.linalg.norm(apart, axis=2).argpartition(few - 1, axis=1)[:, :few]
    theirs = (under & is_named & ~is_own).sum(axis=1) / under.sum(axis=1).clip(1)
    strangers = 1 - (around & is_own).sum(axis=1) / around.sum(axis=1).clip(1)
    is_clear = (is_own[near].mean(axis=1) > 0.5) & (theirs < 0.5)
    is_clear &= ~is_beside | (strangers < 0.1)
    hidden = under[:, is_own].mean(axis=1)
    costs = np.where(
        is_beside, strangers + 2 * hidden, theirs + 2 * (hidden - _MOST_HIDDEN).clip(0)
    )
    costs[~is_beside] += np.linspace(0, 0.3, np.sum(~is_beside))
    costs[is_beside] += np.linspace(0.1, 0.25, np.sum(is_beside))
    return np.where(is_clear, costs, np.inf)


def _lines(name: str) -> list[str]:
    """Break a name between its terms if it is long."""
    lines: list[str] = []
    for term in name.split(", "):
        if lines and (len(lines[-1]) + len(term) + 2 <= _LETTERS or term == "…"):
            lines[-1] += f", {term}"
        else:
            lines += textwrap.wrap(shorten(term, 44), _LETTERS + 6) or [" "]
    return lines
