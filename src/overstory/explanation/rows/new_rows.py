"""What a fitted model can say of rows that it never saw, with its training table gone."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree

from overstory.explanation.regions.atlas import Atlas
from overstory.explanation.rows.judging import Judgement
from overstory.explanation.rows.measures import RowMeasures, Stage, region_columns, verdict_columns
from overstory.layouts.territory import Territory
from overstory.methods import internals
from overstory.methods.base import MapEstimator
from overstory.methods.fit_info import Predictions
from overstory.reports.map_result import MapResult
from overstory.runtime.progress import notice
from overstory.support.arrays import Array, Matrix, Table, from_cells
from overstory.tables import stream
from overstory.tables.columns.numbers import all_numbers
from overstory.tables.frames import Columns
from overstory.tables.preprocessing.restore import decode
from overstory.tables.schema import PassthroughSchema, Schema
from overstory.tables.targets.base import Target, Verdicts
from overstory.tables.targets.classes import class_codes, verdicts_from_shares

_VOTERS = 10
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
        self._labels = labels

    def _compute(self, stage: Stage) -> dict[str, Any]:
        match stage:
            case Stage.REGIONS:
                regions = self._territory.regions_of(self._points)
                return region_columns(regions, self._territory.names)
            case Stage.OUTLIERS | Stage.NOVELTY:
                return self._in_blocks(self._strangeness)
            case Stage.VERDICTS:
                return {} if self._info.target is None else self._in_blocks(self._verdicts)
            case Stage.NEIGHBORS:
                return {}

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

    def _verdicts(self, rows: slice) -> dict[str, Any]:
        target = self._info.target
        assert target is not None
        points = self._points[rows]
        if self._labels is None:
            labels = pd.Series(np.nan, range(len(points)))
        else:
            labels = self._labels.iloc[rows]
        predictions = internals.predictions(self._model, stream.rows_of(self._features, rows))
        # The model never saw these rows, so it can judge them itself if it says how sure it is.
        if predictions is not None and predictions.confidence is not None:
            judgement = self._by_the_model(target, predictions, labels)
        else:
            judgement = self._by_neighbors(target, points, labels)
        if self._labels is None:
            judgement = judgement._replace(suspicion=None)
        return verdict_columns(target, judgement, predictions)

    def _by_the_model(
        self, target: Target, predictions: Predictions, labels: pd.Series
    ) -> Judgement:
        assert predictions.confidence is not None
        if predictions.shares is not None and predictions.classes is not None:
            truth = class_codes(predictions.classes, labels)
            verdicts = verdicts_from_shares(predictions.shares, truth)
        else:
            truth = target.encode(labels)
            verdicts = Verdicts(
                predictions.labels, predictions.confidence, np.full(len(truth), np.nan)
            )
        suspicion = target.suspicion(verdicts, truth, self._forest_misses)
        return Judgement(target.align(predictions.labels), verdicts.confidence, suspicion)

    def _forest_misses(self) -> Array:
        assert self._info.forest is not None
        return self._info.forest.misses()

    def _by_neighbors(self, target: Target, points: Array, labels: pd.Series) -> Judgement:
        """Judge rows by a vote of the training rows that are nearest on the map."""
        known_points = self._model.embedding_[target.labelled]
        tree = KDTree(known_points)
        ranks = 1 + np.arange(min(_VOTERS, len(target.values)))

        def votes_at(locations: Array) -> Array:
            return target.values[tree.query(locations, ranks)[1]]

        def usual_misses() -> Array:
            sampled = slice(None, None, 1 + len(target.values) // 5000)
            votes = votes_at(known_points[sampled])[:, 1:]  # The nearest is the row itself.
            return target.distances(target.pool(votes), target.values[sampled])

        truth = target.encode(labels)
        verdicts = target.poll(votes_at(points), truth)
        suspicion = target.suspicion(verdicts, truth, usual_misses)
        return Judgement(target.decode(verdicts.predictions), verdicts.confidence, suspicion)
