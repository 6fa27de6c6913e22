"""Turn a schema's matrix into points between which Euclidean distance means something."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from overstory.errors import InputError
from overstory.store.records import stored
from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Array, Matrix
from overstory.tables.columns.numbers import all_numbers
from overstory.tables.preprocessing.blanks import Blanks, find_blanks, zero_rows
from overstory.tables.preprocessing.metrics import METRICS, Metric, is_euclidean, unit_rows
from overstory.tables.preprocessing.scaling import Scale, dense_spreads, sparse_spreads
from overstory.tables.schema import Schema

_MOST_LEVELS = 32
#: Distances that come from float32 products are off by up to this share of the largest.
ROUNDING = 1e-3
_ROWS_SAMPLED = 5000
#: Squares of this, summed over many columns, still fit in float32.
_FARTHEST = 1e15


@stored("Space", "scale metric numeric medians centres factors levels unit dtype blanks")
@dataclass(frozen=True)
class Preprocessor:
    """Numbers and dates become `(value - centre) * factor`, and a missing value takes the median.

    A column of categories becomes an indicator for each of its commonest levels, so that two rows
    that differ in it are 1 apart. Distances are in multiples of `unit`.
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
    blanks: Blanks | None = None

    @property
    def sources(self) -> Array:
        """The column of the matrix from which each axis comes, leaving out any extra axis."""
        indicators = [np.full(len(codes), column) for column, codes in self.levels.items()]
        return np.concatenate([self.numeric, *indicators])

    def points(self, matrix: Matrix) -> Matrix:
        """Return rows of the schema's matrix as points."""
        needs_dense = self.centres.any() or self.metric == "precomputed"
        if needs_dense and not isinstance(matrix, np.ndarray):
            matrix = matrix.toarray()
        points = self._scaled(matrix)
        if self.metric == "precomputed":
            _require_distances(matrix, points)
            return np.pad(points.clip(0), ((0, 0), (0, 1)), constant_values=-1)
        if self.blanks is not None:
            missing = self._missing(matrix) if len(self.blanks.losses) else None
            points = self.blanks.lifted(points, missing, zero_rows(matrix))
        return unit_rows(points) if self.metric in ("cosine", "correlation") else points

    def training_points(self, matrix: Matrix) -> Matrix:
        """As `points`, for all the training rows in their order."""
        points = self.points(matrix)
        if self.metric == "precomputed":
            points[:, -1] = np.arange(len(points))
        return points

    def _missing(self, matrix: Matrix) -> Array | None:
        return np.isnan(matrix)[:, self.numeric] if isinstance(matrix, np.ndarray) else None

    def _scaled(self, matrix: Matrix) -> Matrix:
        if isinstance(matrix, np.ndarray):
            points: Matrix = np.empty((len(matrix), len(self.sources)), self.dtype)
            for at in range(0, len(matrix), 4096):
                points[at : at + 4096] = self._dense_points(matrix[at : at + 4096])
            return points
        numbers = matrix[:, self.numeric] if self.levels else matrix
        points = sparse.csr_array(numbers, dtype=self.dtype, copy=True)
        points.data[:] = self._clipped(points.data * self.factors[points.indices])
        if not self.levels:
            return points
        indicators = [
            sparse.csr_array(self._indicators(matrix[:, [at]].toarray(), codes))
            for at, codes in self.levels.items()
        ]
        return sparse.hstack([points, *indicators], "csr", self.dtype)

    def _dense_points(self, matrix: Array) -> Array:
        numbers = matrix[:, self.numeric] if self.levels else matrix
        numbers = (np.where(np.isnan(numbers), self.medians, numbers) - self.centres) * self.factors
        indicators = [self._indicators(matrix[:, [at]], codes) for at, codes in self.levels.items()]
        points = np.hstack([self._clipped(numbers), *indicators])
        if self.metric == "correlation":
            points = points - points[:, :1]  # which leaves a constant row exactly 0
            points -= points.mean(axis=1, keepdims=True)
        return points

    def _clipped(self, numbers: Array) -> Array:
        return numbers != 0 if self.metric == "jaccard" else numbers.clip(-_FARTHEST, _FARTHEST)

    def _indicators(self, column: Array, codes: Array) -> Array:
        # Two levels differ in two indicators, which together must make a distance of 1.
        height = {"manhattan": 0.5, "jaccard": 1.0}.get(self.metric, 0.5**0.5)
        return (column == codes) * height

    def check_against(self, sizes: Sizes, schema: Schema) -> None:
        """Check a loaded preprocessor against its schema, and settle the "axes" of its points."""
        require(self.metric in METRICS and 0 < self.unit < np.inf, "a metric or unit")
        sizes.array(self.numeric, "int", "numeric")
        for numbers in (self.medians, self.centres, self.factors):
            sizes.array(numbers, "float", "numeric")
        for codes in self.levels.values():
            Sizes().array(codes, "float", "levels")
        columns = [*self.numeric.tolist(), *self.levels]
        require(sorted(columns) == list(range(schema.width)), "other columns than the schema's")
        if self.blanks is not None:
            sizes.array(self.blanks.losses, "float", "numeric" if self.blanks.losses.size else 0)
        has_extra_axis = self.blanks is not None or self.metric == "precomputed"
        sizes.axis("axes", len(self.sources) + has_extra_axis)


