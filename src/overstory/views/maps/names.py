"""Write names on a map, each among or beside its own points, and none over another."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D

from overstory.support.arrays import Array
from overstory.views.figures import HALO, INK, shorten, width_of
from overstory.views.terms import lines_of

_PLATE = {"boxstyle": "round,pad=0.1", "fc": (1, 1, 1, 0.55), "lw": 0}
_MOST_POINTS = 6000
#: About how many of a group's points are tried as the place for its name.
_SPOTS = 60
_LINE_LETTERS = 22
# A name is also tried beside its group: in these directions, and at these distances.
_SIDES = np.array([[0, 1], [0, -1], [1, 0], [-1, 0], [1, 1], [-1, 1], [1, -1], [-1, -1]])
_MARGINS = np.array([4, 8, 13, 19])
# With a leader line it may stand farther off, and in more directions.
_LEADER_SIDES = np.vstack([_SIDES, _SIDES[4:] * [0.5, 1]])
_LEADER_MARGINS = np.array([10, 19, 30, 45])
#: A name hides a group if it covers more than this share of it, or of its points nearby.
_MOST_HIDDEN = 0.4
#: How far "nearby" reaches, and how far a dot reaches beyond its centre.
_NEARBY = 24
_DOT_REACH = 2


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
    sheet = _Sheet(axes.transData.transform(points[sampled_rows, :2]) / unit, owners)
    frame = axes.bbox.get_points() / unit
    usual_size = 8.5 if len(names) <= 12 else 7.5
    group_sizes = np.bincount(owners + 1, minlength=len(names) + 1)[1:]
    for owner in np.argsort(-group_sizes, kind="stable"):
        if not group_sizes[owner]:
            break
        lines = lines_of(names[owner], _LINE_LETTERS) if are_regions else _lines(names[owner])
        text = "\n".join(lines)
        font = FontProperties(size=usual_size, weight="bold")
        if (excess := (width_of(text, font) + 8) / np.ptp(frame[:, 0])) > 1:
            font.set_size(usual_size / excess)
        width = width_of(text, font) + 3
        height = len(lines) * font.get_size() * 1.25 + 2
        positions = sheet.take_spot(owner, np.array([width, height]) / 2, frame)
        if positions is None:
            continue
        (x, y), *leader = axes.transData.inverted().transform(positions * unit)
        if leader:
            # The underscore keeps the line out of any legend.
            axes.add_artist(Line2D(*np.transpose(leader), color=INK, lw=0.6, label=f"_{text}"))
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


class _Sheet:
    """A map's dots, and the boxes that names and their leader lines have taken."""

    def __init__(self, dots: Array, owners: Array) -> None:
        self.dots = dots
        self.owners = owners
        self.centres = np.zeros((0, 2))
        self.half_sizes = np.zeros((0, 2))

    def take_spot(self, owner: int, half_size: Array, frame: Array) -> Array | None:
        """Return a name's centre, and then the two ends of its leader line if it needs one."""
        limits = frame[0] + half_size, frame[1] - half_size
        spots, is_beside = _candidate_spots(self.dots[self.owners == owner][:300], half_size)
        core = spots[0]
        spots = spots.clip(*limits)
        costs = _costs(
            spots, is_beside, half_size, self.dots, self.owners == owner, self.owners >= 0
        )
        costs[self._hides(spots, half_size, owner) | self._overlaps(spots, half_size)] = np.inf
        if costs.min() < np.inf:
            self._take(spots[costs.argmin()], half_size)
            return spots[[costs.argmin()]]
        if not self._leads_at(core, owner):
            return None
        spots = _spots_round(core, half_size, _LEADER_SIDES, _LEADER_MARGINS).clip(*limits)
        return self._take_spot_with_leader(spots, core, half_size, owner)

    def _take_spot_with_leader(
        self, spots: Array, core: Array, half_size: Array, owner: int
    ) -> Array | None:
        ends = core.clip(spots - half_size, spots + half_size)
        middles, half_spans = (ends + core) / 2, np.abs(ends - core) / 2
        costs = self._under(spots, half_size).sum(axis=1) + np.linalg.norm(ends - core, axis=1) / 9
        costs[self._hides(spots, half_size, owner) | self._overlaps(spots, half_size)] = np.inf
        costs[self._overlaps(middles, half_spans[:, None])] = np.inf
        if np.isinf(costs[best := costs.argmin()]):
            return None
        self._take(spots[best], half_size)
        self._take(middles[best], half_spans[best])
        return np.array([spots[best], core, ends[best]])

    def _leads_at(self, spot: Array, owner: int) -> bool:
        """Whether nearly all the dots nearest to a spot are one group's."""
        nearest = np.linalg.norm(self.dots - spot, axis=1).argsort()[:9]
        n_members = int(np.sum(self.owners == owner))
        return bool(np.mean(self.owners[nearest[:n_members]] == owner) > 0.75)

    def _hides(self, spots: Array, half_size: Array, owner: int) -> Array:
        """Whether a name at each spot hides a clump of its own group, or much of another."""
        under = self._under(spots, half_size)
        is_member = self.owners == owner
        nearby = self._under(spots, half_size + _NEARBY)[:, is_member].sum(axis=1)
        hides = under[:, is_member].sum(axis=1) > _MOST_HIDDEN * nearby
        for other in np.unique(self.owners[under.any(axis=0) & (self.owners >= 0)]):
            hides |= under[:, self.owners == other].mean(axis=1) > _MOST_HIDDEN
        return hides

    def _under(self, spots: Array, half_size: Array) -> Array:
        across, down = (
            np.abs(spots[:, [axis]] - self.dots[:, axis]) < half_size[axis] + _DOT_REACH
            for axis in (0, 1)
        )
        return across & down

    def _overlaps(self, spots: Array, half_size: Array) -> Array:
        apart = np.abs(spots[:, None] - self.centres)
        return np.any(np.all(apart < half_size + self.half_sizes, axis=2), axis=1)

    def _take(self, centre: Array, half_size: Array) -> None:
        self.centres = np.vstack([self.centres, centre])
        self.half_sizes = np.vstack([self.half_sizes, half_size])


