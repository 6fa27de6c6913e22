"""Where a command's rows are: in this process, or spread over a Dask cluster."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

from overstory.api.anndata import store_map
from overstory.cli.options import FileOptions
from overstory.cli.request import ANNDATA, TABLES, Request
from overstory.distributed import workers
from overstory.errors import listing, warn
from overstory.files.formats import h5ad
from overstory.files.options import Options, Saved
from overstory.files.read import read_saved, reading
from overstory.files.write import with_map, write_table
from overstory.methods import internals
from overstory.methods.base import MapEstimator
from overstory.methods.given_map import GIVEN
from overstory.runtime import progress
from overstory.tables.texts.choice import TextChoice
from overstory.workflow.cluster import SpreadTable, list_pieces
from overstory.workflow.dataset import Dataset, part
from overstory.workflow.fitting import Policy
from overstory.workflow.placed import Placed
from overstory.workflow.roles import Roles

_LARGE_FILE_BYTES = 20_000_000


@dataclass(frozen=True)
class TableSource:
    """The rows in memory, and how to write the whole table with its coordinates.

    `write_rows` takes the coordinates of the rows in `data`, and places any others itself.
    """

    data: Dataset
    write_rows: Callable[[Placed], None]


def policy_of(request: Request) -> Policy:
    return Policy(request.sample, request.seed, request.jobs or -1)


@contextmanager
def opened(
    request: Request, most_rows: int, model: MapEstimator | None = None
) -> Iterator[TableSource]:
    """Read the request's table. From a cluster, load only `most_rows`, and more on which to score.

    Rows to be placed by a saved `model` are read as its training rows were.
    """
    options = _reading_options(request.reading, model)
    roles = Roles(
        target=request.target[0] if request.target else None,
        other_targets=request.target[1:],
        time=request.time,
        event=request.event,
        weight=request.weight,
        group=request.group,
        batch=request.batch if model is None else internals.batch_name(model),
        drop=request.drop,
        keep=request.keep,
        hide=request.hide,
        known=() if model is None else internals.training_names(model),
        task=request.task,
        day_first=request.reading.day_first,
        usual_day_first=options.remembered.get("day_first"),
        categories=list(options.levels),
        color=request.color,
        show=request.show,
        points=request.points,
        text=TextChoice(() if request.no_text else request.text or None, request.text_model),
    )
    if request.scheduler is None:
        saved = _read(request, options)
        yield TableSource(part(saved, roles), partial(_write_rows, request, saved))
        return
    pieces = list_pieces(request.file)
    with workers.connected(request.scheduler, request.jobs), workers.spreading():
        with reading(request.file):
            table = SpreadTable.sample(pieces, roles, most_rows, request.seed)
        yield TableSource(table.data, partial(_write_on_cluster, request, table))


def _reading_options(given: FileOptions, model: MapEstimator | None) -> Options:
    options = Options(
        encoding=given.encoding,
        delimiter=given.delimiter,
        decimal=given.decimal,
        header=given.header,
        sheet=given.sheet,
        layer=given.layer,
        skip_rows=given.skip_rows,
        transpose=given.transpose,
        labels=given.labels,
    )
    if model is None:
        return options
    return replace(options, remembered=internals.fit_info(model).reading, schema=model.schema_)


def _read(request: Request, options: Options) -> Saved:
    if request.ending_in(ANNDATA):
        h5ad.library()  # fail before the fit if .h5ad cannot be written
    is_large = request.file.is_file() and request.file.stat().st_size > _LARGE_FILE_BYTES
    with progress.bar("Reading" if is_large else None, 1):
        return read_saved(request.file, options)


def _write_rows(request: Request, saved: Saved, placed: Placed) -> None:
    explained = placed.explained
    if explained is not None and (taken := [name for name in explained if name in saved.table]):
        warn(f"The table has its own {listing(taken)}, so what --explain adds is numbered: (2).")
    for path in request.ending_in(TABLES):
        write_table(with_map(saved.table, placed.points, explained), path, saved.originals)
    for path in request.ending_in(ANNDATA):
        adata = h5ad.from_table(saved.table, saved.matrix) if saved.adata is None else saved.adata
        store_map(adata, placed.model, placed.points, GIVEN if request.points else None, explained)
        h5ad.write(adata, path)


def _write_on_cluster(request: Request, table: SpreadTable, placed: Placed) -> None:
    for path in request.ending_in(TABLES):
        table.write_placed(placed, path)
