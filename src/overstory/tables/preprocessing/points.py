"""Turn a table into the points between which a method measures distances, and warn of pitfalls."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from overstory.errors import InputError, listing, warn
from overstory.support.arrays import Matrix
from overstory.tables.columns.numbers import all_numbers
from overstory.tables.encoding import columns_of
from overstory.tables.preprocessing.automatic import fit_space
from overstory.tables.preprocessing.metrics import Metric
from overstory.tables.preprocessing.preprocessor import ROUNDING, Preprocessor
from overstory.tables.preprocessing.scaling import Scale
from overstory.tables.preprocessing.weights import ColumnWeights
from overstory.tables.schema import Schema, fit_schema
from overstory.tables.training import TrainingTable

#: A column is in larger units if its span is this many times the median column's.
_LARGER_UNITS = 10
#: Up to this many such columns draw a warning, if they make over this share of the variance.
_FEW_COLUMNS = 20
_MOST_VARIANCE = 0.8


def fit_points(
    training: TrainingTable, scale: Scale, metric: Metric, column_weights: ColumnWeights = "auto"
) -> tuple[Schema, Preprocessor, Matrix]:
    """Return all that a method which measures distances needs of a table, and warn of doubts."""
    table = training.rows
    if metric == "precomputed" and sparse.issparse(table):
        raise InputError(
            "Precomputed distances must be dense, since what a sparse matrix does not store is 0. "
            "For a graph of neighbours, pass its similarities with kernel='precomputed'."
        )
    if metric == "precomputed" and table.shape[0] == table.shape[1]:
        schema, matrix = fit_schema(table, as_given=True)
    else:
        schema, matrix = training.encoded
    if metric in ("jaccard", "precomputed"):
        _require_as_given(schema, matrix, scale, metric)
        if training.batch is not None or not isinstance(column_weights, str | None):
            raise InputError(
                f"The metric '{metric}' takes values as they are, with no batch or weights."
            )
    preprocessor, points = fit_space(schema, matrix, scale, metric, column_weights, training.batch)
    if scale == "auto" and preprocessor.metric in ("cosine", "correlation"):
        _warn_of_units(schema, preprocessor, matrix)
    if scale == "auto" and preprocessor.counts is not None:
        warn(
            f"The values were taken as {preprocessor.counts.in_words()}. If they are not counts, "
            "set the scale to 'robust' or 'none'."
        )
    if metric == "auto" and looks_like_distances(matrix):
        warn(
            "The table is square and symmetric, with 0 on its diagonal, but its rows were taken as "
            "measurements. If they are distances, set the metric to 'precomputed'."
        )
    return schema, preprocessor, points


def looks_like_distances(matrix: Matrix) -> bool:
    """Tell whether a matrix is symmetric, and 0 on its diagonal alone, but for rounding."""
    if not isinstance(matrix, np.ndarray) or matrix.shape[0] != matrix.shape[1] or len(matrix) < 5:
        return False
    corner = matrix[:300, :300]
    rounding = ROUNDING * corner.max()
    is_symmetric = np.abs(corner - corner.T).max() <= rounding
    has_zero_diagonal = np.abs(corner.diagonal()).max() <= rounding
    return bool(is_symmetric and has_zero_diagonal and np.mean(corner > rounding) > 0.75)


def _require_as_given(schema: Schema, matrix: Matrix, scale: Scale, metric: Metric) -> None:
    """Check the input of a metric that takes the values unscaled: Jaccard, or precomputed."""
    if scale not in ("auto", "none"):
        raise InputError(f"The metric '{metric}' takes the values as they are, so it has no scale.")
    if metric == "jaccard":
        numbers = columns_of(matrix, np.flatnonzero(~schema.categorical))
        values = numbers if isinstance(numbers, np.ndarray) else numbers.data
        if (np.abs(values - 0.5) > 0.5).any() or ((values > 0) & (values < 1)).any():
            warn("The metric 'jaccard' is for 0 and 1. Every other value was taken as 1.")
        return
    if matrix.shape[0] != matrix.shape[1] or not all_numbers(schema.columns):
        raise InputError(
            f"Precomputed distances must be a square of numbers, and there are {matrix.shape[0]:,} "
            f"rows and {matrix.shape[1]:,} columns."
        )
    distances = matrix * schema.scales + schema.offsets if schema.offsets.any() else matrix
    if not np.any(distances):
        raise InputError("There is nothing to map: every distance is 0.")
    if np.abs(distances.diagonal()).max() > ROUNDING * distances.max():
        raise InputError(
            "Precomputed distances must be 0 on the diagonal, with the rows in the columns' order. "
            "For similarities, use kernel='precomputed'."
        )


def _warn_of_units(schema: Schema, preprocessor: Preprocessor, matrix: Matrix) -> None:
    """Warn if a few unscaled columns, in far larger units than the rest, decide the distances."""
    if preprocessor.scale != "none" or not isinstance(matrix, np.ndarray) or preprocessor.levels:
        return
    unnormalised = replace(preprocessor, metric="euclidean", blanks=None)
    sample = unnormalised.points(matrix[:: 1 + len(matrix) // 2000]).astype(float)
    # Sparse columns, such as rare words or the edges of pictures, say nothing of their units.
    low, high = np.quantile(sample, [0.1, 0.9], axis=0)
    ranges = np.ptp(sample, axis=0)
    spans = np.where(high > low, high - low, ranges)
    large = spans >= _LARGER_UNITS * np.quantile(spans, 0.5, method="lower")
    large &= ranges >= _LARGER_UNITS * np.quantile(ranges, 0.5, method="lower")
    variances = sample.var(axis=0)
    share = variances[large].sum() / (variances.sum() or 1)
    if large.sum() <= min(_FEW_COLUMNS, len(large) / 2) and share > _MOST_VARIANCE:
        largest = preprocessor.numeric[np.argsort(-variances * large)[: large.sum()]]
        names = [schema.columns[at].name for at in largest]
        warn(
            f"The values of {listing(names, 3)} are so much larger than the other columns' that "
            f"they make {share:.0%} of the distances. To weigh all columns alike, set "
            "scale='range'; to keep them as they are, scale='none'."
        )
