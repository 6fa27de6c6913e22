"""Give each tree its own order of a category's levels, so that a cut in that order is a set.

Ordering levels by their mean target (Wright and König 2019) makes a noise column of many levels
look better than any real one. So a level is placed by a random draw from the posterior of its
effect, given how much the levels truly differ. If they do not, the order is random, and the column
is no more tempting than a column of random numbers. Only the labels in the tree's bag are read.

Levels may matter only together with another column. So if they do not clearly differ, a few others
are tried, by turning the target over in the rows where that column is high.
"""

from typing import NamedTuple

import numpy as np

from overstory.forests.hist.binning import Binned
from overstory.runtime.parallel import compiled, inlined
from overstory.support.arrays import Array

#: Bounds on the share of the target's variance that lies between levels.
_LEAST_SHARE = 1e-9
_MOST_SHARE = 0.99
#: Levels clearly differ if they do so by this many standard errors.
_CLEAR_ERRORS = 4
#: A tree crosses up to this many columns with a category of at least so many levels. Fewer levels
#: are soon parted in any order.
_MOST_CROSSINGS = 8
_FEWEST_CROSSED = 6


class Levels(NamedTuple):
    """The columns that are split as sets. Their bins are the levels, numbered across them all.

    `columns[i]` has the levels from `starts[i]` on. Level l has the value `codes[l]` in the matrix,
    and the `rows` from `row_starts[l]` on. The rows of one unit and level count as one in all,
    and `shares` has each row's part of that.
    """

    columns: Array
    starts: Array
    codes: Array
    row_starts: Array
    rows: Array
    shares: Array


def levels_of(binned: Binned, categorical: Array | None, units: Array) -> Levels | None:
    """Return the levels of those columns that have an order to choose, if any has."""
    if categorical is None:
        return None
    columns, codes, sizes, rows, shares = [], [], [], [], []
    for column in np.flatnonzero(categorical & (binned.n_bins > 2)).tolist():
        n_bins = binned.n_bins[column]
        span = slice(binned.firsts[column], binned.firsts[column] + n_bins)
        if (np.trunc(binned.lows[span]) != binned.highs[span]).any():
            continue  # A set holds only whole numbers, with a bin for each.
        bins = binned.bins_of(column)
        usable = np.flatnonzero((units >= 0) & (bins < n_bins))
        usable = usable[np.argsort(bins[usable], kind="stable")]
        keys = units[usable].astype(np.int64) * n_bins + bins[usable]
        _, cells, cell_sizes = np.unique(keys, return_inverse=True, return_counts=True)
        columns.append(column)
        codes.append(binned.lows[span].astype(np.int32))
        sizes.append(np.bincount(bins[usable], minlength=n_bins))
        rows.append(usable.astype(np.int32))
        shares.append((1 / cell_sizes[cells]).astype(np.float32))
    if not columns:
        return None
    return Levels(
        columns=np.array(columns),
        starts=np.append(0, binned.n_bins[columns].cumsum()),
        codes=np.concatenate(codes),
        row_starts=np.append(0, np.concatenate(sizes).cumsum()),
        rows=np.concatenate(rows),
        shares=np.concatenate(shares),
    )


def order_levels(
    binned: Binned, levels: Levels, y: Array, n_classes: int, counts: Array, seed: int
) -> tuple[Array, Array]:
    """Return the levels in a tree's order, column after column, and each level's rank in its own.

    A level that the bag lacks comes last, and has the rank of a missing value. `n_classes` is 0
    unless `y` holds three or more classes.
    """
    rng = np.random.default_rng([seed, 1])
    places = rng.normal(size=len(levels.codes))
    directions = rng.normal(size=(len(levels.columns), n_classes))
    origin = 0.0 if n_classes else y[counts.argmax()]
    signs = _signs(binned, np.diff(levels.starts).max() >= _FEWEST_CROSSED, rng)
    by_class, by_level = np.zeros((3, n_classes)), np.empty((2, len(places)))
    _place(levels, y, counts, origin, directions, signs, by_class, by_level, places)
    sizes = np.diff(levels.starts)
    owners = np.repeat(np.arange(len(sizes)), sizes)
    order = np.lexsort((places, owners))
    ranks = np.empty(len(order), np.int32)
    ranks[order] = np.arange(len(order)) - levels.starts[owners]
    return order, np.where(np.isinf(places), sizes[owners], ranks).astype(np.int32)


def _signs(binned: Binned, cross: bool, rng: np.random.Generator) -> Array:
    """Return a row of ones and, if `cross`, one for each of some columns: -1 where it is high."""
    columns = rng.choice(binned.n_columns, min(_MOST_CROSSINGS, binned.n_columns) * cross, False)
    signs = np.ones((1 + len(columns), binned.n_rows), np.int8)
    for at, column in enumerate(columns, start=1):
        bins = binned.bins_of(column)
        middle = np.sort(bins[rng.integers(len(bins), size=31)])[15]
        signs[at] -= 2 * (bins > min(middle, binned.n_bins[column] - 2)).view(np.int8)
    return signs


