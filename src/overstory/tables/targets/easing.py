"""A scale on which the errors of a numeric target are comparable, if its own is not one."""

from dataclasses import dataclass

import numpy as np

from overstory.store.records import stored
from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Array

_FEWEST_ROWS = 20
#: Among the farthest 1% of values, those this many times as far out as all the rest are wild.
_WILD = 4
#: A tail is long if the farthest 1% of values make this share of the variance. In a Gaussian, 8%.
_LONG_TAIL = 0.5
#: Positive values are skewed if their middle 90% span this factor, and their mean is this far up.
_WIDE_SPAN, _HIGH_MEAN = 20, 1.5


@stored("Easing", "low high centre knee")
@dataclass(frozen=True)
class Easing:
    """Values beyond `low` and `high` are wild. With a `knee`, the scale is like a logarithm's."""

    low: float = -np.inf
    high: float = np.inf
    centre: float = 0.0
    knee: float | None = None

    def tamed(self, values: Array) -> Array:
        """Return the values, with each wild one replaced by the farthest that is not."""
        return values.clip(self.low, self.high)

    def scaled(self, values: Array) -> Array:
        return values if self.knee is None else np.arcsinh((values - self.centre) / self.knee)

    def unscaled(self, values: Array) -> Array:
        return values if self.knee is None else self.centre + self.knee * np.sinh(values)

    def __call__(self, values: Array) -> Array:
        return self.scaled(self.tamed(values))

    def _check_stored(self, sizes: Sizes) -> None:
        require(self.low < self.high and (self.knee is None or self.knee > 0), "a scale")


def easing_for(values: Array) -> Easing:
    """Return a logarithm's scale for a long tail, and otherwise bounds for any wild values."""
    if len(values) < _FEWEST_ROWS or not 1e-100 < np.ptp(values / 2) < 1e100:
        return Easing()
    ordered = np.sort(values)
    bounds = Easing(-_bound(-ordered[::-1]), _bound(ordered))
    tamed = bounds.tamed(ordered)
    low, median, high = np.quantile(tamed, [0.05, 0.5, 0.95])
    squares = np.sort((tamed - tamed.mean()) ** 2)
    has_long_tail = squares[-max(len(squares) // 100, 1) :].sum() > _LONG_TAIL * squares.sum()
    if tamed[0] >= 0 and low > 0:
        is_skewed = high > _WIDE_SPAN * low and tamed.mean() > _HIGH_MEAN * median
        if is_skewed or (has_long_tail and high > 2 * low):
            return Easing(knee=float(low) / 10)
    if not has_long_tail:
        return bounds
    deviations = np.abs(tamed - median)
    return Easing(centre=float(median), knee=float(np.median(deviations[deviations > 0])))


def _bound(ordered: Array) -> float:
    """Return the highest of some sorted values that is not wild, or infinity if none is wild."""
    count = max(len(ordered) // 100, 1)
    reaches = ordered[-count - 1 :] - ordered[len(ordered) // 10]
    gaps = np.flatnonzero((reaches[1:] > _WILD * reaches[:-1]) & (reaches[:-1] > 0))
    return float(ordered[gaps[0] - count - 1]) if len(gaps) else np.inf
