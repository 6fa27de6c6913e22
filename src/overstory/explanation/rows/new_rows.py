"""What a fitted model can say of rows that it never saw, with its training table gone."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from overstory.explanation.doubts.listing import Doubts
from overstory.explanation.regions.atlas import Atlas
from overstory.explanation.rows.measures import RowMeasures, Stage, region_columns
from overstory.explanation.rows.new_judging import NewJudge
from overstory.layouts.territory import Territory
from overstory.methods import internals
from overstory.methods.base import MapEstimator
from overstory.reports.map_result import MapResult
from overstory.runtime import parallel
from overstory.runtime.progress import notice
from overstory.support.arrays import Array, Matrix, Table, from_cells
from overstory.tables import stream
from overstory.tables.columns.numbers import all_numbers
from overstory.tables.frames import Columns
from overstory.tables.preprocessing.restore import decode
from overstory.tables.schema import PassthroughSchema, Schema

_ROWS_AT_ONCE = 50_000


def territory_of(model: MapEstimator) -> Territory:
    """Return the regions saved with a model, or else find them among the rows that it keeps."""
    info = internals.fit_info(model)
    if info.territory is not None:
        return info.territory
    reference = info.reference
    if reference is None or reference.sign or isinstance(model.schema_, PassthroughSchema):
        notice("The model holds no regions. To give it some, save it with `overstory map --save`.")
        return Territory(model.embedding_[:0], np.zeros(0, int), names=(), columns_in_name=())
    rows = reference.positions
    if len(rows) < len(model.embedding_):
        notice(f"Regions were found among the {len(rows):,} training rows that the model keeps.")
    table = _restored_table(reference.matrix, model.schema_)
    result = MapResult(
        model=model,
        features=table,
        columns=Columns(table),
        points=model.embedding_[rows],
        target=None if info.target is None else info.target.of_rows(rows),
        held_out=np.zeros(len(rows), bool),
        fitted=np.arange(len(rows)),
        kept_positions=rows,
        # No text can be restored, so its numbers cannot be had again from the table.
        matrix=reference.matrix if model.schema_.texts else None,
    )
    is_noise = info.forest is not None and all(each.is_at_chance for each in info.forest.all)
    return Atlas(result, hidden=(), is_noise=is_noise, n_regions=None).territory


def _restored_table(matrix: Matrix, schema: Schema) -> pd.DataFrame | Matrix:
    """Return encoded rows in their original columns and units. Sparse numbers stay sparse."""
    if isinstance(matrix, np.ndarray) or not all_numbers(schema.columns):
        return decode(sparse.csr_array(matrix).toarray(), schema, {})
    positions = np.array(schema.positions)[:, None]
    table = matrix @ from_cells(positions, schema.scales[:, None], len(schema.names))
    if schema.by_name:
        return pd.DataFrame.sparse.from_spmatrix(table, columns=list(schema.names))
    return table


class NewRows(RowMeasures):
    """The measures of rows that were placed at `points`. None depends on another new row."""

    def __init__(
        self,
        model: MapEstimator,
        territory: Territory,
        features: Table,
        points: Array,
        labels: pd.Series | None,
    ) -> None:
        super().__init__(model.n_jobs)
        self._model = model
        self._info = internals.fit_info(model)
        self._territory = territory
        self._features = features
        self._points = points
        target = self._info.target
        self._judge = None if target is None else NewJudge(model, target, features, points, labels)

    def _compute(self, stage: Stage) -> dict[str, Any]:
        match stage:
            case Stage.REGIONS:
                regions = self._territory.regions_of(self._points)
                return region_columns(regions, self._territory.names)
            case Stage.OUTLIERS | Stage.NOVELTY:
                return self._in_blocks(self._strangeness)
            case Stage.VERDICTS:
                return {} if self._judge is None else self._judge.columns()
            case Stage.NEIGHBORS:
                return {}

    def doubts(self) -> Doubts | None:
        with parallel.threads(self._n_jobs):
            return None if self._judge is None else self._judge.doubts()

    def other_predictions(self) -> dict[str, pd.Series]:
        predictions = {}
        for forest in () if self._info.forest is None else self._info.forest.others:
            outputs = forest.ensemble.predict(self._model.schema_.encode(self._features))
            labels = forest.labels_of(forest.objective.predictions_from(outputs))
            predictions[forest.target.name] = forest.target.align(labels)
        return predictions

    def _in_blocks(self, measure: Callable[[slice], dict[str, Any]]) -> dict[str, Any]:
        starts = range(0, len(self._points), _ROWS_AT_ONCE)
        blocks = [pd.DataFrame(measure(slice(start, start + _ROWS_AT_ONCE))) for start in starts]
        return dict(pd.concat(blocks, ignore_index=True).items())

    def _strangeness(self, rows: slice) -> dict[str, Any]:
        if self._info.reference is None:
            outlier = novelty = np.full(len(self._points[rows]), np.nan)
        else:
            matrix = self._model.schema_.encode(stream.rows_of(self._features, rows))
            outlier, novelty = self._info.reference.judged(matrix)
        return {"outlier": outlier, "novelty": novelty}
