"""Draw several maps of the same rows side by side, for the docs."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from overstory.views.colours import PALETTE

IMAGES = Path(__file__).parent.parent / "docs" / "images"


def save_grid(maps: dict[str, np.ndarray], labels: np.ndarray, name: str) -> None:
    """Colour each map by `labels`. Rows past the last label are marked with a cross."""
    n_down = -(-len(maps) // 4)
    figure = Figure((11, 2.9 * n_down), layout="constrained")
    order = np.random.default_rng(0).permutation(len(labels))
    for axes, (title, points) in zip(figure.subplots(n_down, 4).flat, maps.items(), strict=True):
        axes.scatter(*points[order].T, c=np.array(PALETTE)[labels[order]], s=7, linewidths=0)
        axes.scatter(*points[len(labels) :].T, c="black", marker="X", s=110, edgecolors="white")
        axes.set(xticks=[], yticks=[])
        axes.set_aspect("equal", adjustable="datalim")
        axes.set_title(title, size=10, loc="left")
        axes.spines[:].set_color("#DDDDDD")
    figure.savefig(IMAGES / f"{name}.png", dpi=100)
