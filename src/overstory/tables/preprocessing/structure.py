"""Measure, with no label, how much structure each column carries.

A column carries structure if the other columns tell something of it, or if its values alone fall
into separate heaps. Each measure is a share of the column's variance, like R², less what chance
would give.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.special import betaincinv, chdtri, ndtri

from overstory.runtime.parallel import each, over_blocks
from overstory.support.arrays import Array

#: How often a column of noise may pass one test. The second is for a whole table of noise.
_FALSE_ALARMS = 0.01
_FALSE_TABLES = 0.002
_MOST_LEVELS = 16
_RIDGE = 1e-4
_MOST_AXES_REGRESSED = 400
_MOST_AXES_PAIRED = 1024
_FACTORS = 20
_BINS = 6
#: Rows times pairs of columns whose bins are counted together.
_MOST_BINNED = 12_000_000
_HEAP_BINS = 48
_AXES_AT_ONCE = 64
#: Standard scores are cut here, so that no few rows decide a correlation.
_FARTHEST = 3.0


class Structure(NamedTuple):
    #: Each column's share, from 0 to 1.
    shares: Array
    #: Whether some column has more than a whole table of independent columns would give.
    is_clear: bool
    #: How many columns are near copies of each, itself included.
    n_copies: Array
    #: A mask of the columns whose only structure is their own heaps.
    are_lone_heaps: Array


def measure_structure(sample: Array, is_categorical: Array, enough: float) -> Structure:
    """`sample` is columns x rows, with no missing values. Categories are given by their codes.

    The slower tests are spared for a column that has reached the share `enough`.
    """
    n_columns, n_rows = sample.shape
    axes, sources = _standard_axes(sample, is_categorical)
    correlations = axes @ axes.T / n_rows if len(axes) <= _MOST_AXES_PAIRED else None
    # The shares are kept at two levels of proof: for one column, and for the whole table.
    levels = np.array([[_FALSE_ALARMS], [_FALSE_TABLES / n_columns]])
    if correlations is not None and len(axes) <= min(_MOST_AXES_REGRESSED, n_rows / 3):
        shares = _from_other_columns(correlations, sources, n_rows, levels)
    else:
        shares = _by_column(_from_factors(axes, sources, levels), sources, n_columns)
    n_copies = np.ones(n_columns)
    are_lone_heaps = np.zeros(n_columns, bool)
    if correlations is not None:
        paired = _from_one_axis(axes, correlations, sources, levels[1, 0])
        shares = np.maximum(shares, _by_column(paired[None], sources, n_columns))
        n_copies = _count_copies(correlations, sources, is_categorical)
        pending = np.flatnonzero(shares[1] < enough)
        shares[:, pending] = np.maximum(
            shares[:, pending], _from_bins(sample, is_categorical, pending)
        )
        pending = np.flatnonzero((shares[1] < enough) & ~is_categorical)
        with_heaps = pending[_fall_into_heaps(sample[pending], n_columns)]
        are_lone_heaps[with_heaps] = shares[1, with_heaps] == 0
        shares[:, with_heaps] = 1
    return Structure(shares[0], bool(shares[1].max() > 0), n_copies, are_lone_heaps)


def _commonest_first(codes: Array, most: int) -> Array:
    """Renumber a category's levels by how common they are. The rare ones share the last number."""
    _, positions, counts = np.unique(codes, return_inverse=True, return_counts=True)
    return np.minimum(np.argsort(np.argsort(-counts, kind="stable"))[positions], most - 1)


def _standard_axes(sample: Array, is_categorical: Array) -> tuple[Array, Array]:
    """Return axes x rows with a variance of 1, and each axis's column.

    A number is one axis. A category has one for each level but its commonest.
    """
    numbers = sample[~is_categorical] if is_categorical.any() else sample
    parts = [_standardised(numbers).clip(-_FARTHEST, _FARTHEST)]
    sources = [np.flatnonzero(~is_categorical)]
    for column in np.flatnonzero(is_categorical):
        codes = _commonest_first(sample[column], _MOST_LEVELS)
        levels = np.arange(1, max(codes.max(), 1) + 1)
        parts.append((codes == levels[:, None]).astype(np.float32))
        sources.append(np.full(len(levels), column))
    axes = np.vstack(parts) if len(parts) > 1 else parts[0]
    return _standardised(axes), np.concatenate(sources)


