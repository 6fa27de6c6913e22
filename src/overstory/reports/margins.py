"""A score's margin of error, by the jackknife: the score again, without each part of its rows.

Two maps that are scored on the same rows have the same parts. So their estimates can be subtracted
part by part, and whatever makes a row hard for both maps cancels out.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from overstory.support.arrays import Array
from overstory.tables.groups import folds_of, groups_of

#: How often a true score may lie outside its margin.
MISS_RATE = 0.05
_MOST_PARTS = 100
#: Scores that differ by less than this differ only by rounding.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Estimate:
    """A score, and its `replicates`: the same score without each part of the rows in turn."""

    value: float
    replicates: Array
    #: The number of rows, in which a group counts as one.
    n_units: int

    @classmethod
    def of(cls, score: Callable[[Array], float], rows: Array, groups: Array | None) -> "Estimate":
        """`score` takes a mask over `rows`, which are positions in `groups`. No group is parted."""
        units = groups_of(groups, rows)
        units = np.arange(len(rows)) if units is None else units
        n_units = int(units.max()) + 1
        n_parts = min(n_units, _MOST_PARTS)
        parts = folds_of(units, n_parts, 0)
        replicates = [score(parts != part) for part in range(n_parts)] if n_parts > 1 else [np.nan]
        return cls(score(np.ones(len(rows), bool)), np.array(replicates), n_units)

    @classmethod
    def of_mean(cls, values: Array, rows: Array, groups: Array | None) -> "Estimate":
        """Return the mean of `values`, of which each of `rows` has one."""
        return cls.of(lambda kept: float(values[kept].mean()), rows, groups)

    def __sub__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, self.replicates - other.replicates, self.n_units)

    def margin(self, miss_rate: float = MISS_RATE) -> float:
        """Return half the width of a confidence interval, or NaN if the rows allow none."""
        if not np.isfinite(self.replicates).all():
            return np.nan
        offsets = self.replicates - self.replicates.mean()
        if (unit := np.abs(offsets).max()) < _ROUNDING:
            # Thirty right out of thirty is no proof of 100%. This is Wilson's bound for that case.
            squared = critical_z(miss_rate) ** 2
            return squared / (self.n_units + squared)
        squares = (offsets / unit) ** 2
        error = unit * np.sqrt((len(squares) - 1) * squares.mean())
        return float(error * stdtrit(_degrees_of_freedom(squares), 1 - miss_rate / 2))


def critical_z(miss_rate: float) -> float:
    """Return the standard errors beyond which, on either side, so much of a normal curve lies."""
    return float(-ndtri(miss_rate / 2))


def _degrees_of_freedom(squares: Array) -> float:
    """Return Satterthwaite's number, which is low if a few parts hold most of the variance.

    That is so with a few wrong guesses, a rare class, a wild value or one large group.
    """
    most = len(squares) - 1
    spread = len(squares) * squares.var()
    return most if not spread else min(most, float(2 * squares.sum() ** 2 / spread))
