"""Choose how to prepare a table for distances: its scale, its batches and its columns' weights."""

from dataclasses import replace

import numpy as np

from overstory.errors import InputError
from overstory.runtime.memory import require_memory
from overstory.support.arrays import Array, Matrix
from overstory.tables.columns.numbers import NumberColumn
from overstory.tables.columns.text import TextColumn
from overstory.tables.columns.vectors import FEWEST_ELEMENTS
from overstory.tables.groups import with_copies
from overstory.tables.preprocessing import common_units
from overstory.tables.preprocessing.batches import batch_codes, batch_column, fit_batch_shifts
from overstory.tables.preprocessing.common_units import CommonUnit, common_unit
from overstory.tables.preprocessing.counts import count_columns, fit_counts, plain_numbers
from overstory.tables.preprocessing.metrics import Metric
from overstory.tables.preprocessing.missing_codes import find_missing_codes, warn_of_missing_codes
from overstory.tables.preprocessing.preprocessor import (
    ORDINARY_VARIANCE,
    Preprocessor,
    indicator_levels,
    plain_preprocessor,
    with_blanks_lifted,
    with_enough_precision,
    with_texts_as_one,
)
from overstory.tables.preprocessing.robust import fit_robust_scale
from overstory.tables.preprocessing.scaling import Scale
from overstory.tables.preprocessing.weights import ColumnWeights, given_weights, structure_weights
from overstory.tables.schema import Schema

#: The most rows, and the most values, from which scales and weights are learnt.
_SAMPLE_SCALED = 5000, 2_000_000
_SAMPLE_WEIGHED = 2000, 400_000
#: However wide a table is, its sample has this many rows.
_FEWEST_ROWS = 300
#: Among values on one scale, weights that would remove less of the variance are not worth it.
_LEAST_REMOVED = 0.05


def fit_space(
    schema: Schema,
    matrix: Matrix,
    scale: Scale,
    metric: Metric,
    column_weights: ColumnWeights = "auto",
    batch: str | None = None,
) -> tuple[Preprocessor, Matrix]:
    """Return the preprocessor that a method's settings ask for, and the table's rows as points."""
    if metric == "auto":
        metric = "cosine" if schema.is_embedding else "euclidean"
    batch_at = batch_column(schema, batch, matrix.shape[0])
    space, exempt = _scaled(schema, matrix, scale, metric, batch_at)
    if batch_at is not None:
        n_bytes = 8 * matrix.shape[0] * space.n_axes
        require_memory(n_bytes, "Removing the batches' shifts", "Use fewer columns, or --sample.")
        space = replace(space, batch=fit_batch_shifts(schema, matrix, batch_at, space.points))
    if isinstance(column_weights, str):
        if exempt is not None and isinstance(matrix, np.ndarray):
            space = replace(space, weights=automatic_weights(space, schema, matrix, exempt))
    elif column_weights is not None:
        if space.counts is not None:
            raise InputError(
                "Counts are reduced to components, so their columns cannot be given weights. "
                "Leave column_weights at 'auto', or set another scale."
            )
        space = replace(space, weights=given_weights(schema, column_weights))
    space = with_blanks_lifted(with_enough_precision(space, matrix), schema, matrix)
    return space, space.training_points(matrix)


def _scaled(
    schema: Schema, matrix: Matrix, scale: Scale, metric: Metric, batch_at: int | None
) -> tuple[Preprocessor, Array | None]:
    """Return the scaling, and a mask of the columns that weights must spare, or None for all."""
    # The other metrics are about angles, sets or given distances, which any of this would change.
    may_choose = scale == "auto" and metric in ("euclidean", "manhattan")
    counted = None
    if scale == "counts":
        counted = plain_numbers(schema)
    elif may_choose:
        counted = count_columns(schema, matrix)
    if counted is not None:
        return _of_counts(matrix, counted, metric, batch_at), None
    if not isinstance(matrix, np.ndarray):
        if scale == "robust":
            raise InputError("The scale 'robust' would make sparse rows dense. Pass dense rows.")
        return plain_preprocessor(schema, matrix, scale, metric, batch_at), None
    low = np.fmin.reduce(matrix).astype(float)
    high = np.fmax.reduce(matrix).astype(float)
    is_robust = may_choose or scale == "robust"
    codes = {}
    if is_robust or scale in ("range", "minmax", "standard"):
        codes = find_missing_codes(schema, matrix, low, high)
        warn_of_missing_codes(schema, codes, used=is_robust)
    if not is_robust:
        return plain_preprocessor(schema, matrix, scale, metric, batch_at), None
    missing_codes = {
        at: np.array([code.encoded for code in column_codes], np.float32)
        for at, column_codes in codes.items()
    }
    for at, values in missing_codes.items():
        ordinary = matrix[~np.isin(matrix[:, at], values), at]
        low[at], high[at] = np.nanmin(ordinary), np.nanmax(ordinary)
    return _robust(schema, matrix, metric, batch_at, missing_codes, high - low, may_choose)


def _of_counts(
    matrix: Matrix, counted: Array, metric: Metric, batch_at: int | None
) -> Preprocessor:
    batches = None if batch_at is None else batch_codes(matrix, batch_at)
    counts = fit_counts(matrix, counted, batches)
    zeros = np.zeros(len(counts.variable))
    return Preprocessor(
        "counts", metric, counts.variable, zeros, zeros, zeros + 1, {}, 1.0, counts=counts
    )


