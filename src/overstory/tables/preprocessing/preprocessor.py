"""Turn a schema's matrix into points between which Euclidean distance means something."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial.distance import cdist

from overstory.errors import InputError
from overstory.runtime.parallel import over_blocks
from overstory.store.records import stored
from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Array, Matrix
from overstory.tables.columns.numbers import all_numbers
from overstory.tables.encoding import columns_of
from overstory.tables.preprocessing.batches import BatchShifts
from overstory.tables.preprocessing.blanks import Blanks, find_blanks, zero_rows
from overstory.tables.preprocessing.counts import Counts
from overstory.tables.preprocessing.metrics import METRICS, Metric, is_euclidean, unit_rows
from overstory.tables.preprocessing.robust import soften
from overstory.tables.preprocessing.scaling import Scale, dense_spreads, sparse_spreads
from overstory.tables.schema import Schema

_MOST_LEVELS = 32
#: The variance of an ordinary column, once it is scaled.
ORDINARY_VARIANCE = {"range": 0.06, "minmax": 0.06, "standard": 1.0, "robust": 0.5}
#: Distances that come from float32 products are off by up to this share of the largest.
ROUNDING = 1e-3
_ROWS_SAMPLED = 5000
_VALUES_AT_ONCE = 2**18
#: Squares of this, summed over many columns, still fit in float32.
_FARTHEST = 1e15


@stored(
    "Space",
    "scale metric numeric medians centres factors levels unit dtype blanks knees "
    "missing_codes weights counts batch recognised",
)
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
    #: Where each number's tails start to be drawn in, under the scale "robust".
    knees: Array | None = None
    #: The values that stand for a missing one, by the matrix's column.
    missing_codes: dict[int, Array] | None = None
    #: What multiplies each of the matrix's columns, once it is scaled. None weighs them alike.
    weights: Array | None = None
    #: Under the scale "counts", what takes the place of all the scaling above.
    counts: Counts | None = None
    batch: BatchShifts | None = None
    #: What the numbers were taken to be, if that kept their proportions.
    recognised: str | None = None

    @property
    def sources(self) -> Array:
        """The matrix's column behind each ordinary axis or, for counts, each that is kept."""
        indicators = [np.full(len(codes), column) for column, codes in self.levels.items()]
        return np.concatenate([self.numeric, *indicators])

    @property
    def n_axes(self) -> int:
        """The number of the points' axes, leaving out any extra axis."""
        return len(self.sources) if self.counts is None else self.counts.axes.shape[1]

    def column_weights(self, schema: Schema) -> pd.Series:
        """Return the weight of each of the table's columns that takes part, by its name."""
        weights = np.zeros(schema.width)
        weights[self.sources] = 1 if self.weights is None else self.weights[self.sources]
        by_name = pd.Series(weights, [column.source for column in schema.columns], name="weight")
        if self.batch is not None:
            by_name = by_name.drop(self.batch.name)
        # The numbers of a vector are one column.
        return by_name if by_name.index.is_unique else by_name.groupby(level=0, sort=False).max()

    def points(self, matrix: Matrix) -> Matrix:
        """Return rows of the schema's matrix as points."""
        needs_dense = self.centres.any() or self.metric == "precomputed"
        if needs_dense and not isinstance(matrix, np.ndarray):
            matrix = matrix.toarray()
        points = self._weighted(matrix)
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

    def _numbers(self, matrix: Matrix) -> Matrix:
        return matrix if len(self.numeric) == matrix.shape[1] else columns_of(matrix, self.numeric)

    def _weighted(self, matrix: Matrix) -> Matrix:
        """Return the rows scaled, less their batches' shifts, and weighted."""
        points = self._scaled(matrix)
        if self.batch is not None:
            points = self.batch.removed(points, matrix)
        if self.weights is None:
            return points
        weights: Array = self.weights[self.sources].astype(self.dtype)
        if isinstance(points, np.ndarray):
            points *= weights
        else:
            points.data *= weights[points.indices]
        return points

    def _scaled(self, matrix: Matrix) -> Matrix:
        if self.counts is not None:
            return self.counts.components(matrix).astype(self.dtype)
        if isinstance(matrix, np.ndarray):
            points: Matrix = np.empty((len(matrix), len(self.sources)), self.dtype)

            def scale_block(rows: slice) -> None:
                points[rows] = self._dense_points(matrix[rows])

            block_rows = max(_VALUES_AT_ONCE // matrix.shape[1], 1)
            over_blocks(scale_block, len(matrix), block_rows)
            return points
        numbers = self._numbers(matrix)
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
        if self.missing_codes:
            matrix = matrix.copy()
            for at, codes in self.missing_codes.items():
                matrix[np.isin(matrix[:, at], codes), at] = np.nan
        numbers = self._numbers(matrix)
        numbers = np.where(np.isnan(numbers), self.medians, numbers) - self.centres
        if self.knees is not None:
            numbers = soften(numbers, self.knees)
        numbers = numbers * self.factors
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
        require(len(set(columns)) == len(columns) > 0, "a column that is used twice")
        sizes.positions(np.array(columns), schema.width, "used")
        sizes.optional(self.knees, "float", "numeric")
        sizes.optional(self.weights, "float", schema.width)
        for column, codes in (self.missing_codes or {}).items():
            require(0 <= column < schema.width, "a code's column")
            Sizes().array(codes, "float", "codes")
        if self.counts is not None:
            self.counts.check_against(sizes, schema)
        if self.batch is not None:
            self.batch.check_against(sizes, schema, self.n_axes)
        if self.blanks is not None:
            sizes.array(self.blanks.losses, "float", "numeric" if self.blanks.losses.size else 0)
        has_extra_axis = self.blanks is not None or self.metric == "precomputed"
        sizes.axis("axes", self.n_axes + has_extra_axis)


def fit_preprocessor(
    schema: Schema, matrix: Matrix, scale: Scale, quickly: bool = False
) -> tuple[Preprocessor, Matrix]:
    """Return a `plain_preprocessor` for Euclidean distances, and the table's rows as points.

    With `quickly`, the points are float32 even if that blurs the nearest neighbours.
    """
    space = plain_preprocessor(schema, matrix, scale, "euclidean", None)
    if not quickly:
        space = with_enough_precision(space, matrix)
    return space, space.training_points(matrix)


def plain_preprocessor(
    schema: Schema, matrix: Matrix, scale: Scale, metric: Metric, batch_at: int | None
) -> Preprocessor:
    """Return a preprocessor that only divides each column, and leaves out any batches' column.

    The scale "auto" leaves numbers as they are, and is "range" once categories or dates join in.
    """
    requested_scale = scale
    if metric in ("jaccard", "precomputed"):
        scale = "none"
    elif scale == "auto":
        used = [column for at, column in enumerate(schema.columns) if at != batch_at]
        scale = "none" if all_numbers(used) and schema.fills is None else "range"
    numeric = np.flatnonzero(~schema.categorical)
    levels = indicator_levels(schema, matrix, batch_at)
    if isinstance(matrix, np.ndarray):
        sample = _sample(matrix, _ROWS_SAMPLED)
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
    if scale != "none":
        factors = with_texts_as_one(schema, numeric, factors, matrix, ORDINARY_VARIANCE[scale])
    # The other metrics depend on where the origin is, so it stays where the user had it.
    centres = medians if metric in ("euclidean", "manhattan") else -offsets / scales
    if metric == "jaccard":
        medians = centres
    return Preprocessor(scale, metric, numeric, medians, centres, factors, levels, unit)


def with_texts_as_one(
    schema: Schema, numeric: Array, factors: Array, matrix: Matrix, variance: float
) -> Array:
    """Return factors by which each text keeps its proportions, and has the variance of a column."""
    factors = factors.copy()
    positions = np.array(schema.positions)[numeric]
    for text in schema.texts:
        members = np.flatnonzero(positions == text.position)
        sample = _sample(matrix, _ROWS_SAMPLED)[:, numeric[members]]
        sample = sample if isinstance(sample, np.ndarray) else sample.toarray()
        scales = schema.scales[numeric[members]]
        total = (sample * scales).var(axis=0).sum()
        factors[members] = scales * np.sqrt(variance / (total or variance))
    return factors


def indicator_levels(schema: Schema, matrix: Matrix, batch_at: int | None) -> dict[int, Array]:
    """Return `Preprocessor.levels`: the codes that get an indicator, for each category."""
    categories = [at for at in np.flatnonzero(schema.categorical).tolist() if at != batch_at]
    return {at: _commonest(matrix[:, [at]]) for at in categories}


def _sample(matrix: Matrix, count: int) -> Matrix:
    return matrix[np.random.default_rng(0).permutation(matrix.shape[0])[:count]]


def with_enough_precision(space: Preprocessor, matrix: Matrix) -> Preprocessor:
    """Return a preprocessor whose points are float64, if float32 would blur their neighbours."""
    if is_euclidean(space.metric) and _float32_blurs_neighbours(space.points(_sample(matrix, 300))):
        return replace(space, dtype=np.float64)
    return space


def with_blanks_lifted(space: Preprocessor, schema: Schema, matrix: Matrix) -> Preprocessor:
    """Return a preprocessor that sets blank rows apart, if the table has any that do harm."""
    if space.metric in ("jaccard", "precomputed"):
        return space
    zeros = zero_rows(matrix)
    has_missing = schema.missing_counts and space.counts is None
    missing = space._missing(matrix) if has_missing else None
    if missing is None and not zeros.any():
        return space
    sample = _sample(matrix, _ROWS_SAMPLED)
    filled = ~zero_rows(sample)
    if not filled.any():
        return space
    origin = sample[:1] * 0 if sparse.issparse(sample) else np.zeros_like(sample[:1])
    points = space._weighted(sample[filled])
    blanks = find_blanks(points, space._weighted(origin), missing, zeros, space.metric)
    return replace(space, blanks=blanks)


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