@inlined
def _stress_telling_classes(
    levels: Levels, at: int, y: Array, counts: Array, direction: Array, by_class: Array
) -> None:
    """Scale each class's random number by how far beyond chance its share varies between levels."""
    totals, squares, in_level = by_class[0], by_class[1], by_class[2]
    for label in range(len(direction)):
        totals[label] = squares[label] = 0
    total = 0.0
    n_levels = 0
    for level in range(levels.starts[at], levels.starts[at + 1]):
        size = 0.0
        for entry in range(levels.row_starts[level], levels.row_starts[level + 1]):
            if counts[levels.rows[entry]]:
                in_level[int(y[levels.rows[entry]])] += levels.shares[entry]
                size += levels.shares[entry]
        if size == 0:
            continue
        for entry in range(levels.row_starts[level], levels.row_starts[level + 1]):
            label = int(y[levels.rows[entry]])
            totals[label] += in_level[label]
            squares[label] += in_level[label] ** 2 / size
            in_level[label] = 0
        total += size
        n_levels += 1
    for label in range(len(direction)):
        if 0 < totals[label] < total:
            share = totals[label] / total
            variance = share * (1 - share)
            excess = (squares[label] - totals[label] * share) / variance - (n_levels - 1)
            direction[label] *= np.sqrt(max(excess, 1.0) / variance)


@inlined
def _analyse(
    levels: Levels,
    at: int,
    y: Array,
    counts: Array,
    direction: Array,
    centre: float,
    signs: Array,
    by_level: Array,
) -> tuple[float, float, float, float]:
    """Fill `by_level` with each level's size, and its sum of `(target - centre) * signs`.

    Return the mean and variance of that, the share of the variance that lies between levels, less a
    standard error, and how many standard errors the levels differ by.
    """
    total = total_sum = squares = between = size_squares = 0.0
    freedom = -1
    for level in range(levels.starts[at], levels.starts[at + 1]):
        size = level_sum = 0.0
        for entry in range(levels.row_starts[level], levels.row_starts[level + 1]):
            row = levels.rows[entry]
            weight = levels.shares[entry] * (counts[row] > 0)
            value = ((direction[int(y[row])] if len(direction) else y[row]) - centre) * signs[row]
            size += weight
            level_sum += weight * value
            squares += weight * value * value
        by_level[0, level], by_level[1, level] = size, level_sum
        if size > 0:
            total += size
            total_sum += level_sum
            between += level_sum**2 / size
            size_squares += size**2
            freedom += 1
    mean = total_sum / max(total, 1.0)
    variance = (squares - total_sum * mean) / max(total - 1, 1.0)
    repeats = total - size_squares / max(total, 1.0) - freedom
    if variance <= 0 or repeats <= 0 or freedom <= 0:
        return mean, variance, _LEAST_SHARE, 0.0
    excess = (between - total_sum * mean) / variance - freedom
    error = np.sqrt(2.0 * freedom)
    share = min(max((excess - error) / repeats, _LEAST_SHARE), _MOST_SHARE)
    return mean, variance, share, excess / error


@compiled
def _place(
    levels: Levels,
    y: Array,
    counts: Array,
    origin: float,
    directions: Array,
    signs: Array,
    by_class: Array,
    by_level: Array,
    places: Array,
) -> None:
    """Turn `places` from standard normal numbers into draws of the levels' effects.

    Many classes become one number, their value in the column's row of `directions`. A row counts
    once however often it was drawn, since its repeats are no evidence. `origin` is near the target.
    """
    sizes, sums = by_level[0], by_level[1]
    for at in range(len(levels.columns)):
        direction = directions[at]
        if len(direction):
            _stress_telling_classes(levels, at, y, counts, direction, by_class)
        n_levels = levels.starts[at + 1] - levels.starts[at]
        n_tries = len(signs) if n_levels >= _FEWEST_CROSSED else 1
        centre = origin
        mean = variance = share = 0.0
        # The last turn comes back to the plain target, if no crossing has told the levels apart.
        for turn in range(n_tries + (n_tries > 1)):
            mean, variance, share, errors = _analyse(
                levels, at, y, counts, direction, centre, signs[turn % n_tries], by_level
            )
            if errors > _CLEAR_ERRORS:
                break
            centre += mean if turn == 0 else 0.0
        for level in range(levels.starts[at], levels.starts[at + 1]):
            if sizes[level] == 0:
                places[level] = np.inf
            elif variance > 0:
                trust = share / (share + (1 - share) / sizes[level])
                doubt = np.sqrt(variance * share * (1 - trust))
                places[level] = trust * (sums[level] / sizes[level] - mean) + doubt * places[level]
