"""The content of a page that shows new rows over a saved map."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from overstory.errors import listing
from overstory.explanation.rows.measures import RowMeasures
from overstory.explorer.payload.content import Content
from overstory.explorer.payload.findings import Findings
from overstory.explorer.payload.reasons import PageReasons
from overstory.methods import internals
from overstory.methods.base import MapEstimator
from overstory.reports.map_result import MapResult
from overstory.reports.ranking import ranking_of
from overstory.runtime import parallel
from overstory.support.arrays import Array, Matrix
from overstory.tables.frames import Columns, names_or_positions
from overstory.tables.names import bare
from overstory.tables.schema import Schema

#: Fewer new rows than this are too few to tell which columns the map shows.
_FEWEST_RANKED = 100


def placed_content(
    model: MapEstimator,
    features: pd.DataFrame | Matrix,
    columns: Columns,
    points: Array,
    verdicts: list[tuple[str, str]],
    measures: RowMeasures,
) -> Content:
    info = internals.fit_info(model)
    placed = MapResult(
        model=model,
        features=features,
        columns=columns,
        points=points,
        target=None,
        held_out=np.ones(len(points), bool),
        fitted=np.empty(0, int),
    )
    regions = measures["region_name"].cat
    findings = Findings(
        [{"name": name, "rule": None} for name in regions.categories], regions.codes.to_numpy()
    )
    findings.compare_rows(placed)
    if info.reference is not None:
        findings.novelty = measures["novelty"].to_numpy()
    if info.target is not None and info.target.name in columns.names:
        findings.doubts = measures.doubts()
    content = Content(
        subtitle=f"{len(points):,} new rows over the training rows, which are grey",
        table=columns,
        # The schema's counts are those of the training table.
        schema=replace(model.schema_, missing_counts={}),
        target=None,
        held_out=np.zeros(len(points), bool),
        maps=[{"name": "", "points": points, "backdrop": model.embedding_}],
        forest=None if info.forest is None else (info.forest.ensemble, features),
        saved_target=info.target,
        derived=measures.titled(),
        other_predictions=measures.other_predictions(),
        findings=findings,
        reasons=PageReasons.of_new_rows(model, features),
        verdicts=verdicts,
        notes=_missing_in_words(model.schema_, features),
        private_recipe=[" ".join(repr(model).split())],
    )
    if info.forest is not None or len(points) >= _FEWEST_RANKED:
        with parallel.threads(model.n_jobs):
            content.ranking, content.ranking_unit, content.linked = ranking_of(placed)
    return content


def _missing_in_words(schema: Schema, features: pd.DataFrame | Matrix) -> list[str]:
    """Return a note of the values that new rows lack in the model's columns, if they lack any."""
    if sparse.issparse(features):  # It may hold no NaN.
        return []
    read = {bare(column.source) for column in schema.columns}
    pairs = zip(names_or_positions(features), pd.DataFrame(features).isna().sum(), strict=True)
    counts = {name: n for name, n in pairs if n and (bare(name) in read or not schema.by_name)}
    if not counts:
        return []
    return [
        f"The {features.shape[0]:,} new rows have {sum(counts.values()):,} missing values, "
        f"with every row kept, in: {listing(counts)}."
    ]
