"""Pictures of how a forest's prediction answers to its features, on given rows."""

from collections.abc import Sequence
from itertools import cycle, product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from overstory.errors import InputError
from overstory.forests.ensemble import SEE_WORDS
from overstory.forests.features import Feature
from overstory.forests.paths import effects
from overstory.forests.paths.forest_paths import ForestPaths, require_count
from overstory.support.arrays import Array, Table
from overstory.views.colours import GRADIENT, colouring
from overstory.views.figures import FRAME, INK, heading, open_frame, panel_grid, shorten, style
from overstory.views.forest.flows import as_paths
from overstory.views.palette import PALETTE

_DASHES = ("-", "--", ":")


def ice(
    paths: Any,
    X: Table,
    feature: str,
    color_by: str | None = None,
    *,
    rank: int | None = None,
    label: Any = None,
    max_rows: int = 200,
    colour_by: str | None = None,
) -> Figure:
    """Draw each row's prediction as `feature` varies, coloured by another feature.

    Curves that differ in shape by colour show an interaction.

    Parameters
    ----------
    paths : ForestPaths or fitted forest
        What `overstory.forest_paths` returns, or anything that it takes.
    X : table
        A pandas or Polars frame, an array, a sparse matrix or AnnData. A frame may hold categories,
        dates and missing values.
    feature : str
        The name of a feature.
    color_by : str or None, default=None
        The feature that colours the curves. It must be given, under either spelling.
    rank : int or None, default=None
        Draw only the rows that go down this rank's link between the two.
    label : object, default=None
        The class. None is the one whose prediction moves most.
    max_rows : int, default=200
        The most curves.
    colour_by : str or None, default=None
        Another spelling of `color_by`.

    Returns
    -------
    matplotlib.figure.Figure
        The picture. It needs no display, and shows itself in a notebook.

    See Also
    --------
    overstory.plots.partial_dependence

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> model = ov.RFPHATE().fit(X, y)
    >>> figure = ov.plots.ice(model, X, "proline", "alcohol")
    """
    if color_by is not None and colour_by is not None:
        raise InputError("color_by and colour_by are one argument. Give one of them.")
    colour_by = colour_by if color_by is None else color_by
    if colour_by is None:
        raise InputError("ice needs color_by, the feature that colours the curves.")
    require_count("max_rows", max_rows)
    paths = as_paths(paths)
    ensemble = paths.ensemble
    at = ensemble.valued_position(feature)
    colour_at = ensemble.valued_position(colour_by)
    matrix = ensemble.encode(X)
    if rank is not None:
        matrix = matrix[np.flatnonzero(paths.rows_through(X, rank, feature, colour_by))]
        if not matrix.shape[0]:
            raise InputError(f"No row goes from '{feature}' at rank {rank} to '{colour_by}'.")
    curves = effects.conditional_curves(ensemble, matrix, at, max_rows)
    output = effects.liveliest(curves) if label is None else ensemble.class_position(label)
    colour_feature = ensemble.features[colour_at]
    values = pd.Series(colour_feature.shown(curves.values[:, colour_at]))

    with style():
        figure, (axes,) = panel_grid(1, (7, 4.4), 1)
        colours = _draw_key(axes, values, colour_feature)
        grid = _set_up_x_axis(axes, ensemble.features[at], curves.grid)
        for scores, colour in zip(curves.scores[:, :, output], colours, strict=True):
            axes.plot(grid, scores, color=colour, lw=0.8, alpha=0.55)
        axes.plot(grid, curves.scores[:, :, output].mean(axis=0), color=INK, lw=2.2)
        class_names = ensemble.class_names
        of_class = f" of {shorten(class_names[output], 30)}" if class_names else ""
        axes.set_ylabel(_unit(paths) + of_class)
        link = "" if rank is None else f" down the link at rank {rank}"
        heading(axes, feature, f"{len(curves.rows):,} rows{link}, and their mean in black")
    return figure


def _draw_key(axes: Axes, values: pd.Series, feature: Feature) -> Array:
    """Draw a legend or a colour bar, and return each row's colour."""
    levels, gradient = colouring(values, feature.kind == "category", "missing")
    colours = np.zeros((len(values), 4))
    title = shorten(feature.name, 24)
    if gradient is not None:
        scale = ScalarMappable(Normalize(gradient.low, gradient.high), GRADIENT)
        colours = scale.to_rgba(gradient.values)
        bar = axes.figure.colorbar(scale, ax=axes, shrink=0.7, label=title)
        bar.ax.spines[:].set_visible(False)
        if gradient.is_date:
            bar.ax.yaxis_date()
    for level in levels:
        colours[level.rows] = to_rgba(level.colour)
    if gradient is None:
        lines = [Line2D([], [], color=level.colour, lw=2) for level in levels]
        names = [shorten(level.label, 20) for level in levels]
        axes.figure.legend(lines, names, title=title, loc="outside right upper", frameon=False)
    return colours


