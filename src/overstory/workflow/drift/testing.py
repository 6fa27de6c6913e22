"""Test whether measures of the rows have the same mean on both sides.

Rows of one group, copies, and rows that follow each other in time each tell less than a row
should. Each side's rows are therefore counted as the fewer independent rows that they are worth.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse, special

from overstory.support.arrays import Array, Sparse

#: The old rows are cut into at least so many stretches, to see how far their means wander.
_STRETCHES = 8
_SHORTEST_STRETCH = 4
_PARTS = 5
#: The levels at which the old rows, and then the new, are taken to depend on their order.
_OLD_LEVEL = 0.01
_NEW_LEVEL = 0.1
#: Fewer new rows than this cannot show that they are independent.
_FEWEST_TO_TELL = 30
_MANY = 1e6


@dataclass(frozen=True)
class Outcome:
    """For each measure: its means, and the p-value of their difference."""

    before: Array
    after: Array
    p_values: Array
    #: The p-values, were the rows' order ignored.
    unordered: Array
    #: The largest share of a measure's variance that lies between stretches of the old rows.
    wander: float


@dataclass(frozen=True)
class Design:
    """How the rows depend on each other. The first `n_old` are old.

    `units` numbers the groups and copies, and `order` has each side's rows in time order.
    """

    n_old: int
    units: Array
    order: Array
    totals: tuple[int, int]
    lacks_new_groups: bool = False

    @property
    def n_new(self) -> int:
        return len(self.units) - self.n_old

    def of_rows(self, rows: Array) -> "Design":
        """Return the design of some of the rows, whose positions rise."""
        order = np.argsort(np.argsort(self.order)[rows])
        n_old = int((rows < self.n_old).sum())
        units = pd.factorize(self.units[rows])[0]
        return Design(n_old, units, order, self.totals, self.lacks_new_groups)

    @cached_property
    def _members(self) -> Sparse:
        """Units x rows. A unit that is on both sides counts as two, which is cautious."""
        rows = np.arange(len(self.units))
        units = pd.factorize(2 * self.units + (rows >= self.n_old))[0]
        return sparse.csr_array((np.ones(len(rows), np.float32), (units, rows)))

    @cached_property
    def mates(self) -> tuple[float, float]:
        """How many others share a row's unit, on average, among the old rows and the new."""
        old, new = (
            float((np.bincount(units) ** 2).sum() / len(units) - 1)
            for units in np.split(self.units, [self.n_old])
        )
        if self.lacks_new_groups:
            thinning = self.n_new / self.totals[1] * self.totals[0] / self.n_old
            new = max(new, min(old * thinning, self.n_new - 1))
        return old, new

    @property
    def n_units(self) -> int:
        """The independent units on the side that has fewer."""
        return min(len(np.unique(units)) for units in np.split(self.units, [self.n_old]))

    def compare(
        self,
        measures: Array,
        in_order: bool = True,
        are_tails: Array | None = None,
        allowance: float = 0.0,
    ) -> Outcome:
        """Test each column of rows x measures. Those of only 0 and 1 are tested as counts.

        The measures that `are_tails` of one variable wander as much as any other, though they may
        be too rare to show it. A difference of up to `allowance` counts as none.
        """
        measures = measures.astype(np.float32, copy=False)
        old, new = np.split(measures, [self.n_old])
        before, after = old.mean(axis=0, dtype=float), new.mean(axis=0, dtype=float)
        mean = (self.n_old * before + self.n_new * after) / len(measures)
        residuals = measures - mean.astype(np.float32)
        variance = np.maximum(np.square(residuals).mean(axis=0, dtype=float), 1e-12)
        are_counts = ((measures == 0) | (measures == 1)).all(axis=0)
        likeness = self._likeness(residuals, variance)
        # These are the variances of the two means, as shares of one row's.
        of_old = (1 + self.mates[0] * likeness) / self.n_old
        of_new = (1 + self.mates[1] * likeness) / self.n_new
        gaps = np.maximum(np.abs(after - before) - allowance, 0)

        def p_values(of_old: Array, of_new: Array, freedom: Array | float) -> Array:
            normal = gaps / np.sqrt(variance * (of_old + of_new))
            moved = before + np.sign(after - before) * gaps
            counted = _root_deviance(before, moved, 1 / of_old, 1 / of_new)
            return 2 * special.stdtr(freedom, -np.where(are_counts, counted, normal))

        unordered = p_values(of_old, of_new, _MANY)
        if not (in_order and self._follow_each_other(measures)):
            return Outcome(before, after, unordered, unordered, 0.0)
        old = measures[self.order[: self.n_old]]
        long_wander = _wander(old, _STRETCHES, variance, are_tails)
        # A short run of new rows strays as far as an equally short run of the old rows does.
        ratio = self.totals[0] / self.totals[1]
        n_stretches = int(np.clip(ratio, _STRETCHES, self.n_old // _SHORTEST_STRETCH))
        short_wander = _wander(old, n_stretches, variance, are_tails)
        more_of_old = long_wander / _STRETCHES
        more_of_new = short_wander * min(ratio / n_stretches, 1)
        of_old, of_new = of_old + more_of_old, of_new + more_of_new
        # Satterthwaite's degrees of freedom, since a few stretches give only a rough variance.
        doubt = (
            more_of_old / np.sqrt(_STRETCHES - 1) + more_of_new / np.sqrt(n_stretches - 1)
        ) ** 2
        freedom = np.minimum((of_old + of_new) ** 2 / np.maximum(doubt, 1e-30), _MANY)
        ordered = p_values(of_old, of_new, freedom)
        return Outcome(before, after, ordered, unordered, float(long_wander.max()))

    def _likeness(self, residuals: Array, variance: Array) -> Array:
        """Return each measure's correlation between two rows of one unit."""
        members = self._members
        if members.shape[0] == len(residuals):
            return np.zeros(len(variance))
        n_pairs = (np.diff(members.indptr).astype(float) ** 2).sum() - len(residuals)
        squares = np.square(members @ residuals).sum(axis=0, dtype=float)
        return np.maximum(squares / variance - len(residuals), 0) / n_pairs

    def _follow_each_other(self, measures: Array) -> bool:
        """Tell whether the rows depend on their order on both sides.

        A change that starts among the new rows orders them alone, and so cannot excuse itself.
        """
        if self.n_old < _STRETCHES * _SHORTEST_STRETCH:
            return False
        if _p_of_no_order(measures[self.order[: self.n_old]]) > _OLD_LEVEL:
            return False
        new = measures[self.order[self.n_old :]]
        return self.n_new < _FEWEST_TO_TELL or _p_of_no_order(new) <= _NEW_LEVEL


def compare_shares(before: Array, after: Array, n_old: float, n_new: float) -> Outcome:
    """Test shares of so many independent rows, when the rows themselves are not at hand."""
    counts = (np.full(len(before), float(count)) for count in (n_old, n_new))
    p_values = 2 * special.ndtr(-_root_deviance(before, after, *counts))
    return Outcome(before, after, p_values, p_values, 0.0)


def _stretch_variance(measures: Array, n_stretches: int) -> tuple[Array, int]:
    """Return the variance of the means of equal stretches of rows, and their length."""
    length = len(measures) // n_stretches
    stretches = measures[: length * n_stretches].reshape(n_stretches, length, -1)
    return stretches.mean(axis=1, dtype=float).var(axis=0, ddof=1), length


def _wander(old: Array, n_stretches: int, variance: Array, are_tails: Array | None) -> Array:
    """Return the variance between stretches that chance does not explain, as a share of a row's."""
    between, length = _stretch_variance(old, n_stretches)
    within = old.var(axis=0, dtype=float)
    # A few stretches may agree by luck. Many shorter ones set a floor to the variance.
    if length >= _PARTS * _SHORTEST_STRETCH:
        between = np.maximum(between, _stretch_variance(old, _PARTS * n_stretches)[0] / _PARTS)
    excess = np.maximum(between - within / length, 0)
    shares = excess / variance
    if are_tails is not None and are_tails.any():
        usual = np.median(
            (excess / np.maximum(within, 1e-12))[are_tails & (within > 0)].tolist() or 0
        )
        shares = np.where(are_tails, np.maximum(shares, usual), shares)
    return np.minimum(shares, 1)


def _p_of_no_order(measures: Array) -> float:
    """Test for likeness between neighbours, and within short and long stretches."""
    residuals = measures - measures.mean(axis=0)
    variance = np.square(residuals).mean(axis=0, dtype=float)
    # A measure that only a few rows have is too far from normal for these tests.
    usable = variance * len(measures) > 5
    if not usable.any():
        return 1.0
    residuals, variance = residuals[:, usable], variance[usable]
    neighbors = (residuals[1:] * residuals[:-1]).mean(axis=0, dtype=float) / variance
    p_values = [special.ndtr(-neighbors.max() * np.sqrt(len(measures)))]
    for n_stretches in (_STRETCHES, min(_PARTS * _STRETCHES, len(measures) // 2)):
        between, length = _stretch_variance(residuals, n_stretches)
        statistic = (n_stretches - 1) * length * (between / variance).max()
        p_values.append(special.chdtrc(n_stretches - 1, statistic))
    return float(min(p_values) * len(variance))


def _root_deviance(before: Array, after: Array, n_old: Array, n_new: Array) -> Array:
    """Return the root of the G statistic of two shares, with Yates's correction."""
    before, after = before.clip(0, 1), after.clip(0, 1)
    share = (n_old * before + n_new * after) / (n_old + n_new)
    excess = n_new * (after - share)
    excess = np.sign(excess) * np.maximum(np.abs(excess) - 0.5, 0)
    deviance = np.zeros(len(share))
    for n_rows, sign in ((n_old, -1), (n_new, 1)):
        for expected, extra in ((n_rows * share, excess), (n_rows * (1 - share), -excess)):
            deviance += special.kl_div(np.maximum(expected + sign * extra, 0), expected + 1e-300)
    return np.sqrt(2 * np.maximum(deviance, 0))
