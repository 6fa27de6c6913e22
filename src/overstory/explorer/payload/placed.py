"""The content of a page that shows new rows over a saved map."""

import numpy as np
import pandas as pd

from overstory.explanation.rows.measures import RowMeasures
from overstory.explorer.payload.content import Content
from overstory.explorer.payload.findings import Findings
from overstory.explorer.payload.reasons import PageReasons
from overstory.methods import internals
from overstory.methods.base import MapEstimator
from overstory.support.arrays import Array, Matrix
from overstory.tables.frames import Columns


def placed_content(
    model: MapEstimator,
    features: pd.DataFrame | Matrix,
    columns: Columns,
    points: Array,
    verdicts: list[tuple[str, str]],
    measures: RowMeasures,
) -> Content:
    info = internals.fit_info(model)
    regions = measures["region_name"].cat
    findings = Findings(
        [{"name": name, "rule": None} for name in regions.categories], regions.codes.to_numpy()
    )
    if info.reference is not None:
        findings.novelty = measures["novelty"].to_numpy()
    if info.target is not None and info.target.name in columns.names:
        findings.doubts = measures.doubts()
    return Content(
        subtitle=f"{len(points):,} new rows over the training rows, which are grey",
        table=columns,
        schema=model.schema_,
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
        private_recipe=[" ".join(repr(model).split())],
    )
