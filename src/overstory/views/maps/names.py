"""Write names on a map, each among or beside its own points, and none over another."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties

from overstory.support.arrays import Array
from overstory.views.figures import HALO, shorten, width_of
from overstory.views.terms import lines_of

_PLATE = {"boxstyle": "round,pad=0.1", "fc": (1, 1, 1, 0.55), "lw": 0}
_MOST_POINTS = 6000
#: About how many of a group's points are tried as the place for its name.
_SPOTS = 60
_LINE_LETTERS = 22
# A name is also tried beside its group: in these directions, and at these distances.
_SIDES = np.array([[0, 1], [0, -1], [1, 0], [-1, 0], [1, 1], [-1, 1], [1, -1], [-1, -1]])
_MARGINS = np.array([4, 8, 13, 19])
_MOST_HIDDEN = 0.4  # the share of its own points that a name may cover at no cost


def write_names(
    axes: Axes, points: Array, owners: Array, names: Sequence[str], are_regions: bool = False
) -> None:
    """Name the groups, largest first. A name that fits nowhere is left out.

    `owners` has each point's position in `names`, or -1. A region's name is broken only between
    its terms.
    """
    sampled_rows = np.random.default_rng(0).permutation(len(points))[:_MOST_POINTS]
    owners = owners[sampled_rows]
    axes.apply_aspect()
    unit = axes.figure.dpi / 72  # all that follows is in printer's points
    dots = axes.transData.transform(points[sampled_rows, :2]) / unit
    low, high = axes.bbox.get_points() / unit
    usual_size = 8.5 if len(names) <= 12 else 7.5
    written_centres = np.zeros((0, 2))
    written_half_sizes = np.zeros((0, 2))
    group_sizes = np.bincount(owners + 1, minlength=len(names) + 1)[1:]
    for owner in np.argsort(-group_sizes, kind="stable"):
        is_member = owners == owner
        if not is_member.any():
            break
        lines = lines_of(names[owner], _LINE_LETTERS) if are_regions else _lines(names[owner])
        text = "\n".join(lines)
        font = FontProperties(size=usual_size, weight="bold")
        if (excess := (width_of(text, font) + 8) / (high[0] - low[0])) > 1:
            font.set_size(usual_size / excess)
        width = width_of(text, font) + 3
        height = len(lines) * font.get_size() * 1.25 + 2
        half_size = np.array([width, height]) / 2
        spots, is_beside = _candidate_spots(dots[is_member][:300], half_size)
        spots = spots.clip(low + half_size, high - half_size)
        costs = _costs(spots, is_beside, half_size, dots, is_member, owners >= 0)
        overlaps = np.abs(spots[:, None] - written_centres) < half_size + written_half_sizes
        costs[overlaps.all(axis=2).any(axis=1)] = np.inf
        if costs.min() < np.inf:
            spot = spots[costs.argmin()]
            written_centres = np.vstack([written_centres, spot])
            written_half_sizes = np.vstack([written_half_sizes, half_size])
            x, y = axes.transData.inverted().transform(spot * unit)
            axes.text(
                x,
                y,
                text,
                font=font,
                ha="center",
                va="center",
                path_effects=HALO,
                bbox=_PLATE,
                parse_math=False,
            )


def _candidate_spots(members: Array, half_size: Array) -> tuple[Array, Array]:
    """Return spots among a group's dots, densest first, then beside it, and a mask of those."""
    sparseness = np.quantile(np.linalg.norm(members[:, None] - members, axis=2), 0.3, axis=1)
    among = members[np.argsort(sparseness)[:: 1 + len(members) // _SPOTS]]
    beside = among[0] + (_SIDES * (half_size + _MARGINS[:, None, None])).reshape(-1, 2)
    spots = np.vstack([among, beside])
    return spots, np.arange(len(spots)) >= len(among)


def _costs(
    spots: Array, is_beside: Array, half_size: Array, dots: Array, is_member: Array, is_named: Array
) -> Array:
    """Return the cost of writing a name at each spot. Earlier spots are the more central.

    A name stays among its points unless it would hide many of them, as in a tight group. The cost
    is infinite where the name would seem to belong to another group.
    """
    apart = np.abs(spots[:, None] - dots)
    # A dot reaches a little beyond its centre.
    under = (apart < half_size + 2).all(axis=2)
    around = (apart < half_size + 14).all(axis=2)
    n_nearest = min(9, int(is_member.sum()))
    nearest = np.linalg.norm(apart, axis=2).argpartition(n_nearest - 1, axis=1)[:, :n_nearest]
    rivals_under = (under & is_named & ~is_member).sum(axis=1) / under.sum(axis=1).clip(1)
    strangers_around = 1 - (around & is_member).sum(axis=1) / around.sum(axis=1).clip(1)
    is_clear = (is_member[nearest].mean(axis=1) > 0.5) & (rivals_under < 0.5)
    is_clear &= ~is_beside | (strangers_around < 0.1)
    members_hidden = under[:, is_member].mean(axis=1)
    cost_beside = strangers_around + 2 * members_hidden
    cost_among = rivals_under + 2 * (members_hidden - _MOST_HIDDEN).clip(0)
    costs = np.where(is_beside, cost_beside, cost_among)
    costs[~is_beside] += np.linspace(0, 0.3, np.sum(~is_beside))
    costs[is_beside] += np.linspace(0.1, 0.25, np.sum(is_beside))
    return np.where(is_clear, costs, np.inf)


def _lines(name: str) -> list[str]:
    """Break a class's name at its commas if it is long, and then between words."""
    lines: list[str] = []
    for term in name.split(", "):
        if lines and (len(lines[-1]) + len(term) + 2 <= _LINE_LETTERS or term == "…"):
            lines[-1] += f", {term}"
        else:
            lines += textwrap.wrap(shorten(term, 44), _LINE_LETTERS + 6) or [" "]
    return lines