def _standardised(axes: Array) -> Array:
    centred = axes - axes.mean(axis=1, keepdims=True)
    deviations = np.sqrt(np.vecdot(centred, centred) / axes.shape[1])
    centred /= np.where(deviations > 1e-6, deviations, np.inf)[:, None]
    return centred


def _by_column(axis_shares: Array, sources: Array, n_columns: int) -> Array:
    """Return, for each row of shares, the greatest among each column's axes."""
    shares = np.zeros((len(axis_shares), n_columns))
    for greatest, values in zip(shares, axis_shares, strict=True):
        np.maximum.at(greatest, sources, values)
    return shares


def _beyond_chance(
    r_squared: Array, n_predictors: Array | int, n_rows: int, levels: Array
) -> Array:
    """Return what R² has over the most that unrelated predictors give, at each level of proof."""
    by_chance = betaincinv(n_predictors / 2, (n_rows - 1 - n_predictors) / 2, 1 - levels)
    return np.nan_to_num((r_squared - by_chance) / np.maximum(1 - by_chance, 1e-9)).clip(0)


def _from_other_columns(correlations: Array, sources: Array, n_rows: int, levels: Array) -> Array:
    """Regress each column on all the others. One inverse gives every regression."""
    precision = np.linalg.inv(correlations.astype(float) + _RIDGE * np.eye(len(sources)))
    n_axes = np.bincount(sources)
    r_squared = np.zeros(len(n_axes))
    r_squared[sources] = correlations.diagonal() - 1 / precision.diagonal()
    for column in np.flatnonzero(n_axes > 1):
        block = np.ix_(sources == column, sources == column)
        # The mean of the squared canonical correlations between its levels and the other columns.
        with_ridge = correlations[block] + _RIDGE * np.eye(n_axes[column])
        r_squared[column] = (
            1 - np.trace(np.linalg.inv(precision[block] @ with_ridge)) / n_axes[column]
        )
    return _beyond_chance(r_squared, np.maximum(len(sources) - n_axes, 1), n_rows, levels)


def _from_factors(axes: Array, sources: Array, levels: Array) -> Array:
    """Regress each half of the columns on the leading components of the other half."""
    n_rows = axes.shape[1]
    shares = np.zeros((len(levels), len(axes)))
    in_first = (np.random.default_rng(0).permutation(sources.max() + 1) % 2 == 0)[sources]
    halves = axes[in_first], axes[~in_first]
    for factors, targets, rows in zip(
        each(_clear_factors, halves[::-1]), halves, (in_first, ~in_first), strict=True
    ):
        if n_factors := factors.shape[1]:
            r_squared = np.square(targets @ factors).sum(axis=1) / n_rows
            shares[:, rows] = _beyond_chance(r_squared, n_factors, n_rows, levels / 10)
    return shares