def _set_up_x_axis(axes: Axes, feature: Feature, grid: Array) -> Any:
    """Set up the horizontal axis, and return where the grid's values lie on it."""
    open_frame(axes)
    axes.set_xlabel(shorten(feature.name, 36))
    if feature.kind != "category":
        axes.tick_params(axis="x", rotation=30 if feature.kind == "date" else 0)
        return feature.shown(grid)
    names = [shorten(str(level), 14) for level in feature.shown(grid)]
    axes.set_xticks(range(len(grid)), names, rotation=90 if len(grid) > 4 else 0)
    return np.arange(len(grid))


def _most_important(paths: ForestPaths, count: int) -> list[str]:
    """Return the leading features that have values to draw, which free text has not."""
    texts = {feature.name for feature in paths.ensemble.features if feature.kind == "text"}
    if not (names := [name for name in paths.importances.index if name not in texts]):
        raise InputError(f"The forest reads only text, which has no values to vary. {SEE_WORDS}")
    return names[:count]


def _unit(paths: ForestPaths) -> str:
    if paths.ensemble.boosted:
        return "raw score"
    return "chance" if paths.ensemble.classifies else "prediction"


def partial_dependence(paths: Any, X: Table, features: str | Sequence[str] | None = None) -> Figure:
    """Draw the mean prediction as each of some features varies.

    Parameters
    ----------
    paths : ForestPaths or fitted forest
        What `overstory.forest_paths` returns, or anything that it takes.
    X : table
        A pandas or Polars frame, an array, a sparse matrix or AnnData. A frame may hold categories,
        dates and missing values.
    features : str, list of str or None, default=None
        None is the six most important, other than free text.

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
    >>> figure = ov.plots.partial_dependence(model, X, "proline")
    """
    paths = as_paths(paths)
    if isinstance(features, str):
        features = [features]
    features = features or _most_important(paths, 6)
    ensemble = paths.ensemble
    matrix = ensemble.encode(X)
    with style():
        figure, grid = panel_grid(len(features), (3.6, 2.9), 3, sharey=True)
        for axes, name in zip(grid, features, strict=True):
            at = ensemble.valued_position(name)
            curves = effects.conditional_curves(ensemble, matrix, at, 500)
            across = _set_up_x_axis(axes, ensemble.features[at], curves.grid)
            marker = "o" if ensemble.features[at].kind == "category" else ""
            lines = []
            mean_curves = curves.scores.mean(axis=0).T
            for means, (dashes, colour) in zip(mean_curves, cycle(product(_DASHES, PALETTE))):
                lines += axes.plot(across, means, dashes, c=colour, marker=marker)
        figure.supylabel(f"mean {_unit(paths)}", size=9)
        if paths.classes is not None:
            names = [shorten(str(label), 22) for label in paths.classes[:30]]
            figure.legend(lines[:30], names, loc="outside right upper", frameon=False)
    return figure


def prototypes(paths: Any, X: Table, max_features: int = 36, n_neighbors: int = 20) -> Figure:
    """Draw the median and quartiles of each class's typical rows, as percentiles of `X`.

    Parameters
    ----------
    paths : ForestPaths or fitted forest
        What `overstory.forest_paths` returns, or anything that it takes.
    X : table
        A pandas or Polars frame, an array, a sparse matrix or AnnData. A frame may hold categories,
        dates and missing values.
    max_features : int, default=36
        The most features to include.
    n_neighbors : int, default=20
        How many of the most typical rows stand for a class.

    Returns
    -------
    matplotlib.figure.Figure
        The picture. It needs no display, and shows itself in a notebook.

    See Also
    --------
    overstory.explain

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> model = ov.RFPHATE().fit(X, y)
    >>> figure = ov.plots.prototypes(model, X)
    """
    require_count("max_features", max_features)
    paths = as_paths(paths)
    ensemble = paths.ensemble
    quartiles_by_class = paths.prototype_quartiles(X, n_neighbors)
    shown = np.sort([ensemble.position(name) for name in _most_important(paths, max_features)])
    values = effects.dense_sample(ensemble, ensemble.encode(X), 5000)[1][:, shown]
    n_present = np.maximum((~np.isnan(values)).sum(axis=0), 1)
    with style():
        size = (2.2 + 0.11 * len(shown), 2.6)
        figure, grid = panel_grid(len(quartiles_by_class), size, 2, sharey=True)
        for axes, (label, quartiles), colour in zip(
            grid, quartiles_by_class.items(), cycle(PALETTE)
        ):
            quartiles = quartiles[:, None, shown]
            n_below = (values < quartiles).sum(axis=1)
            n_up_to = (values <= quartiles).sum(axis=1)
            percentiles = (n_below + n_up_to) * 50 / n_present  # ties count as half
            low, middle, high = np.where(np.isnan(quartiles[:, 0]), np.nan, percentiles)
            axes.fill_between(range(len(shown)), low, high, color=colour, alpha=0.25, lw=0)
            axes.plot(middle, ".-", color=colour)
            names = [shorten(ensemble.features[at].name, 16) for at in shown]
            axes.set_xticks(range(len(shown)), names, rotation=90, size=7)
            axes.set(ylim=(0, 100), axisbelow=True)
            axes.grid(axis="x", color=FRAME, lw=0.5)
            open_frame(axes)
            heading(axes, str(label), "")
        figure.supylabel("percentile among all rows", size=9)
    return figure
