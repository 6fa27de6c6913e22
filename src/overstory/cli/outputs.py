"""Write the pictures and pages that `--out` names, for any command."""

from collections.abc import Callable
from typing import Any

import numpy as np

from overstory.cli.request import PAGE, PICTURES, Request
from overstory.errors import listing
from overstory.explorer.payload.content import Content
from overstory.support.arrays import Array
from overstory.tables import stream
from overstory.tables.frames import Columns
from overstory.workflow.dataset import Dataset


def write_pictures(request: Request, draw: Callable[[], Any]) -> None:
    """Write the pictures that the request names. `draw` is called only if there are any."""
    if paths := request.ending_in(PICTURES):
        from overstory.views.figures import save_figure

        figure = draw()
        for path in paths:
            save_figure(figure, path)


def write_pages(
    request: Request,
    data: Dataset,
    gather: Callable[[], Content],
    warned: list[str],
    rows: Array | None = None,
) -> None:
    """Write the pages that the request names. `gather` is called only if there are any.

    If the content covers only some rows of `data`, `rows` has their positions.
    """
    if not (paths := request.ending_in(PAGE)):
        return
    content = gather()
    columns = data.columns
    if rows is not None:
        columns = Columns(*(stream.rows_of(table, rows) for table in columns.tables))
    content.title = request.name
    content.table = columns
    content.warnings = warned
    content.row_numbers = data.in_input(np.arange(data.n_rows) if rows is None else rows)
    content.shown = [*data.colours, *data.shown]
    content.first_colour = data.colours[0] if data.colours else None
    if data.dropped:
        content.notes.append(f"Dropped from the fit: {listing(data.dropped)}.")
    if request.command != "apply":
        content.recipe.append(request.as_typed())
    page = content.page(data.hidden)
    for path in paths:
        page.save(path)
