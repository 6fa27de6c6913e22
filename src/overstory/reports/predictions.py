"""What a supervised model predicts for each row on its map."""

import numpy as np
import pandas as pd

from overstory.reports.map_result import MapResult
from overstory.tables import stream


def predictions(mapped: MapResult) -> pd.Series | None:
    """Return classes or numbers. A forest's are out of bag wherever it learnt from the row."""
    forest, target = mapped.forest, mapped.target
    if target is None or not mapped.model.__sklearn_tags__().target_tags.required:
        return None
    if forest is None:
        return pd.Series(mapped.model.predict(mapped.features))
    ensemble, found = forest.ensemble(), np.full(len(mapped.points), np.nan)
    if ensemble.boosted and ensemble.classes is None:  # a raw score may be on another scale
        return None
    if (out_of_bag := forest.out_of_bag_predictions()) is not None:
        found[mapped.learnt] = out_of_bag
    if len(rest := np.flatnonzero(np.isnan(found))):
        scores = ensemble.scores(ensemble.encode(stream.rows_of(mapped.features, rest)))
        found[rest] = scores[:, 0] if ensemble.classes is None else scores.argmax(axis=1)
    return pd.Series(found if ensemble.classes is None else ensemble.classes[found.astype(int)])