def _clear_factors(axes: Array) -> Array:
    """Return rows x factors, orthonormal: the components that stand above those of noise."""
    n_axes, n_rows = axes.shape
    count = min(_FACTORS, n_axes, n_rows // 5)
    if count == 0:
        return np.empty((n_rows, 0), np.float32)
    is_wide = n_axes > n_rows
    gram = axes.T @ axes if is_wide else axes @ axes.T
    squares, vectors = eigh(gram, subset_by_index=(len(gram) - count, len(gram) - 1))
    # The largest singular value of noise is about the sum of the two roots (Marchenko and Pastur).
    is_clear = squares > (np.sqrt(n_axes) + np.sqrt(n_rows)) ** 2
    vectors = vectors[:, is_clear]
    return vectors if is_wide else axes.T @ vectors / np.sqrt(squares[is_clear])


def _from_one_axis(axes: Array, correlations: Array, sources: Array, level: float) -> Array:
    """Return each axis's strongest link to another column's: along a line, or around a ring."""
    n_axes, n_rows = axes.shape
    bar = np.float32(ndtri(level / (2 * n_axes)) ** 2 / n_rows)
    squares = np.square(axes)
    fourth_moments = squares @ squares.T
    spreads = np.sqrt(np.maximum(fourth_moments.diagonal() / n_rows - 1, 0.1))
    ring_factors = (correlations.diagonal() > 0) / spreads

    def strongest_of(block: slice) -> Array:
        moments = fourth_moments[block] / n_rows
        are_related = sources[block, None] == sources
        # A correlation's variance is this moment over the rows, so two rare values that meet by
        # chance prove nothing.
        lines = np.square(correlations[block]) - bar * np.maximum(moments, 1)
        # On a ring, one coordinate is far out when the other is not.
        rings = (1 - moments) * ring_factors
        lines[are_related] = rings[are_related] = 0
        strongest_rings = (rings.max(axis=1) * ring_factors[block]).clip(0, 1)
        return np.maximum(lines.max(axis=1), strongest_rings**2 - 2 * bar)

    return np.concatenate(over_blocks(strongest_of, n_axes, _AXES_AT_ONCE)).clip(0)


def _count_copies(correlations: Array, sources: Array, is_categorical: Array) -> Array:
    """Count, for each number, the numbers that it all but equals once they are scaled."""
    n_numbers = int((~is_categorical).sum())
    squares = np.square(correlations[:n_numbers, :n_numbers]).ravel()
    alike = np.flatnonzero(squares > 0.9)
    likeness = np.minimum((squares[alike] - 0.9) / 0.08, 1)
    n_copies = np.ones(len(is_categorical))
    n_copies[sources[:n_numbers]] = np.bincount(alike // max(n_numbers, 1), likeness, n_numbers)
    return n_copies


def _from_bins(sample: Array, is_categorical: Array, pending: Array) -> Array:
    """Return each pending column's strongest link of any shape to one other, by mutual information.

    For two Gaussian columns, `1 - exp(-2 I)` is R² (Linfoot 1957).
    """
    n_columns = len(sample)
    n_rows = min(sample.shape[1], _MOST_BINNED // max(len(pending) * n_columns, 1))
    if not len(pending) or n_rows < min(sample.shape[1], 400):
        return np.zeros(len(pending))
    bins = _quantile_bins(sample[:, :n_rows])
    for column in np.flatnonzero(is_categorical):
        bins[column] = _commonest_first(sample[column, :n_rows], _BINS)
    indicators = (bins[:, None] == np.arange(_BINS)[:, None]).astype(np.float32)
    together = indicators[pending].reshape(-1, n_rows) @ indicators.reshape(-1, n_rows).T
    counts = indicators.sum(axis=2).astype(int)
    probabilities = np.arange(n_rows + 1) / n_rows
    entropy_terms = -probabilities * np.log(np.maximum(probabilities, 1e-30))
    entropies = entropy_terms[counts].sum(axis=1)
    joint = entropy_terms[together.astype(int)].reshape(len(pending), _BINS, n_columns, _BINS)
    information = entropies[pending, None] + entropies - joint.sum(axis=(1, 3))
    # With no link, twice the rows times the information is chi-squared (the G-test).
    n_free = (counts > 0).sum(axis=1) - 1
    bars = chdtri(np.arange(1, _BINS**2), _FALSE_TABLES / n_columns**2) / (2 * n_rows)
    information -= 1.1 * bars[np.outer(n_free[pending], n_free).clip(1) - 1]
    information[np.arange(len(pending)), pending] = 0
    most_possible = -np.expm1(-2 * entropies[pending])
    return -np.expm1(-2 * information.max(axis=1)) / np.maximum(most_possible, 1e-9)


def _quantile_bins(sample: Array) -> Array:
    """Return each column's bins, of about equal counts. Equal values go by their middle rank."""
    n_rows = sample.shape[1]
    ordered = np.sort(sample, axis=1)
    bins = np.zeros(sample.shape, np.int8)
    for rank in np.arange(1, _BINS) * n_rows / _BINS:
        edges = ordered[:, [int(rank)]]
        is_above, is_equal = sample > edges, sample == edges
        middle_ranks = n_rows - is_above.sum(axis=1) - is_equal.sum(axis=1) / 2
        bins += is_above | (is_equal & (middle_ranks >= rank)[:, None])
    return bins


def _fall_into_heaps(sample: Array, n_columns: int) -> Array:
    """Tell which of some columns of numbers thin out between two heaps of their values."""
    n_rows = sample.shape[1]
    ordered = np.sort(sample, axis=1)
    steps = np.diff(ordered, axis=1)
    n_distinct = 1 + (steps > 0).sum(axis=1)
    # A few whole numbers are always apart, and say nothing by that.
    tried = np.flatnonzero(n_distinct >= 12)
    has_heaps = np.zeros(len(sample), bool)
    if not len(tried):
        return has_heaps
    ordered = ordered[tried]
    # Each run of equal values is spread out toward its neighbours, so that rounding leaves no gaps.
    for row in np.flatnonzero(n_distinct[tried] < 0.9 * n_rows):
        ordered[row] = np.sort(_unrounded(ordered[row]))
    counts = np.vstack(
        over_blocks(lambda block: _histograms(ordered[block]), len(ordered), _AXES_AT_ONCE)
    )
    bar = -ndtri(_FALSE_TABLES / (n_columns * _HEAP_BINS))
    totals = np.pad(counts.cumsum(axis=1), ((0, 0), (1, 0)))
    for width in (2, 4, 8):
        windows = totals[:, width:] - totals[:, :-width]
        from_left = np.maximum.accumulate(windows, axis=1)
        from_right = np.maximum.accumulate(windows[:, ::-1], axis=1)[:, ::-1]
        peaks = np.minimum(from_left, from_right)
        is_valley = (2 * windows <= peaks) & (peaks - windows > bar * np.sqrt(peaks + windows))
        has_heaps[tried] |= is_valley.any(axis=1)
    return has_heaps


def _unrounded(ordered: Array) -> Array:
    """Spread sorted values over the gaps that rounding left. A spike's excess becomes NaN."""
    distinct, starts, counts = np.unique(ordered, return_index=True, return_counts=True)
    gaps = np.diff(distinct)
    widths = np.minimum(np.append(gaps, gaps[-1]), np.append(gaps[0], gaps))
    runs = np.repeat(np.arange(len(distinct)), counts)
    places_in_run = np.arange(len(ordered)) - starts[runs]
    # One value that is far commoner than the rest, such as 0, is a spike and not a heap.
    counts = np.minimum(counts, np.sort(counts)[-2])
    offsets = (places_in_run + 0.5) / counts[runs] - 0.5
    return np.where(offsets < 0.5, ordered + widths[runs] * offsets, np.nan)


def _histograms(ordered: Array) -> Array:
    """Return columns x bins, over all but the outer half percent at each end. NaN is left out."""
    columns = np.arange(len(ordered))
    n_present = (~np.isnan(ordered)).sum(axis=1)
    low = ordered[columns, n_present // 200, None]
    high = ordered[columns, n_present - 1 - n_present // 200, None]
    inside = (low <= ordered) & (ordered < high)
    bins = np.where(inside, (ordered - low) / np.maximum(high - low, 1e-30), 0) * _HEAP_BINS
    keys = columns[:, None] * _HEAP_BINS + bins.astype(int).clip(max=_HEAP_BINS - 1)
    return np.bincount(keys[inside], minlength=len(ordered) * _HEAP_BINS).reshape(-1, _HEAP_BINS)