def _candidate_spots(members: Array, half_size: Array) -> tuple[Array, Array]:
    """Return spots among a group's dots, densest first, then beside it, and a mask of those."""
    sparseness = np.quantile(np.linalg.norm(members[:, None] - members, axis=2), 0.3, axis=1)
    among = members[np.argsort(sparseness)[:: 1 + len(members) // _SPOTS]]
    spots = np.vstack([among, _spots_round(among[0], half_size, _SIDES, _MARGINS)])
    return spots, np.arange(len(spots)) >= len(among)


def _spots_round(dot: Array, half_size: Array, sides: Array, margins: Array) -> Array:
    return dot + (sides * (half_size + margins[:, None, None])).reshape(-1, 2)


def _costs(
    spots: Array, is_beside: Array, half_size: Array, dots: Array, is_member: Array, is_named: Array
) -> Array:
    """Return the cost of writing a name at each spot. Earlier spots are the more central.

    The cost is infinite where the name would seem to belong to another group.
    """
    apart = np.abs(spots[:, None] - dots)
    under = (apart < half_size + _DOT_REACH).all(axis=2)
    around = (apart < half_size + 14).all(axis=2)
    n_nearest = min(9, int(is_member.sum()))
    nearest = np.linalg.norm(apart, axis=2).argpartition(n_nearest - 1, axis=1)[:, :n_nearest]
    rivals_under = (under & is_named & ~is_member).sum(axis=1) / under.sum(axis=1).clip(1)
    strangers_around = 1 - (around & is_member).sum(axis=1) / around.sum(axis=1).clip(1)
    is_clear = (is_member[nearest].mean(axis=1) > 0.5) & (rivals_under < 0.5)
    is_clear &= ~is_beside | (strangers_around < 0.1)
    members_hidden = under[:, is_member].mean(axis=1)
    cost_beside = strangers_around + 2 * members_hidden
    costs = np.where(is_beside, cost_beside, rivals_under)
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
