"""The Sankey diagram of a forest's paths."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.path import Path

from overstory.forests.flat import LEAF
from overstory.support.arrays import Array
from overstory.views.figures import FAINT_INK, HALO, heading, panel_grid, style
from overstory.views.forest import flows as arranged
from overstory.views.forest.flows import PALE, PLAIN, Flows

# Across, ranks are 1 apart. Down, the whole flow is 1.
_BLOCK_WIDTH = 0.07
_PADDING = 0.012
_LINE_HEIGHT = 0.042
_RIBBON = [Path.MOVETO, *[Path.CURVE4] * 3, Path.LINETO, *[Path.CURVE4] * 3, Path.CLOSEPOLY]


def sankey(
    paths: Any,
    *,
    ranks: int = 5,
    max_blocks: int = 12,
    min_share: float = 0.0,
    by_class: bool = False,
) -> Figure:
    """Draw which features the trees split on at each rank, and which follow which.

    Parameters
    ----------
    paths : ForestPaths, fitted forest or dict
        What `overstory.forest_paths` returns or takes, or several by name to draw side by side.
    ranks : int, default=5
        How many ranks to draw.
    max_blocks : int, default=12
        Each rank names this many blocks, and folds the rest into one.
    min_share : float, default=0.0
        Hide links with less than this share of the flow.
    by_class : bool, default=False
        Draw a panel for each predicted class.

    Returns
    -------
    matplotlib.figure.Figure
        The picture. It needs no display, and shows itself in a notebook.

    See Also
    --------
    overstory.forest_paths

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> model = ov.RFPHATE().fit(X, y)
    >>> figure = ov.plots.sankey(model, ranks=3)
    """
    panels = arranged.as_panels(paths, by_class)
    drawn = [arranged.arrange(panel, ranks, max_blocks, min_share) for panel in panels.values()]
    colours = arranged.feature_colours(drawn)
    n_ranks = max(2, *(len(flows.columns) for flows in drawn))
    n_blocks = max([10, *(len(column) for flows in drawn for column in flows.columns)])
    rank_width = 2.1 if len(panels) == 1 else 1.35
    most_letters = 24 if len(panels) == 1 else 15
    size = (rank_width * n_ranks, 2 + 0.27 * n_blocks)
    with style():
        figure, grid = panel_grid(len(panels), size, 2)
        for axes, (title, panel), flows in zip(grid, panels.items(), drawn, strict=True):
            hidden = _draw(axes, flows, colours, min_share, most_letters)
            note = arranged.describe(panel)
            if hidden:
                note += f"; links under {100 * min_share:g}% hidden ({hidden:.0%} of the flow)"
            heading(axes, title, note)
    return figure


def _tops(heights: Array, room: float) -> Array:
    """Stack blocks in `room`, each with the space that its label needs."""
    slots = np.maximum(heights + _PADDING, _LINE_HEIGHT)
    slots += (room - slots.sum()) / len(slots)
    return slots.cumsum() - (slots + heights) / 2


def _draw(
    axes: Axes, flows: Flows, colours: dict[str, str], min_share: float, most_letters: int
) -> float:
    """Draw one panel, and return the share of the flow that is hidden."""
    axes.set_axis_off()
    if not flows.columns:
        return 0.0
    heights = [flows.heights(at) for at in range(len(flows.columns))]
    room = max(
        np.maximum(block_heights + _PADDING, _LINE_HEIGHT).sum() for block_heights in heights
    )
    tops = [_tops(block_heights, room) for block_heights in heights]

    def colour(block: int) -> str:
        return colours.get(flows.names[block], PLAIN) if block >= 0 else PALE

    ribbons = []
    for at, shares in enumerate(flows.shares):
        starts = tops[at][:, None] + shares.cumsum(axis=1) - shares
        ends = tops[at + 1] + shares.cumsum(axis=0) - shares
        for i, j in zip(*np.nonzero((shares > 0) & (shares >= min_share)), strict=True):
            source = flows.columns[at][i]
            target = flows.columns[at + 1][j]
            named = source >= 0 and target >= LEAF
            # Wide links are the point of the picture, so they are darker and on top.
            alpha = 0.2 + 0.45 * min(shares[i, j] / 0.02, 1) if named else 0.22
            shape = _ribbon(at + _BLOCK_WIDTH, at + 1, starts[i, j], ends[i, j], shares[i, j])
            stacking_order = (named, shares[i, j])
            ribbons.append((stacking_order, shape, to_rgba(colour(source), alpha)))
    ribbons.sort(key=lambda ribbon: ribbon[0])
    shapes = [shape for _, shape, _ in ribbons]
    fills = [fill for _, _, fill in ribbons]
    axes.add_collection(PathCollection(shapes, facecolors=fills, linewidths=0))

    rank_names = arranged.rank_names(len(tops))
    for at, (column, name) in enumerate(zip(flows.columns, rank_names, strict=True)):
        fill = ["#444444" if block == LEAF else colour(block) for block in column]
        axes.bar(at, heights[at], _BLOCK_WIDTH, tops[at], align="edge", color=fill, zorder=2)
        axes.text(at, room + 0.015, name, va="top", color=FAINT_INK)
        for block, middle in zip(column, tops[at] + heights[at] / 2, strict=True):
            label = flows.label(at, block, most_letters)
            axes.text(at + _BLOCK_WIDTH + 0.025, middle, **label, va="center", path_effects=HALO)
    axes.set(xlim=(-0.02, len(tops) - 0.35), ylim=(room + 0.06, 0))
    return float(np.mean([shares[shares < min_share].sum() for shares in flows.shares]))


def _ribbon(left: float, right: float, start: float, end: float, width: float) -> Path:
    middle = (left + right) / 2
    upper = np.array([(left, start), (middle, start), (middle, end), (right, end)])
    return Path(np.vstack([upper, upper[::-1] + np.array([0, width]), upper[:1]]), _RIBBON)
