"""Draw one tree's bag: how often it holds each row."""

import numpy as np

from overstory.support.arrays import Array

#: A count is a byte.
_MOST_DRAWS = 255


def draw_bag(units: Array, weights: Array | None, seed: int) -> Array:
    """Return each row's count. The weights have no say in which units are drawn.

    So even the heaviest row is out of 37% of the bags, and has an out-of-bag prediction.
    """
    rng = np.random.default_rng(seed)
    n_units = units.max() + 1
    drawn = rng.integers(n_units, size=n_units)
    # The extra count at the end is 0, and unit -1 reads it.
    counts = np.minimum(np.bincount(drawn, minlength=n_units + 1), _MOST_DRAWS).astype(np.uint8)
    counts = counts[units]
    if weights is not None:
        rows = np.flatnonzero(counts)
        counts[rows] = _weighted(counts[rows], weights[rows], units[rows], rng)
    return counts


def _weighted(draws: Array, weights: Array, units: Array, rng: np.random.Generator) -> Array:
    """Return counts that are on average in proportion to `draws * weights`.

    A row of mean weight counts once for each draw. A unit that is due less than one count stays in
    the bag with that chance, since a tree grown in full would learn it however little it counted.
    A tenth of the rows are always due one, so that a few huge weights cannot empty the bag.
    """
    weights = weights / weights.max()
    once = min(weights.mean(), np.quantile(weights, 0.9))
    due = draws * (weights / once)
    chances = np.zeros(units.max() + 1)
    np.maximum.at(chances, units, np.minimum(due, 1))
    stays = rng.random(len(chances)) < chances
    due = np.divide(due, chances[units], out=np.zeros(len(due)), where=stays[units])
    return np.clip(np.floor(due + rng.random(len(due))), 1, _MOST_DRAWS) * stays[units]
