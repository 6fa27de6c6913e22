"""Draw several maps side by side, for the docs."""

import math
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from overstory.views.palette import PALETTE

IMAGES = Path(__file__).parent.parent / "docs" / "images"


def save_grid(
    maps: dict[str, np.ndarray],
    labels: np.ndarray | dict[str, np.ndarray],
    name: str,
    n_across: int = 4,
) -> None:
    """Colour the maps by `labels`, or each by its own: integers as classes, the rest as amounts.

    Rows past the last label are marked with a cross.
    """
    n_down = math.ceil(len(maps) / n_across)
    side = 11 / n_across
    figure = Figure((11, (side + 0.15) * n_down), layout="constrained")
    grid = figure.subplots(n_down, n_across).flat
    for axes, (title, points) in zip(grid, maps.items(), strict=True):
        values = labels[title] if isinstance(labels, dict) else labels
        order = np.random.default_rng(0).permutation(len(values))
        colours = np.array(PALETTE)[values[order]] if values.dtype.kind in "iu" else values[order]
        axes.scatter(*points[order].T, c=colours, s=28 / n_across, linewidths=0)
        axes.scatter(*points[len(values) :].T, c="black", marker="X", s=110, edgecolors="white")
        axes.set(xticks=[], yticks=[])
        axes.set_aspect("equal", adjustable="datalim")
        axes.set_title(title, size=10, loc="left")
        axes.spines[:].set_color("#DDDDDD")
    figure.savefig(IMAGES / f"{name}.png", dpi=100)
