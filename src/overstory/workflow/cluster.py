"""A Parquet table that Dask workers read. This process holds only a sample."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa

from overstory.distributed import workers
from overstory.distributed.lazy import share_out
from overstory.errors import InputError
from overstory.explanation.rows.new_rows import NewRows, territory_of
from overstory.files.formats import parquet
from overstory.files.formats.arrow import as_frame
from overstory.files.options import Saved
from overstory.files.read import reading
from overstory.files.values.interpreting import date_formats, interpret
from overstory.files.write import beside_map, replacing, replacing_folder
from overstory.methods import internals
from overstory.methods.base import MapEstimator
from overstory.reports.scores import ROWS_SCORED
from overstory.support.arrays import Array, Table
from overstory.tables.names import match_names
from overstory.workflow.dataset import Dataset, Drawn, Roles, find_column, part
from overstory.workflow.placed import Placed

_PIECE_ROWS = 100_000


def list_pieces(path: Path) -> list[parquet.Piece]:
    with reading(path):
        if not parquet.is_parquet(path):
            raise InputError("--scheduler needs a Parquet file, or a folder of them.")
        return parquet.pieces(path, _PIECE_ROWS)


@dataclass(frozen=True)
class SpreadTable:
    """`rows` has, for each piece, the positions of the rows that `data` holds."""

    pieces: list[parquet.Piece]
    rows: list[Array]
    data: Dataset

    @classmethod
    def sample(cls, pieces: list[parquet.Piece], roles: Roles, most: int, seed: int) -> Self:
        """Draw the `most` rows that one process would learn from, and more on which to score."""
        from dask import delayed

        from overstory.distributed.roles import settled_on_all
        from overstory.distributed.sampling import Lottery

        def column(name: str) -> list[pd.Series]:
            return [delayed(_column)(piece, name, roles) for piece in pieces]

        lengths, labels = [piece.n_rows for piece in pieces], None
        if roles.target is not None:
            labels = column(find_column(roles.target, pieces[0].schema.names, "--target"))
        chosen = Lottery.of(lengths, labels, most, seed, roles.task, ROWS_SCORED).draw(labels)
        rows = chosen.by_partition(lengths)
        tasks = [delayed(piece.take)(own) for piece, own in zip(pieces, rows, strict=True)]
        saved = Saved(as_frame(pa.concat_tables(workers.compute(tasks, "Drawing a sample"))))
        n_rows = sum(lengths)
        drawn = Drawn(chosen.positions, chosen.keys, n_rows) if len(saved.table) < n_rows else None
        data = part(saved, replace(roles, task=chosen.task), drawn)
        features = settled_on_all(data.features, chosen.positions, n_rows, column)
        return cls(pieces, rows, replace(data, features=features))

    def write_placed(self, placed: Placed, path: Path) -> None:
        """Have the workers write every row with its coordinates, given those of the sample."""
        from dask import delayed

        model, known = placed.model, share_out(self.rows, placed.points)
        place, explain = delayed(internals.placer(model), traverse=False), None
        more = [None] * len(known)
        if placed.explained is not None:
            whole, ends = _plain(placed.explained), np.cumsum([len(own) for own in self.rows])
            more = [whole[end - len(own) : end] for own, end in zip(self.rows, ends, strict=True)]
            light = copy.copy(model).set_params(n_jobs=1)
            explain = delayed(partial(_explain, light, whole.schema), traverse=False)
        with replacing_folder(path) as folder:
            tasks = [
                delayed(_write_piece)(
                    place,
                    delayed(piece, traverse=False),
                    known[at],
                    explain,
                    delayed(more[at], traverse=False),
                    self.data.dates,
                    folder / f"part-{at:06}.parquet",
                )
                for at, piece in enumerate(self.pieces)
            ]
            workers.compute(tasks, "Placing rows on the cluster")


def _column(piece: parquet.Piece, name: str, roles: Roles) -> pd.Series:
    saved = piece.column(name).to_frame(name)
    return interpret(
        saved, date_formats(saved, roles.day_first, roles.categories, roles.usual_day_first)
    )[name]


def _plain(frame: pd.DataFrame) -> pa.Table:
    """Return columns with no dictionaries, which would differ from piece to piece."""
    columns = [pa.array(frame[name], from_pandas=True) for name in frame]
    columns = [
        one.dictionary_decode() if pa.types.is_dictionary(one.type) else one for one in columns
    ]
    return pa.table(columns, list(frame))


def _explain(
    model: MapEstimator, schema: pa.Schema, table: pd.DataFrame, points: Array
) -> pa.Table:
    target = internals.fit_info(model).target
    name = target and match_names([target.name], list(table.columns)).get(target.name)
    measures = NewRows(model, territory_of(model), table, points, table[name] if name else None)
    return _plain(measures.written().reindex(columns=schema.names)).cast(schema)


def _write_piece(
    place: Callable[[Table], Array],
    piece: parquet.Piece,
    known: tuple[Array, Array],
    explain: Callable[[pd.DataFrame, Array], pa.Table] | None,
    explained: pa.Table | None,
    dates: dict[str, str],
    path: Path,
) -> None:
    from pyarrow.parquet import ParquetWriter

    rows, own = known
    schema = beside_map(
        piece.schema.empty_table(), own[:0], None if explained is None else explained[:0]
    ).schema
    with replacing(path) as temporary, ParquetWriter(temporary, schema) as writer:
        start = 0
        for batch in filter(len, piece.batches()):
            table, more = interpret(as_frame(batch), dates), None
            points = place(table)
            inside = (start <= rows) & (rows < start + len(batch))
            points[rows[inside] - start] = own[inside]
            if explain is not None:
                source = np.arange(len(batch))
                source[rows[inside] - start] = len(batch) + np.flatnonzero(inside)
                more = pa.concat_tables([explain(table, points), explained]).take(source)
            writer.write_table(beside_map(batch, points, more))
            start += len(batch)
