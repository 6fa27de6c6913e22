"""Turn a schema's matrix into points between which Euclidean distance means something."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from overstory.arrays import Array, Matrix
from overstory.errors import listing, warn
from overstory.tables.schema import Schema

Scale: TypeAlias = Literal["auto", "range", "standard", "none"]
Metric: TypeAlias = Literal["euclidean", "cosine"]

_MOST_LEVELS = 32
_ROWS_SAMPLED = 5000
#: A value this many central ranges (1% to 99%) beyond the rest does not set a column's scale.
_FENCE = 5
#: Squares of this, summed over many columns, still fit in float32.
_FARTHEST = 1e15
_LARGER_UNITS, _FEW_COLUMNS, _MOST_VARIANCE = 10, 20, 0.8


@dataclass(frozen=True)
class Preprocessor:
    """Numbers and dates become `(value - centre) * factor`, and a missing value takes the median.

    A text column becomes an indicator for each of its commonest levels, so that two rows that
    differ in it are 1 apart. Distances are in multiples of `unit`.
    """

    scale: Scale
    metric: Metric
    numeric: Array
    medians: Array
    centres: Array
    factors: Array
    levels: dict[int, Array]
    unit: float
    dtype: type = np.float32

    @property
    def sources(self) -> Array:
        """The column of the matrix from which each axis comes."""
        indicators = [np.full(len(codes), column) for column, codes in self.levels.items()]
        return np.concatenate([self.numeric, *indicators])

    def points(self, matrix: Matrix) -> Matrix:
        if not isinstance(matrix, np.ndarray) and (self.levels or self.centres.any()):
            matrix = matrix.toarray()
        if isinstance(matrix, np.ndarray):
            points: Matrix = np.empty((len(matrix), len(self.sources)), self.dtype)
            for at in range(0, len(matrix), 4096):
                points[at : at + 4096] = self._dense_points(matrix[at : at + 4096])
        else:
            points = sparse.csr_array(matrix, dtype=self.dtype, copy=True)
            points.data[:] = (points.data * self.factors[points.indices]).clip(
                -_FARTHEST, _FARTHEST
            )
        if self.metric != "cosine":
            return points
        from sklearn.preprocessing import normalize

        # Between unit vectors, Euclidean distance ranks pairs as the cosine does.
        return normalize(points, copy=False)

    def _dense_points(self, matrix: Array) -> Array:
        numbers = matrix[:, self.numeric] if self.levels else matrix
        numbers = (np.where(np.isnan(numbers), self.medians, numbers) - self.centres) * self.factors
        indicators = [(matrix[:, [at]] == codes) * 0.5**0.5 for at, codes in self.levels.items()]
        return np.hstack([numbers.clip(-_FARTHEST, _FARTHEST), *indicators])


def fit_preprocessor(
    schema: Schema, matrix: Matrix, scale: Scale, metric: Metric
) -> tuple[Preprocessor, Matrix]:
    """Return the space of a table, and its rows there.

    The scale "auto" leaves a table of numbers as it is, and is "range" once text or dates join in.
    """
    kinds = np.array([column.kind for column in schema.columns])
    if scale == "auto":
        scale = "none" if (kinds == "number").all() else "range"
    numeric = np.flatnonzero(kinds != "text")
    levels = {int(at): _commonest(matrix[:, at]) for at in np.flatnonzero(kinds == "text")}
    sample = matrix[np.random.default_rng(0).permutation(matrix.shape[0])[:_ROWS_SAMPLED]]
    if isinstance(matrix, np.ndarray):
        medians, spreads = _dense_spreads(matrix, sample[:, numeric], numeric, scale)
    else:
        medians, spreads = np.zeros(len(numeric)), _sparse_spreads(matrix, scale)

    offsets, scales = schema.offsets[numeric], schema.scales[numeric]
    unit = 1.0
    if scale == "none" and not levels:
        # One unit for all columns changes no neighbour, and keeps squared distances in float32.
        unit = float(min(np.max(spreads * (scales / scales.max())), 1) * scales.max())
    factors = scales / unit if scale == "none" else 1 / spreads
    # Angles depend on where the origin is, so it stays where the user had it.
    centres = -offsets / scales if metric == "cosine" else medians
    space = Preprocessor(scale, metric, numeric, medians, centres, factors, levels, unit)
    if _float32_blurs_neighbours(space.points(sample[:300])):
        space = replace(space, dtype=np.float64)
    return space, space.points(matrix)


def warn_of_units(schema: Schema, preprocessor: Preprocessor, points: Matrix) -> None:
    """Warn if a few unscaled columns, in far larger units than the rest, decide the distances."""
    if preprocessor.scale != "none" or not isinstance(points, np.ndarray) or preprocessor.levels:
        return
    sample = points[:: 1 + len(points) // 2000].astype(float)
    # Sparse columns, such as rare words or the edges of pictures, say nothing of their units.
    low, high = np.quantile(sample, [0.1, 0.9], axis=0)
    spans = np.where(high > low, high - low, np.ptp(sample, axis=0))
    large = spans >= _LARGER_UNITS * np.quantile(spans, 0.5, method="lower")
    large &= np.ptp(sample, axis=0) >= _LARGER_UNITS * np.quantile(
        np.ptp(sample, axis=0), 0.5, method="lower"
    )
    variances = sample.var(axis=0)
    share = variances[large].sum() / (variances.sum() or 1)
    if large.sum() <= min(_FEW_COLUMNS, len(large) / 2) and share > _MOST_VARIANCE:
        names = [schema.columns[at].name for at in np.argsort(-variances * large)[: large.sum()]]
        warn(
            f"The values of {listing(names, 3)} are so much larger than the other columns' that "
            f"they make {share:.0%} of the distances. To weigh all columns alike, set "
            "scale='range'; to keep them as they are, scale='none'."
        )


def _commonest(codes: Array) -> Array:
    distinct, counts = np.unique(codes, return_counts=True)
    return np.sort(distinct[np.argsort(-counts, kind="stable")[:_MOST_LEVELS]])


def _dense_spreads(
    matrix: Array, sample: Array, numeric: Array, scale: Scale
) -> tuple[Array, Array]:
    """Return each column's median, and its range or standard deviation without wild values."""
    low, high = (
        reduce(matrix)[numeric].astype(float) for reduce in (np.fmin.reduce, np.fmax.reduce)
    )
    sample = np.sort(sample, axis=0).astype(float)
    count, columns = (~np.isnan(sample)).sum(axis=0), np.arange(len(numeric))
    tail = np.maximum(count // 100, count >= 20)
    bottom, medians, top = (sample[at, columns] for at in (tail, count // 2, count - 1 - tail))
    reach = np.where(top > bottom, _FENCE * (top - bottom), np.inf)
    wild = (low < bottom - reach) | (high > top + reach)
    sample[(sample < bottom - reach) | (sample > top + reach)] = np.nan
    medians = np.where(count > 0, medians, low)
    sample = np.where(np.isnan(sample), medians, sample)
    spreads = (
        sample.std(axis=0)
        if scale == "standard"
        else np.where(wild, np.ptp(sample, axis=0), high - low)
    )
    return medians, np.where(spreads > 0, spreads, np.where(high > low, high - low, 1))


def _sparse_spreads(matrix: Matrix, scale: Scale) -> Array:
    matrix = sparse.csr_array(matrix, dtype=float)
    if scale == "standard":
        return np.sqrt(np.maximum(matrix.power(2).mean(axis=0) - matrix.mean(axis=0) ** 2, 1e-30))
    return np.maximum((matrix.max(axis=0) - matrix.min(axis=0)).toarray().ravel(), 1e-30)


def _float32_blurs_neighbours(sample: Matrix) -> bool:
    """Tell whether rows lie so far out, for their distances, that `|x|^2 - 2xy + |y|^2` fails."""
    if not isinstance(sample, np.ndarray):
        sample = sample[:, np.unique(sample.indices)[:2000]].toarray()
    distances = cdist(sample, sample)
    nearest = np.where(distances > 0, distances, np.inf).min(axis=1)
    return bool(np.mean(np.linalg.norm(sample, axis=1) > 100 * nearest) > 0.02)