def _sample_rows(matrix: Array, most_rows: int, most_values: int) -> Array:
    count = int(np.clip(most_values // matrix.shape[1], _FEWEST_ROWS, most_rows))
    return matrix[np.random.default_rng(0).permutation(len(matrix))[:count]]


def _robust(
    schema: Schema,
    matrix: Array,
    metric: Metric,
    batch_at: int | None,
    missing_codes: dict[int, Array],
    spans: Array,
    may_keep_units: bool,
) -> tuple[Preprocessor, Array | None]:
    """Scale each number by itself, but keep the proportions among those that share a unit."""
    numeric = np.flatnonzero(~schema.categorical)
    sample = _sample_rows(matrix, *_SAMPLE_SCALED)
    for at, values in missing_codes.items():
        sample[np.isin(sample[:, at], values), at] = np.nan
    sample = np.ascontiguousarray(sample.T[numeric])
    ordered = np.sort(sample, axis=1)
    n_present = (~np.isnan(ordered)).sum(axis=1)
    medians = ordered[np.arange(len(numeric)), n_present // 2]
    for row in np.flatnonzero(n_present < sample.shape[1]):
        if n_present[row] == 0:
            medians[row] = np.nanmedian(matrix[:, numeric[row]])
        sample[row, np.isnan(sample[row])] = medians[row]
        ordered[row] = np.sort(sample[row])
    blocks = _blocks_in_one_unit(schema, matrix, numeric, sample, ordered) if may_keep_units else []
    levels = indicator_levels(schema, matrix, batch_at)
    recognised = " and ".join(dict.fromkeys(unit.what for _, unit in blocks)) or None
    is_text = np.array([isinstance(column, TextColumn) for column in schema.columns])
    exempt = is_text.copy()
    for members, unit in blocks:
        exempt[numeric[members]] = not unit.may_hold_noise
    if len(blocks) == 1 and len(blocks[0][0]) == len(numeric) and not levels:
        space = plain_preprocessor(schema, matrix, "none", metric, batch_at)
    else:
        centres = medians.astype(float)
        knees, factors = fit_robust_scale(ordered, centres, spans[numeric])
        for members, _ in blocks:
            knees[members] = 0
            factors[members] = _block_factors(sample[members], schema.scales[numeric[members]])
        knees[is_text[numeric]] = 0
        factors = with_texts_as_one(schema, numeric, factors, matrix, ORDINARY_VARIANCE["robust"])
        space = Preprocessor(
            "robust", metric, numeric, centres, centres, factors, levels, 1.0, knees=knees
        )
    space = replace(space, missing_codes=missing_codes or None, recognised=recognised)
    return space, None if exempt[space.sources].all() else exempt


def _blocks_in_one_unit(
    schema: Schema, matrix: Array, numeric: Array, sample: Array, ordered: Array
) -> list[tuple[Array, CommonUnit]]:
    """Return each set of columns that share a unit, as positions among the `numeric` ones."""
    vectors: dict[int, list[int]] = {}
    loose = []
    for member, at in enumerate(numeric.tolist()):
        column = schema.columns[at]
        if isinstance(column, TextColumn):
            continue
        if column.width >= FEWEST_ELEMENTS:
            vectors.setdefault(column.position, []).append(member)
        elif isinstance(column, NumberColumn):
            loose.append(member)
    blocks = [(np.array(members), common_units.EMBEDDING) for members in vectors.values()]
    columns = numeric[loose]
    if len(columns) < 2:
        return blocks

    def in_table_units(values: Array) -> Array:
        return values[loose] * schema.scales[columns, None] + schema.offsets[columns, None]

    ordered_values = in_table_units(ordered)
    size = np.abs(ordered_values[:, [0, -1]]).max()
    # Very large or small values are brought near 1, so that their squares can be taken.
    divisor = 1.0 if 1e-50 < size < 1e50 else size or 1.0
    unit = common_unit(
        ordered_values / divisor, in_table_units(sample).T / divisor, matrix, columns
    )
    # Two or three numbers beside other columns are measurements, however alike their ranges.
    if unit is None or (len(columns) <= 3 and len(columns) < schema.width):
        return blocks
    return [*blocks, (np.array(loose), unit)]


def _block_factors(sample: Array, scales: Array) -> Array:
    """Return factors that keep a block's proportions, and count it as its effective columns."""
    relative = scales / scales.max()
    variances = sample.astype(float).var(axis=1) * relative**2
    if not variances.any():
        return relative
    shares = variances / variances.sum()

    return relative * np.sqrt(ORDINARY_VARIANCE["robust"] / np.sum(shares**2) / variances.sum())


def automatic_weights(
    space: Preprocessor, schema: Schema, matrix: Array, exempt: Array
) -> Array | None:
    """Return a weight for each of the matrix's columns, or None if they weigh the same."""
    rows = _sample_rows(matrix, *_SAMPLE_WEIGHED)
    # Copies of a row would make chance agreements look like links between columns.
    if (copies := with_copies(None, rows, None)) is not None:
        rows = rows[np.unique(copies, return_index=True)[1]]
    n_numbers = len(space.numeric)
    columns = np.array([*space.numeric, *space.levels], int)
    if len(columns) < 2 or len(rows) < 20:
        return None
    numbers = space.points(rows)[:, :n_numbers].T
    sample = np.vstack([numbers, rows[:, list(space.levels)].T], dtype=np.float32)
    is_exempt = exempt[columns]
    variances = None
    if space.scale == "none":
        variances = sample.astype(float).var(axis=1)
        # A pixel that is seldom lit shows no links, and does no harm either.
        is_exempt = variances < 0.1 * np.quantile(variances, 0.9)
    weights = structure_weights(
        sample, np.arange(len(columns)) >= n_numbers, is_exempt, variances is None
    )
    if weights is None:
        return None
    if variances is not None and variances @ (1 - weights**2) < _LEAST_REMOVED * variances.sum():
        return None
    by_column = np.ones(schema.width)
    by_column[columns] = weights
    return by_column
