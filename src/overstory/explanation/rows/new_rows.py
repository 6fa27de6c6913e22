"""What a fitted model can say of rows that it never saw, with its training table gone."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree

from overstory.explanation.regions.atlas import Atlas, as_regions
from overstory.layouts.territory import Territory
from overstory.methods.base import MapEstimator
from overstory.reports.map_result import MapResult
from overstory.runtime import parallel
from overstory.runtime.progress import notice
from overstory.support.arrays import Array, Table, from_cells
from overstory.tables import stream
from overstory.tables.columns.base import level_name
from overstory.tables.frames import Columns
from overstory.tables.preprocessing.restore import decode
from overstory.tables.schema import PassthroughSchema
from overstory.tables.targets.base import Target

_VOTERS = 10
_ROWS_AT_ONCE = 50_000


def territory_of(model: MapEstimator) -> Territory:
    """Return the regions that the command found, or else find them among the rows kept."""
    info, schema = model.fit_info(), model.schema_
    if info.territory is not None:
        return info.territory
    reference = info.reference
    if reference is None or reference.sign or isinstance(schema, PassthroughSchema):
        notice("The model holds no regions. To give it some, save it with `overstory map --save`.")
        return Territory(model.embedding_[:0], np.zeros(0, int), (), ())
    rows, target, matrix = reference.positions, info.target, reference.matrix
    if len(rows) < len(model.embedding_):
        notice(f"Regions were found among the {len(rows):,} training rows that the model keeps.")
    if isinstance(matrix, np.ndarray) or any(one.kind != "number" for one in schema.columns):
        table = decode(sparse.csr_array(matrix).toarray(), schema, {})
    else:
        positions = np.array(schema.positions)[:, None]
        table = matrix @ from_cells(positions, schema.scales[:, None], len(schema.names))
        if schema.by_name:
            table = pd.DataFrame.sparse.from_spmatrix(table, columns=list(schema.names))
    if target is not None:
        labelled = target.labelled[rows]
        values = target.values[(target.labelled.cumsum() - 1)[rows[labelled]]]
        target = replace(target, labelled=labelled, values=values, groups=None)
    none = np.zeros(len(rows), bool)
    result = MapResult(model, table, Columns(table), model.embedding_[rows], target, none, rows)
    return Atlas.of(result, (), info.forest is not None and info.forest.is_at_chance).territory


def explain_new(
    model: MapEstimator,
    territory: Territory,
    features: Table,
    points: Array,
    labels: pd.Series | None,
) -> pd.DataFrame:
    """Return the columns of `--explain`. They depend on no other new row."""
    parts = []
    with parallel.threads(model.n_jobs):
        for start in range(0, len(points), _ROWS_AT_ONCE):
            some = slice(start, start + _ROWS_AT_ONCE)
            given = None if labels is None else labels.iloc[some]
            rows = stream.rows_of(features, some)
            parts.append(_explained(model, territory, rows, points[some], given))
    return pd.concat(parts, ignore_index=True)


def _explained(
    model: MapEstimator, territory: Territory, rows: Table, points: Array, labels: pd.Series | None
) -> pd.DataFrame:
    info, regions = model.fit_info(), territory.regions_of(points)
    found = pd.DataFrame({"region": as_regions(regions), "outlier": np.nan})
    found.insert(1, "region_name", pd.Categorical.from_codes(regions, territory.names))
    if info.target is not None:
        judge = _judge_numbers if info.target.classes is None else _judge_classes
        found = found.join(judge(model, info.target, rows, points, labels))
    found["novelty"] = np.nan
    if info.reference is not None:
        found["outlier"], found["novelty"] = info.reference.judged(model.schema_.encode(rows))
    return found


def _voters(model: MapEstimator, target: Target, points: Array) -> Array:
    """Return the targets of each point's nearest training rows on the map."""
    ranks = 1 + np.arange(min(_VOTERS, len(target.values)))
    return target.values[KDTree(model.embedding_[target.labelled]).query(points, ranks)[1]]


def _judge_classes(
    model: MapEstimator, target: Target, rows: Table, points: Array, labels: pd.Series | None
) -> pd.DataFrame:
    assert target.classes is not None
    classes, info = target.classes, model.fit_info()
    ensemble = info.forest and info.forest.ensemble
    if info.supervised and not (ensemble and ensemble.boosted and ensemble.link is None):
        predictor: Any = model
        classes, chances = predictor.classes_, predictor.predict_proba(rows)
    else:
        votes = _voters(model, target, points)
        chances = from_cells(
            votes, np.full(votes.shape, 1 / votes.shape[1]), len(classes)
        ).toarray()
    found = pd.DataFrame({"prediction": pd.Categorical.from_codes(chances.argmax(axis=1), classes)})
    found["confidence"] = chances.max(axis=1).astype(float)
    if labels is not None:
        names = pd.Index(list(map(level_name, classes)))
        truth = names.get_indexer(labels.astype(object).map(level_name, na_action="ignore"))
        is_own = truth[:, None] == np.arange(len(classes))
        suspicion = np.where(is_own, 0, chances).max(axis=1) - (chances * is_own).sum(axis=1)
        found["suspicion"] = np.where(labels.isna(), np.nan, suspicion.astype(float))
    return found


def _judge_numbers(
    model: MapEstimator, target: Target, rows: Table, points: Array, labels: pd.Series | None
) -> pd.DataFrame:
    forest, spread = model.fit_info().forest, target.deviation
    if forest is not None and forest.predictions is not None:
        leaves = np.concatenate(list(forest.ensemble.leaves(forest.ensemble.encode(rows))))
        predictions, confidence, _ = forest.judge(leaves, np.full(len(leaves), np.nan))
        misses = forest.predictions - forest.target.values
    else:
        votes = _voters(model, target, points)
        predictions, confidence = votes.mean(axis=1), (1 - (votes / spread).var(axis=1)).clip(0)
        some = slice(None, None, 1 + len(target.values) // 5000)
        around = _voters(model, target, model.embedding_[target.labelled][some])
        misses = around[:, 1:].mean(axis=1) - target.values[some]
    found = pd.DataFrame({"prediction": predictions, "confidence": confidence})
    if labels is not None:
        truth = pd.to_numeric(labels, errors="coerce").to_numpy(float, na_value=np.nan)
        found["suspicion"] = np.abs(truth - predictions) / (np.nanmean(np.abs(misses)) or 1)
    return found
