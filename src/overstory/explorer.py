"""`overstory.explore`: the explorer's page for a fitted model."""

from collections.abc import Collection
from typing import Any

from overstory.arrays import Table
from overstory.docstrings import documented
from overstory.methods.base import MapEstimator
from overstory.views.explorer.page import Page
from overstory.workflow.exploring import explored


@documented
def explore(
    model: MapEstimator,
    table: Table,
    *,
    target: Any = None,
    new: Table | tuple[Table, Any] | None = None,
    leave_out: Collection[str] = (),
    title: str = "Overstory",
    color: str | None = None,
    show: Collection[str] = (),
    layer: str | None = None,
) -> Page:
    """Return an interactive page for a fitted map. `save` writes it, and a notebook shows it.

    Returns
    -------
    Page
        One HTML file, which holds the rows and needs no network.

    See Also
    --------
    overstory.widget : The same page, sharing its selection with Python.
    overstory.plots.scatter : A still picture.

    Examples
    --------
    >>> ov.explore(model, X).save("wine.html")
    """
    content = explored(model, table, target, new, leave_out, title, color, show, layer)
    return content.page(leave_out)
