"""How much of a table's variance its leading principal components hold."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from overstory.quality.variance import variance_by_dimension
from overstory.support.arrays import Table
from overstory.views.figures import FRAME, Picture, open_frame, style
from overstory.views.palette import PALETTE


def variance(tables: Mapping[str, Table], max_dimensions: int = 100) -> Figure:
    """Draw the share of each table's variance that its leading components hold.

    Parameters
    ----------
    tables : dict
        Tables by name.
    max_dimensions : int, default=100
        The most components.

    Returns
    -------
    matplotlib.figure.Figure
        The picture. It needs no display, and shows itself in a notebook.

    See Also
    --------
    overstory.quality.variance_by_dimension

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> figure = ov.plots.variance({"wine": X / X.std()})
    """
    with style():
        figure = Picture((6, 3.8), layout="constrained")
        axes = figure.subplots()
        lines = []
        for table, colour in zip(tables.values(), cycle(PALETTE)):
            shares = variance_by_dimension(table, max_dimensions)
            lines += axes.plot(np.arange(len(shares)) + 1, shares, ".-", color=colour, ms=3)
        axes.set(xlabel="principal components", ylabel="share of the variance", ylim=(0, 1.02))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        open_frame(axes)
        axes.grid(axis="y", color=FRAME)
        axes.legend(lines, list(tables), frameon=False, loc="lower right")
    return figure
