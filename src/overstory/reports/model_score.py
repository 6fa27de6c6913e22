"""The score of a model's own predictions, beside those of votes on its map."""

from overstory.methods import internals
from overstory.methods.base import MapEstimator
from overstory.reports.score import Score
from overstory.reports.scores import ROWS_SCORED
from overstory.support.arrays import Array, Table
from overstory.tables import stream
from overstory.tables.sampling import subsample_rows
from overstory.tables.targets.base import Target


def model_score(model: MapEstimator, features: Table, truth: Target, rows: Array) -> Score | None:
    """Return how well a model predicts some rows, or None if there are none or it cannot.

    `rows` are positions in `features`, and `truth` has a label for each of them.
    """
    sample = subsample_rows(len(rows), ROWS_SCORED)
    if not len(sample):
        return None
    predictions = internals.predictions(model, stream.rows_of(features, rows[sample]))
    if predictions is None:
        return None
    return Score.of(truth, truth.guesses_of(predictions.labels), sample)
