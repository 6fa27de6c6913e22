"""The definitions of accuracy and R², and of the chance that stands beside each.

Every function takes the rows that are scored and no others, so that an error and the baseline that
it is measured against cannot come from different rows. Concordance is in `curves`.
"""

import numpy as np

from overstory.support.arrays import Array


def accuracy(guesses: Array, truth: Array, weights: Array | None = None) -> float:
    return float(np.average(guesses == truth, weights=weights))


def commonest_share(truth: Array, weights: Array | None = None) -> float:
    """Return the accuracy of the one best guess. A negative code is a class that none can guess."""
    totals = np.bincount(truth.clip(-1) + 1, weights)
    return float(totals[1:].max(initial=0) / totals.sum())


def r_squared(guesses: Array, truth: Array, weights: Array | None = None) -> float:
    """Return 1 less the squared errors over the truth's own variance, or NaN if it has none."""
    # Halves, in units of their range, have no difference or square that overflows or rounds away.
    halves = truth / 2
    if not (unit := np.ptp(halves)):
        return np.nan
    offsets = (halves - halves[0]) / unit
    offsets -= np.average(offsets, weights=weights)
    with np.errstate(over="ignore"):
        error = np.average(((guesses / 2 - halves) / unit) ** 2, weights=weights)
    return float(1 - error / np.average(offsets**2, weights=weights))


def effective_rows(values: Array, weights: Array | None, groups: Array | None) -> float:
    """Return how many equal and independent rows would tell as much about `values` as these do.

    Uneven weights lower the number (Kish), and so do groups whose rows have like values.
    """
    weights = np.ones(len(values)) if weights is None else weights
    count = weights.sum() ** 2 / (weights @ weights)
    if groups is None or not (unit := np.ptp(values / 2)):
        return float(count)
    offsets = (values / 2 - values[0] / 2) / unit
    offsets = weights * (offsets - np.average(offsets, weights=weights))
    by_group = np.bincount(groups, offsets)
    return float(count / max((by_group @ by_group) / (offsets @ offsets), 1))
