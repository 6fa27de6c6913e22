"""Where a command's rows are: in this process, or spread over a Dask cluster."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

from overstory.api.anndata import store_map
from overstory.cli.request import ANNDATA, TABLES, Request
from overstory.distributed import workers
from overstory.errors import listing, warn
from overstory.files.formats import h5ad
from overstory.files.options import Options, Saved
from overstory.files.read import read_saved, reading
from overstory.files.write import with_map, write_table
from overstory.methods import internals
from overstory.methods.base import MapEstimator
from overstory.runtime import progress
from overstory.workflow.cluster import SpreadTable, list_pieces
from overstory.workflow.dataset import Dataset, Roles, part
from overstory.workflow.fitting import Policy
from overstory.workflow.placed import Placed

_LARGE_FILE = 20_000_000


@dataclass(frozen=True)
class TableSource:
    """`write_rows` writes every row with its coordinates, given those of the rows in `data`."""

    data: Dataset
    write_rows: Callable[[Placed], None]


def policy_of(request: Request) -> Policy:
    return Policy(request.sample, request.seed, request.jobs or -1)


@contextmanager
def opened(request: Request, most: int, model: MapEstimator | None = None) -> Iterator[TableSource]:
    """From a cluster, a sample is loaded: `most` rows, and some more on which to score.

    Rows that are for a saved `model` are read as its own were.
    """
    options = Options(
        request.encoding,
        request.delimiter,
        request.decimal,
        request.header,
        request.sheet,
        request.layer,
        request.skip_rows,
        request.transpose,
        request.labels,
    )
    if model is not None:
        options = replace(
            options, remembered=internals.fit_info(model).reading, schema=model.schema_
        )
    roles = Roles(
        request.target,
        request.group,
        request.drop,
        request.keep,
        request.hide,
        request.task,
        request.day_first,
        options.remembered.get("day_first"),
        list(options.levels),
        request.color,
        request.show,
    )
    if request.scheduler is None:
        saved = _read(request, options)
        yield TableSource(part(saved, roles), partial(_write_rows, request, saved))
        return
    pieces = list_pieces(request.file)
    with workers.connected(request.scheduler, request.jobs), workers.spreading():
        with reading(request.file):
            table = SpreadTable.sample(pieces, roles, most, request.seed)
        yield TableSource(table.data, partial(_write_on_cluster, request, table))


def _read(request: Request, options: Options) -> Saved:
    if request.ending_in(ANNDATA):
        h5ad.library()
    is_large = request.file.is_file() and request.file.stat().st_size > _LARGE_FILE
    with progress.bar("Reading" if is_large else None, 1):
        return read_saved(request.file, options)


def _write_rows(request: Request, saved: Saved, placed: Placed) -> None:
    more = placed.explained
    if more is not None and (taken := [name for name in more if name in saved.table]):
        warn(f"The table has its own {listing(taken)}, so what --explain adds is numbered: (2).")
    for path in request.ending_in(TABLES):
        write_table(with_map(saved.table, placed.points, more), path, saved.originals)
    for path in request.ending_in(ANNDATA):
        adata = h5ad.from_table(saved.table, saved.matrix) if saved.adata is None else saved.adata
        store_map(adata, placed.model, placed.points, more=more)
        h5ad.write(adata, path)


def _write_on_cluster(request: Request, table: SpreadTable, placed: Placed) -> None:
    for path in request.ending_in(TABLES):
        table.write_placed(placed, path)
