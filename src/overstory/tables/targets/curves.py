"""Estimates from times to an event, of which some were cut short."""

from typing import NamedTuple

import numpy as np

from overstory.runtime.parallel import compiled
from overstory.support.arrays import Array

_Z_95 = 1.959964


class Curve(NamedTuple):
    """The share with no event yet, just after each time at which one happened, and its 95% band."""

    times: Array
    shares: Array
    low: Array
    high: Array
    #: The last time for which any row was followed. Nothing is known beyond it.
    end: float
    n_rows: int
    n_events: int

    def at(self, time: float) -> tuple[float, float, float] | None:
        """Return the share and its band at a time, or None if no row was followed so long."""
        step = int(np.searchsorted(self.times, time, "right")) - 1
        if time > self.end and (step < 0 or self.shares[step] > 0):
            return None
        if step < 0:
            return 1.0, 1.0, 1.0
        return float(self.shares[step]), float(self.low[step]), float(self.high[step])

    @property
    def median(self) -> float | None:
        """The time by which half have had the event, if that many have."""
        reached = self.times[self.shares <= 0.5 + 1e-12]
        return float(reached[0]) if len(reached) else None


def _risk_sets(times: Array, events: Array, weights: Array) -> tuple[Array, Array, Array]:
    """Return the times of events, the weight of the events at each, and that of the rows left."""
    distinct, steps = np.unique(times, return_inverse=True)
    at_risk = np.bincount(steps, weights)[::-1].cumsum()[::-1]
    happened = np.bincount(steps, weights * events)
    return distinct[happened > 0], happened[happened > 0], at_risk[happened > 0]


def kaplan_meier(times: Array, events: Array, weights: Array | None = None) -> Curve:
    """Return the Kaplan-Meier curve. Its band is Greenwood's, on the scale of log(-log).

    Weights are scaled to their effective number of rows, so that uneven ones widen the band.
    """
    weights = (
        np.ones(len(times)) if weights is None else weights * weights.sum() / (weights @ weights)
    )
    event_times, happened, at_risk = _risk_sets(times, events, weights)
    left = (at_risk - happened).clip(0)
    shares = np.cumprod(left / at_risk)
    with np.errstate(all="ignore"):
        error = np.sqrt(np.cumsum(happened / (at_risk * left))) / -np.log(shares)
        low, high = (shares ** np.exp(sign * _Z_95 * error) for sign in (1, -1))
    low, high = (np.where(shares > 0, bound, 0.0) for bound in (low, high))
    return Curve(event_times, shares, low, high, float(times.max()), len(times), int(events.sum()))


def martingale_residuals(times: Array, events: Array) -> Array:
    """Return each row's event, less the Nelson-Aalen hazard that it had met by its time."""
    event_times, happened, at_risk = _risk_sets(times, events, np.ones(len(times)))
    hazards = np.append(0, np.cumsum(happened / at_risk))
    return events - hazards[np.searchsorted(event_times, times, "right")]


def concordance(risks: Array, times: Array, events: Array, weights: Array | None = None) -> float:
    """Return Harrell's C: the share of pairs in which the earlier event has the higher risk.

    A row that was cut short at the very time of an event counts as later. It is NaN with no pairs.
    """
    weights = np.ones(len(times)) if weights is None else weights
    ranks = np.unique(risks, return_inverse=True)[1]
    order = np.lexsort((events, -times))
    sums = np.zeros(len(times) + 1)
    agreeing, compared = _count_pairs(
        ranks[order], times[order].astype(float), events[order], weights[order], sums
    )
    return float(agreeing / compared) if compared else np.nan


@compiled
def _count_pairs(
    ranks: Array, times: Array, events: Array, weights: Array, sums: Array
) -> tuple[float, float]:
    """The rows come latest first. `sums` is a Fenwick tree of the later rows' weights, by rank."""
    agreeing = compared = later = 0.0
    n_added = 0
    for row in range(len(ranks)):
        if not events[row]:
            continue
        while times[n_added] > times[row] or not events[n_added]:
            later += weights[n_added]
            node = ranks[n_added] + 1
            while node < len(sums):
                sums[node] += weights[n_added]
                node += node & -node
            n_added += 1
        # Half of those below the rank, and half of those up to it, counts a tie as a half.
        for node in (ranks[row], ranks[row] + 1):
            while node > 0:
                agreeing += weights[row] * sums[node] / 2
                node -= node & -node
        compared += weights[row] * later
    return agreeing, compared
