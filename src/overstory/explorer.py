"""`overstory.explore`: the explorer's page for a fitted model."""

from collections.abc import Collection
from typing import Any

from overstory.arrays import Table
from overstory.methods.base import MapEstimator
from overstory.views.explorer.page import Page
from overstory.workflow.exploring import explored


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

    Parameters
    ----------
    model : any of Overstory's estimators, fitted
    table : the rows on which it was fitted, in order. A frame may have more columns.
        If the model learnt from a sample of a table, it may be that whole table.
    target : a column's name, or a value for each row
        What to colour and score the map by. A model that learnt from a target uses its own.
    new : rows, or (rows, their target)
        They are placed on the map, and marked as held out.
    leave_out : names of columns whose values the page must not hold.
    """
    content = explored(model, table, target, new, leave_out, title, color, show, layer)
    return content.page(leave_out)
