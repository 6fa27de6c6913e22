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
from overstory.workflow.dataset import Dataset, Drawn, part
from overstory.workflow.placed import Placed
from overstory.workflow.roles import Roles, find_column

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
            return [delayed(_read_column)(piece, name, roles) for piece in pieces]

        lengths = [piece.n_rows for piece in pieces]
        labels = None
        if roles.target is not None:
            labels = column(find_column(roles.target, pieces[0].schema.names, "--target"))
        chosen = Lottery.of(lengths, labels, most, seed, roles.task, ROWS_SCORED).draw(labels)
        rows = chosen.by_partition(lengths)
        tasks = [delayed(piece.take)(taken) for piece, taken in zip(pieces, rows, strict=True)]
        saved = Saved(as_frame(pa.concat_tables(workers.compute(tasks, "Drawing a sample"))))
        n_rows = sum(lengths)
        drawn = Drawn(chosen.positions, chosen.keys, n_rows) if len(saved.table) < n_rows else None
        data = part(saved, replace(roles, task=chosen.task), drawn)
        features = settled_on_all(data.features, chosen.positions, n_rows, column)
        return cls(pieces=pieces, rows=rows, data=replace(data, features=features))

    def write_placed(self, placed: Placed, path: Path) -> None:
        """Have the workers write every row with its coordinates, given those of the sample."""
        from dask import delayed

        samples = share_out(self.rows, placed.points)
        place = delayed(internals.placer(placed.model), traverse=False)
        explain = None
        sample_measures = [None] * len(samples)
        if placed.explained is not None:
            measures = _as_plain_arrow(placed.explained)
            ends = np.cumsum([len(rows) for rows in self.rows])
            sample_measures = [
                measures[end - len(rows) : end] for rows, end in zip(self.rows, ends, strict=True)
            ]
            serial_model = copy.copy(placed.model).set_params(n_jobs=1)
            explain = delayed(partial(_explain, serial_model, measures.schema), traverse=False)
        with replacing_folder(path) as folder:
            tasks = [
                delayed(_write_piece)(
                    place,
                    delayed(piece, traverse=False),
                    samples[index],
                    explain,
                    delayed(sample_measures[index], traverse=False),
                    self.data.dates,
                    folder / f"part-{index:06}.parquet",
                )
                for index, piece in enumerate(self.pieces)
            ]
            workers.compute(tasks, "Placing rows on the cluster")


def _read_column(piece: parquet.Piece, name: str, roles: Roles) -> pd.Series:
    saved = piece.column(name).to_frame(name)
    dates = date_formats(saved, roles.day_first, roles.categories, roles.usual_day_first)
    return interpret(saved, dates)[name]


def _as_plain_arrow(frame: pd.DataFrame) -> pa.Table:
    """Return columns with no dictionaries, which would differ from piece to piece."""
    columns = []
    for name in frame:
        column = pa.array(frame[name], from_pandas=True)
        if pa.types.is_dictionary(column.type):
            column = column.dictionary_decode()
        columns.append(column)
    return pa.table(columns, list(frame))


def _explain(
    model: MapEstimator, schema: pa.Schema, table: pd.DataFrame, points: Array
) -> pa.Table:
    """Return the measures of rows that a worker placed, in the `schema` of the sample's."""
    labels = None
    if (target := internals.fit_info(model).target) is not None:
        name = match_names([target.name], list(table.columns)).get(target.name)
        labels = table[name] if name else None
    measures = NewRows(model, territory_of(model), table, points, labels)
    return _as_plain_arrow(measures.written().reindex(columns=schema.names)).cast(schema)


def _write_piece(
    place: Callable[[Table], Array],
    piece: parquet.Piece,
    sample: tuple[Array, Array],
    explain: Callable[[pd.DataFrame, Array], pa.Table] | None,
    sample_measures: pa.Table | None,
    dates: dict[str, str],
    path: Path,
) -> None:
    """Place and write a piece's rows. Those in the sample keep the points and measures given."""
    from pyarrow.parquet import ParquetWriter

    sample_rows, sample_points = sample
    no_measures = None if sample_measures is None else sample_measures[:0]
    schema = beside_map(piece.schema.empty_table(), sample_points[:0], no_measures).schema
    with replacing(path) as temporary, ParquetWriter(temporary, schema) as writer:
        start = 0
        for batch in filter(len, piece.batches()):
            table = interpret(as_frame(batch), dates)
            points = place(table)
            in_batch = (start <= sample_rows) & (sample_rows < start + len(batch))
            positions = sample_rows[in_batch] - start
            points[positions] = sample_points[in_batch]
            measures = None
            if explain is not None:
                # Arrow tables cannot be assigned to, so each row is taken from one of the two.
                stacked = pa.concat_tables([explain(table, points), sample_measures])
                sources = np.arange(len(batch))
                sources[positions] = len(batch) + np.flatnonzero(in_batch)
                measures = stacked.take(sources)
            writer.write_table(beside_map(batch, points, measures))
            start += len(batch)
