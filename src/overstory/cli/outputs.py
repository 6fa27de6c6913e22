"""Write the pictures, pages and report that `--out` and `--report` name, for any command."""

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
    """Write the request's pages and report. `gather` is called only if there are any.

    If the content covers only some rows of `data`, `rows` has their positions.
    """
    paths = request.ending_in(PAGE)
    if not paths and request.report is None:
        return
    content = gather()
    columns = data.columns
    if rows is not None:
        columns = Columns(*(stream.rows_of(table, rows) for table in columns.tables))
    content.title = request.name
    content.table = columns
    content.warnings = warned
    content.n_total = data.n_total
    content.row_numbers = data.in_input(np.arange(data.n_rows) if rows is None else rows)
    content.shown = [*data.colours, *data.shown]
    content.first_colour = data.colours[0] if data.colours else None
    if data.dropped:
        content.notes.append(f"Dropped from the fit: {listing(data.dropped)}.")
    if request.command != "apply":
        content.recipe.append(request.as_typed())
    if paths:
        page = content.page(data.hidden)
        for path in paths:
            page.save(path)
    if request.report is not None:
        from overstory.workflow.handout import save_handout

        save_handout(content, data.hidden, request.report)