def fit_preprocessor(
    schema: Schema,
    matrix: Matrix,
    scale: Scale,
    metric: Metric,
    lift_blanks: bool = False,
    quickly: bool = False,
) -> tuple[Preprocessor, Matrix]:
    """Return a table's preprocessor, and its rows as points.

    The scale "auto" leaves numbers as they are, and is "range" once categories or dates join in.
    With `quickly`, the points are float32 even if that blurs the nearest neighbours.
    """
    requested_scale = scale
    if metric == "auto":
        metric = "cosine" if schema.is_embedding else "euclidean"
    if metric in ("jaccard", "precomputed"):
        scale = "none"
    elif scale == "auto":
        scale = "none" if all_numbers(schema.columns) and schema.fills is None else "range"
    numeric = np.flatnonzero(~schema.categorical)
    levels = {int(at): _commonest(matrix[:, [at]]) for at in np.flatnonzero(schema.categorical)}
    sample = matrix[np.random.default_rng(0).permutation(matrix.shape[0])[:_ROWS_SAMPLED]]
    if isinstance(matrix, np.ndarray):
        medians, spreads = dense_spreads(matrix, sample[:, numeric], numeric, scale)
    else:
        medians = np.zeros(len(numeric))
        spreads = sparse_spreads(matrix, scale)[numeric]
    offsets = schema.offsets[numeric]
    scales = schema.scales[numeric]
    if requested_scale == "auto" and scale == "range" and schema.fills is not None:
        spreads = np.where(np.isnan(schema.fills[numeric]), 1 / scales, spreads)
    unit = 1.0
    if scale == "none" and not levels and metric != "jaccard":
        # One unit for all columns changes no neighbour, and keeps squared distances in float32.
        unit = float(min(np.max(spreads * (scales / scales.max())), 1) * scales.max())
    factors = scales / unit if scale == "none" else 1 / spreads
    # The other metrics depend on where the origin is, so it stays where the user had it.
    centres = medians if metric in ("euclidean", "manhattan") else -offsets / scales
    if metric == "jaccard":
        medians = centres
    space = Preprocessor(scale, metric, numeric, medians, centres, factors, levels, unit)
    may_need_float64 = not quickly and is_euclidean(metric)
    if may_need_float64 and _float32_blurs_neighbours(space.points(sample[:300])):
        space = replace(space, dtype=np.float64)
    if lift_blanks and metric not in ("jaccard", "precomputed"):
        space = replace(space, blanks=_blanks(space, schema, matrix, sample))
    return space, space.training_points(matrix)


def _blanks(space: Preprocessor, schema: Schema, matrix: Matrix, sample: Matrix) -> Blanks | None:
    zeros = zero_rows(matrix)
    missing = space._missing(matrix) if schema.missing_counts else None
    if missing is None and not zeros.any():
        return None
    filled = ~zero_rows(sample)
    if not filled.any():
        return None
    origin = sample[:1] * 0 if sparse.issparse(sample) else np.zeros_like(sample[:1])
    return find_blanks(
        space._scaled(sample[filled]), space._scaled(origin), missing, zeros, space.metric
    )


def _require_distances(matrix: Array, distances: Array) -> None:
    if np.isnan(matrix).any() or distances.min() < -ROUNDING:
        raise InputError("Negative values in data, or missing values: distances must be 0 or more.")


def _commonest(codes: Matrix) -> Array:
    """Return, in order, the codes of the levels that get an indicator."""
    codes = codes if isinstance(codes, np.ndarray) else codes.toarray()
    distinct, counts = np.unique(codes, return_counts=True)
    return np.sort(distinct[np.argsort(-counts, kind="stable")[:_MOST_LEVELS]])


def _float32_blurs_neighbours(sample: Matrix) -> bool:
    """Tell whether rows lie so far out, for their distances, that `|x|^2 - 2xy + |y|^2` fails."""
    if not isinstance(sample, np.ndarray):
        sample = sample[:, np.unique(sample.indices)[:2000]].toarray()
    distances = cdist(sample, sample)
    nearest = np.where(distances > 0, distances, np.inf).min(axis=1)
    return bool(np.mean(np.linalg.norm(sample, axis=1) > 100 * nearest) > 0.02)
