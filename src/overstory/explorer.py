"""`overstory.explore`: the explorer's page for a fitted model."""

from collections.abc import Collection
from typing import Any

from overstory import errors
from overstory.arrays import Table
from overstory.explanation.explanation import Explanation
from overstory.methods.base import MapEstimator
from overstory.reports.report import report_on
from overstory.views.explorer.page import Page
from overstory.views.explorer.single import content_of
from overstory.workflow.revisiting import hidden_columns, revisit


def explore(
    model: MapEstimator,
    table: Table,
    *,
    target: Any = None,
    new: Table | tuple[Table, Any] | None = None,
    leave_out: Collection[str] = (),
    title: str = "Overstory",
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
    with errors.recorded() as said:
        result = revisit(model, table, target, new)
        content = content_of(
            Explanation(result, hidden_columns(result, leave_out)), report_on(result)
        )
    content.title, content.warnings = title, list(dict.fromkeys([*result.info.warnings, *said]))
    content.private_recipe.append(" ".join(repr(model).split()))
    return content.page(leave_out)
