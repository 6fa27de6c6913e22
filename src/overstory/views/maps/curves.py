"""Kaplan-Meier curves with their bands, in a panel beside a map."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from overstory.support.arrays import Array
from overstory.tables.targets.curves import Curve
from overstory.tables.targets.survival import SurvivalTarget
from overstory.views.figures import FAINT_INK, FRAME, INK, shorten

_MOST_STEPS = 1000


@dataclass(frozen=True)
class CurvePanel:
    """Each of `groups` is a curve, its colour, and its name in the key or "" for none."""

    key_width: ClassVar[float] = 0.6

    target: SurvivalTarget
    groups: Sequence[tuple[Curve, str, str]]
    #: What the target's own rows are called. Their curve is drawn beside the groups'.
    baseline: str = "all rows"


def draw_curves(frame: Axes, panel: CurvePanel) -> None:
    """Draw within `frame`, which leaves no room outside it for ticks."""
    target = panel.target
    frame.set_axis_off()
    title = shorten(f"Free of {target.names.event_in_words}", 22)
    frame.set_title(title, loc="left", size=11, weight="bold")
    weighting = "" if target.weights is None else "weighted "
    frame.set_title(f"{weighting}Kaplan-Meier, 95% bands", loc="right", size=8.5, color=FAINT_INK)
    axes = frame.inset_axes((0.11, 0.11, 0.89, 0.89))
    opacity = 0.18 if len(panel.groups) <= 5 else 0.09
    for curve, colour, name in panel.groups:
        _draw_curve(axes, curve, colour, name, opacity, "-")
    if (overall := target.overall_mix().curve) is not None:
        _draw_curve(axes, overall, INK, panel.baseline, opacity, "--")
    axes.axvline(target.horizon, color=FRAME, lw=1, zorder=0)
    axes.set(xlim=(0, None), ylim=(0, 1.02))
    axes.set_xlabel(shorten(target.names.time, 50), size=9)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    axes.locator_params("x", nbins=6)
    axes.spines[:].set_color(FRAME)
    axes.tick_params(length=2, color=FAINT_INK, labelsize=8.5)
    axes.legend(frameon=False, fontsize=9, loc="best")


def _draw_curve(
    axes: Axes, curve: Curve, colour: str, name: str, opacity: float, dashes: str
) -> None:
    n_steps = len(curve.times)
    steps = np.linspace(0, n_steps - 1, min(n_steps, _MOST_STEPS)).round().astype(int)
    times = np.r_[0, curve.times[steps], curve.end]

    def heights(values: Array) -> Array:
        from_start = np.append(1.0, values[steps])
        return np.append(from_start, from_start[-1])

    band = heights(curve.low), heights(curve.high)
    axes.fill_between(times, *band, step="post", color=colour, alpha=opacity, lw=0)
    axes.step(times, heights(curve.shares), dashes, where="post", color=colour, lw=1.5, label=name)
