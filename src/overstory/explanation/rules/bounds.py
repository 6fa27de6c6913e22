"""Place a term's bound: at the best of all gaps, and then at the roundest number as good."""

from dataclasses import replace

import numpy as np

from overstory.explanation.rules.sample import Part
from overstory.explanation.rules.terms import Term
from overstory.support.arrays import Array

_SECONDS_A_DAY = 86_400


def with_best_bound(
    term: Term, values: Array, kept: Array, learning: Part, recall_weight: int = 1
) -> Term:
    """Return a term with the bound that best narrows the rows that are `kept`."""
    if term.sign not in ("<", ">"):
        return term
    is_known = kept & ~np.isnan(values)
    distinct = np.unique(values[is_known])
    if len(distinct) < 2:
        return term

    def n_passing(side: Array) -> Array:
        """Count the rows of one side that pass a bound in each gap between distinct values."""
        ordered = np.sort(values[is_known & side])
        below = np.searchsorted(ordered, distinct[:-1], "right")
        n_missing = np.count_nonzero(kept & side) - len(ordered)
        return (below if term.sign == "<" else len(ordered) - below) + n_missing * term.or_missing

    inside, outside = n_passing(learning.selected), n_passing(~learning.selected)
    scores = learning.score(inside, outside, recall_weight)
    best = int(scores.argmax())
    worse = np.flatnonzero(scores < scores[best] - learning.rounding_loss)
    bound = _roundest(
        term,
        low=distinct[worse[worse < best].max(initial=-1) + 1],
        high=distinct[worse[worse > best].min(initial=len(scores))],
        near=(distinct[best] + distinct[best + 1]) / 2,
        is_whole=bool((distinct == np.floor(distinct)).all()),
    )
    return replace(term, bound=bound)


def _roundest(term: Term, low: float, high: float, near: float, is_whole: bool) -> float:
    """Return the bound that a person would write, close to `near`, between `low` and `high`."""
    is_date = term.column.kind == "date"

    def separates(bound: float) -> bool:
        if is_whole:
            return low < bound <= high if term.sign == "<" else low <= bound < high
        # At a measured value itself, rows that were not seen might fall on either side. In
        # single precision, 0.2 is such a value although it is held as 0.200000003.
        with np.errstate(over="ignore"):
            is_at_an_end = not is_date and float(np.float32(bound)) in (low, high)
        return low < bound < high and not is_at_an_end

    if is_date:
        second = np.floor(near * _SECONDS_A_DAY + 0.001)
        # Within a second, no error of rounding can move a time into another day.
        near, fallback = (second + 0.5) / _SECONDS_A_DAY, second / _SECONDS_A_DAY
    else:
        fallback = float(f"{near:.12g}")
    bounds = term.ordered_column.round_values(low, high, near)
    return float(next(filter(separates, bounds), fallback))
