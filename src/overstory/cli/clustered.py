"""A command's table as Parquet that Dask workers read. This process holds only a sample."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from overstory.arrays import Array, Table
from overstory.cli.loading import find_column, part
from overstory.cli.request import TABLES, Request
from overstory.cli.source import TableSource
from overstory.distributed import workers
from overstory.distributed.lazy import share_out
from overstory.errors import InputError
from overstory.files import parquet
from overstory.files.read import Saved, interpret, reading
from overstory.files.write import beside_map, replacing, replacing_folder
from overstory.methods.base import MapEstimator

_PIECE_ROWS = 100_000
_ROWS_SCORED = 20_000


@dataclass(frozen=True)
class _Cluster(TableSource):
    """`rows` has, for each piece, the positions of the rows that are loaded."""

    pieces: list[parquet.Piece]
    rows: list[Array]

    def growing(self) -> AbstractContextManager[Any]:
        return workers.spreading()

    def write_rows(self, model: MapEstimator, points: Array) -> None:
        from dask import delayed

        placer, known = delayed(model._placer(), traverse=False), share_out(self.rows, points)
        for path in self.request.ending_in(TABLES):
            with replacing_folder(path) as folder:
                tasks = [
                    delayed(_write_piece)(
                        placer,
                        delayed(piece, traverse=False),
                        known[at],
                        self.loaded.dates,
                        folder / f"part-{at:06}.parquet",
                    )
                    for at, piece in enumerate(self.pieces)
                ]
                workers.compute(tasks, "Placing rows on the cluster")


def _write_piece(
    place: Callable[[Table], Array],
    piece: parquet.Piece,
    known: tuple[Array, Array],
    dates: dict[str, str],
    path: Path,
) -> None:
    from pyarrow.parquet import ParquetWriter

    rows, own = known
    schema = beside_map(piece.schema.empty_table(), own[:0]).schema
    with replacing(path) as temporary, ParquetWriter(temporary, schema) as writer:
        start = 0
        for batch in filter(len, piece.batches()):
            points = place(interpret(parquet.as_frame(batch), dates))
            inside = (start <= rows) & (rows < start + len(batch))
            points[rows[inside] - start] = own[inside]
            writer.write_table(beside_map(batch, points))
            start += len(batch)


@contextmanager
def on_cluster(request: Request, most: int) -> Iterator[TableSource]:
    assert request.scheduler is not None
    with reading(request.file):
        if not parquet.is_parquet(request.file):
            raise InputError("--scheduler needs a Parquet file, or a folder of them.")
        pieces = parquet.pieces(request.file, _PIECE_ROWS)
    target = request.target and find_column(request.target, pieces[0].schema.names, "--target")
    with workers.connected(request.scheduler, request.jobs):
        from dask import delayed

        from overstory.distributed.sampling import choose

        lengths = [piece.n_rows for piece in pieces]
        labels = [delayed(piece.column)(target) for piece in pieces] if target else None
        with reading(request.file):
            rows = choose(lengths, labels, most + _ROWS_SCORED, request.seed)
            tasks = [delayed(piece.take)(own) for piece, own in zip(pieces, rows, strict=True)]
            sample = pa.concat_tables(workers.compute(tasks, "Drawing a sample"))
        starts = np.cumsum(lengths) - lengths
        positions = np.concatenate([start + own for start, own in zip(starts, rows, strict=True)])
        loaded = part(request, Saved(parquet.as_frame(sample)), positions)
        del sample
        yield _Cluster(request, loaded, sum(lengths), pieces, rows)
