"""Write what `--out` names, for any command."""

from collections.abc import Callable
from typing import Any

from overstory.arrays import Array
from overstory.cli.loading import Loaded
from overstory.cli.request import ANNDATA, PAGE, PICTURES, TABLES, Request
from overstory.errors import listing
from overstory.files import h5ad
from overstory.files.write import with_map, write_table
from overstory.methods.anndata import store_map
from overstory.methods.base import MapEstimator
from overstory.views.explorer.content import Content


def write_rows(request: Request, loaded: Loaded, model: MapEstimator, points: Array) -> None:
    for path in request.ending_in(TABLES):
        write_table(with_map(loaded.saved, points), path)
    for path in request.ending_in(ANNDATA):
        adata = h5ad.from_table(loaded.saved) if loaded.adata is None else loaded.adata
        store_map(adata, model, points)
        h5ad.write(adata, path)


def write_pictures(request: Request, draw: Callable[[], Any]) -> None:
    if paths := request.ending_in(PICTURES):
        from overstory.views.figures import save_figure

        figure = draw()
        for path in paths:
            save_figure(figure, path)


def write_pages(
    request: Request, loaded: Loaded, gather: Callable[[], Content], warned: list[str]
) -> None:
    if paths := request.ending_in(PAGE):
        content = gather()
        content.title, content.table, content.warnings = request.name, loaded.columns, warned
        content.row_numbers = loaded.positions
        content.notes += [f"Dropped from the fit: {listing(loaded.dropped)}."] * bool(
            loaded.dropped
        )
        content.recipe += [] if request.command == "apply" else [request.as_typed()]
        page = content.page(loaded.hidden)
        for path in paths:
            page.save(path)
