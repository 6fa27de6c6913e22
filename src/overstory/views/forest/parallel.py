"""The parallel-coordinates plot of a forest's paths."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from overstory.forests.flat import LEAF
from overstory.forests.paths.forest_paths import ForestPaths, require_count
from overstory.views.figures import FAINT_INK, FRAME, heading, panel_grid, shorten, style
from overstory.views.forest import flows as arranged
from overstory.views.forest.flows import OTHER, Flows

_GREYS = LinearSegmentedColormap.from_list("greys", ["#F0F0F0", "#000000"])


def parallel_coordinates(
    paths: Any,
    *,
    ranks: int = 5,
    max_features: int = 40,
    min_share: float = 0.0,
    color: bool = False,
    by_class: bool = False,
    colour: bool = False,
) -> Figure:
    """Draw each link as a line between two ranks, darker the more flow it has.

    Parameters
    ----------
    paths : ForestPaths, fitted forest or dict
        What `overstory.forest_paths` returns or takes, or several by name to draw side by side.
    ranks : int, default=5
        How many ranks to draw.
    max_features : int, default=40
        Every axis lists this many features: those with the most flow.
    min_share : float, default=0.0
        Hide links with less than this share of the flow.
    color : bool, default=False
        Colour the lines, and do not only shade them.
    by_class : bool, default=False
        Draw a panel for each predicted class.
    colour : bool, default=False
        Another spelling of `color`.

    Returns
    -------
    matplotlib.figure.Figure
        The picture. It needs no display, and shows itself in a notebook.

    See Also
    --------
    overstory.plots.sankey

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> model = ov.RFPHATE().fit(X, y)
    >>> figure = ov.plots.parallel_coordinates(model, ranks=3)
    """
    require_count("max_features", max_features)
    panels = arranged.as_panels(paths, by_class)
    drawn = [arranged.arrange(panel, ranks, max_features, min_share) for panel in panels.values()]
    listed = _commonest(list(panels.values()), ranks)
    n_folded = max(len(listed) - max_features, 0)
    listed = listed[:max_features]
    panel_steps = [_steps(flows, listed) for flows in drawn]
    # Flow that has ended, or is folded, would take the whole scale.
    among_listed = [step[:-2, :-2] for steps in panel_steps for step in steps]
    top = max((shares.max(initial=0) for shares in among_listed), default=0) or 1
    scale = ScalarMappable(PowerNorm(0.7, 0, top), "viridis_r" if color or colour else _GREYS)
    n_ranks = max(2, *(len(flows.columns) for flows in drawn))
    width = 1.6 + min(1.5, 12 / n_ranks) * n_ranks
    height = 1.8 + 0.15 * max(len(listed), 12)
    with style():
        figure, grid = panel_grid(len(panels), (width, height), 2)
        for axes, (title, panel), steps in zip(grid, panels.items(), panel_steps, strict=True):
            _draw(axes, steps, scale, min_share)
            _name_features(axes, listed, n_folded)
            heading(axes, title, arranged.describe(panel))
        bar = figure.colorbar(scale, ax=grid, shrink=0.5, aspect=30, format=PercentFormatter(1))
        bar.set_label("share of the flow")
        bar.ax.spines[:].set_visible(False)
    return figure


def _commonest(panels: list[ForestPaths], ranks: int) -> list[str]:
    """Return the features by falling flow, which keeps heavy lines short and crossings few."""
    weights: dict[str, float] = {}
    for paths in panels:
        blocks = paths.blocks.dropna().query(f"rank <= {ranks:d}")
        for name, count in blocks.groupby("feature")["count"].sum().items():
            weights[name] = weights.get(name, 0) + count / paths.total
    return sorted(weights, key=lambda name: -weights[name])


def _steps(flows: Flows, listed: list[str]) -> list[np.ndarray]:
    """Return each step's shares among the listed features, then the others, then the leaf."""
    listed_at = {name: at for at, name in enumerate(listed)}
    others_at = len(listed)

    def position(block: int) -> int:
        if block == LEAF:
            return others_at + 1
        if block == OTHER:
            return others_at
        return listed_at.get(flows.names[block], others_at)

    positions = [np.array([position(block) for block in column]) for column in flows.columns]
    steps = list(np.zeros((len(flows.shares), len(listed) + 2, len(listed) + 2)))
    for at, shares in enumerate(flows.shares):
        np.add.at(steps[at], np.ix_(positions[at], positions[at + 1]), shares)
    return steps


def _draw(axes: Axes, steps: list[np.ndarray], scale: ScalarMappable, min_share: float) -> None:
    for at, step in enumerate(steps):
        starts, ends = np.nonzero((step > 0) & (step >= min_share))
        folded = (starts == len(step) - 2) | (ends == len(step) - 2)
        # Folded links are drawn first, and the heaviest links last, on top.
        order = np.lexsort((step[starts, ends], ~folded))
        starts, ends = starts[order], ends[order]
        folded = folded[order]
        colours = scale.to_rgba(step[starts, ends])
        strength = np.asarray(scale.norm(step[starts, ends])).clip(max=1)
        colours[:, 3] = np.where(folded, 0.15, 0.35 + 0.65 * strength)
        lines = [np.column_stack([(at, at + 1), pair]) for pair in zip(starts, ends, strict=True)]
        widths = np.where(folded, 0.6, 0.5 + 1.7 * strength)
        axes.add_collection(LineCollection(lines, colors=colours, linewidths=widths))
    names = arranged.rank_names(len(steps) + 1)
    if len(names) > 12:
        names = [str(at + 1) for at in range(len(names))]
    axes.set_xticks(range(len(names)), names)
    axes.set(xlim=(-0.03, max(len(steps), 1) + 0.03), axisbelow=True)
    axes.grid(axis="x", color=FRAME)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)


def _name_features(axes: Axes, listed: list[str], n_folded: int) -> None:
    others = f"{n_folded:,} others" if n_folded > 1 else "other"
    names = [shorten(name, 22) for name in listed]
    axes.set_yticks(range(len(listed) + 2), [*names, others, "leaf"])
    for label in axes.get_yticklabels()[-2:]:
        label.set(style="italic", color=FAINT_INK)
    axes.set_ylim(len(listed) + 1.5, -0.5)
