"""The score of a model's own predictions, beside those of votes on its map."""

import numpy as np
import pandas as pd

from overstory.methods import internals
from overstory.methods.base import MapEstimator
from overstory.reports.scores import ROWS_SCORED
from overstory.support.arrays import Table
from overstory.tables import stream
from overstory.tables.sampling import subsample_rows
from overstory.tables.targets.base import Target


def model_score(
    model: MapEstimator, features: Table, target: Target, labels: pd.Series
) -> float | None:
    """Return how well a model predicts those rows that have a label, or None if it cannot."""
    labelled = np.flatnonzero(labels.notna())
    rows = labelled[subsample_rows(len(labelled), ROWS_SCORED)]
    if not len(rows) or not target.can_score(labels):
        return None
    predictions = internals.predictions(model, stream.rows_of(features, rows))
    if predictions is None:
        return None
    return target.score_against(target.guesses_of(predictions.labels), labels.iloc[rows])
