"""What a supervised model predicts for each row on its map."""

import numpy as np
import pandas as pd

from overstory.reports.map_result import MapResult
from overstory.tables import stream


def predictions(result: MapResult) -> pd.Series | None:
    """Return classes or numbers. A forest's are out of bag wherever it learnt from the row."""
    forest, target = result.info.forest, result.target
    if target is None or not result.info.supervised:
        return None
    if forest is None:
        return pd.Series(result.model.predict(result.features))
    ensemble, found = forest.ensemble, np.full(len(result.points), np.nan)
    if ensemble.boosted and ensemble.classes is None:  # a raw score may be on another scale
        return None
    if forest.predictions is not None:
        found[result.learnt] = forest.predictions
    if len(rest := np.flatnonzero(np.isnan(found))):
        scores = ensemble.scores(ensemble.encode(stream.rows_of(result.features, rest)))
        found[rest] = scores[:, 0] if ensemble.classes is None else scores.argmax(axis=1)
    return pd.Series(found if ensemble.classes is None else ensemble.classes[found.astype(int)])
