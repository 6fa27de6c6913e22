"""The content of a page that shows new rows over a saved map."""

import numpy as np
import pandas as pd

from overstory.arrays import Array, Matrix
from overstory.methods.base import MapEstimator
from overstory.tables.frames import Columns
from overstory.views.explorer.content import Content


def placed_content(
    model: MapEstimator,
    features: pd.DataFrame | Matrix,
    columns: Columns,
    points: Array,
    verdicts: list[tuple[str, str]],
    explained: pd.DataFrame | None,
) -> Content:
    info = model.fit_info()
    return Content(
        subtitle=f"{len(points):,} new rows over the training rows, which are grey",
        table=columns,
        schema=model.schema_,
        target=None,
        held_out=np.zeros(len(points), bool),
        maps=[{"name": "", "points": points, "backdrop": model.embedding_}],
        forest=None if info.forest is None else (info.forest.ensemble, features),
        colour_by=info.target.name if info.target else None,
        verdicts=verdicts,
        private_recipe=[" ".join(repr(model).split())],
    )
