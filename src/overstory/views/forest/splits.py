"""Pictures that need only the trees: importance, thresholds and interactions."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from overstory.errors import InputError
from overstory.forests.paths.forest_paths import require_count
from overstory.views.figures import FRAME, heading, open_frame, panel_grid, shorten, style
from overstory.views.forest.flows import as_paths
from overstory.views.palette import PALETTE

_MOST_BARS = 30


def importance(paths: Any, max_features: int = 30) -> Figure:
    """Draw the features' importance as a dot plot.

    Parameters
    ----------
    paths : ForestPaths or fitted forest
        What `overstory.forest_paths` returns, or anything that it takes.
    max_features : int, default=30
        The most features to include.

    Returns
    -------
    matplotlib.figure.Figure
        The picture. It needs no display, and shows itself in a notebook.

    See Also
    --------
    overstory.explain : Its importance allows for linked columns.

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> model = ov.RFPHATE().fit(X, y)
    >>> figure = ov.plots.importance(model)
    """
    require_count("max_features", max_features)
    scores = as_paths(paths).importances
    shown = scores.iloc[:max_features]
    with style():
        figure, (axes,) = panel_grid(1, (6, 1.3 + 0.18 * len(shown)), 1)
        axes.hlines(range(len(shown)), 0, shown, color=FRAME)
        axes.plot(shown.to_numpy(), range(len(shown)), "o", color=PALETTE[0], ms=5)
        axes.set_yticks(range(len(shown)), [shorten(name, 30) for name in shown.index])
        axes.set(xlabel=scores.name, ylim=(len(shown) - 0.3, -0.7))
        open_frame(axes)
        heading(axes, "Importance", _top_note(len(shown), len(scores)))
    return figure


def _top_note(n_shown: int, n_features: int) -> str:
    return f"the top {n_shown} of {n_features:,} features" if n_shown < n_features else ""


def thresholds(paths: Any, rank: int, feature: str) -> Figure:
    """Draw where the splits on one feature, at one rank, cut.

    Parameters
    ----------
    paths : ForestPaths or fitted forest
        What `overstory.forest_paths` returns, or anything that it takes.
    rank : int
        A depth in the trees. The root has rank 1.
    feature : str
        The name of a feature.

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
    >>> figure = ov.plots.thresholds(model, 1, "proline")
    """
    paths = as_paths(paths)
    table = paths.thresholds(rank, feature)
    if table.empty:
        raise InputError(f"No tree splits on '{feature}' at rank {rank}. See paths.blocks.")
    cuts = table.iloc[:, 0]
    counts = table["count"]
    missing_share = counts[cuts.isna()].sum() / counts.sum()
    counts = counts[cuts.notna()]
    cuts = cuts.dropna()
    with style():
        figure, (axes,) = panel_grid(1, (6, 3.6), 1)
        if cuts.name == "level":
            top = counts.nlargest(_MOST_BARS).sort_index()
            axes.bar(range(len(top)), top, color=PALETTE[0])
            axes.set_xticks(range(len(top)), [shorten(str(level), 16) for level in cuts[top.index]])
            axes.tick_params(axis="x", rotation=90 if len(top) > 5 else 0)
        elif len(cuts) <= _MOST_BARS:
            axes.vlines(cuts, 0, counts, color=PALETTE[0], lw=4)
        else:
            axes.hist(cuts, _MOST_BARS, weights=counts, color=PALETTE[0], rwidth=0.9)
        axes.set(xlabel=cuts.name, ylabel=paths.unit, ylim=(0, None))
        open_frame(axes)
        note = f"where its splits at rank {rank} cut"
        if missing_share:
            note += f"; {missing_share:.0%} part the missing values from the rest"
        heading(axes, feature, note)
    return figure


def interactions(paths: Any, max_features: int = 30) -> Figure:
    """Draw, as a heatmap, how much more each feature gains below each other.

    Parameters
    ----------
    paths : ForestPaths or fitted forest
        What `overstory.forest_paths` returns, or anything that it takes.
    max_features : int, default=30
        The most features to include.

    Returns
    -------
    matplotlib.figure.Figure
        The picture. It needs no display, and shows itself in a notebook.

    See Also
    --------
    overstory.plots.ice

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> model = ov.RFPHATE().fit(X, y)
    >>> figure = ov.plots.interactions(model)
    """
    paths = as_paths(paths)
    gains: pd.DataFrame = paths.interactions(max_features)
    reach = np.nan_to_num(gains.abs().to_numpy()).max() or 1
    side = 3 + 0.15 * len(gains)
    with style():
        figure, (axes,) = panel_grid(1, (side + 1, side), 1)
        image = axes.imshow(gains, cmap="RdBu_r", vmin=-reach, vmax=reach)
        names = [shorten(name, 22) for name in gains.index]
        axes.set_xticks(range(len(names)), names, rotation=90)
        axes.set_yticks(range(len(names)), names)
        axes.tick_params(length=0)
        axes.spines[:].set_color(FRAME)
        bar = figure.colorbar(image, ax=axes, shrink=0.6)
        bar.set_label("extra gain below each other, as a share of all the gain")
        bar.ax.spines[:].set_visible(False)
        heading(axes, "Interactions", _top_note(len(gains), len(paths.features)))
    return figure
