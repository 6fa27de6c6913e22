"""Test and measure a slice, allowing for rows that fail together.

A row's unit is its group or its set of copies, or else the row itself.
"""

import numpy as np
from scipy import stats

from overstory.support.arrays import Array

_CONFIDENCE = 0.95


def design_effect(values: Array, units: Array, weights: Array) -> float:
    """Return how many times as variable units make a weighted sum of the values (Kish)."""
    sizes = np.bincount(units).astype(float)
    n_pairs = sizes @ (sizes - 1)
    if not n_pairs or not np.ptp(values := values.astype(float)):
        return 1.0
    centred = values - values.mean()
    covariance = ((np.bincount(units, centred) ** 2).sum() - centred @ centred) / n_pairs
    correlation = np.clip(covariance / centred.var(), 0, 1)
    if_alike = (np.bincount(units, weights) ** 2).sum() / (weights @ weights)
    return float(max(1 + correlation * (if_alike - 1), 1))


def p_value(failed: Array, inside: Array, units: Array) -> float:
    """Return the one-sided p-value of "the rows inside fail no more often than the others"."""
    if inside.all() or not inside.any() or failed.all() or not failed.any():
        return 1.0
    contrast = inside - inside.mean()
    counts = np.bincount(2 * ~inside + ~failed, minlength=4).reshape(2, 2)
    effective = np.round(counts / design_effect(failed, units, contrast)).astype(int)
    exact = float(stats.fisher_exact(effective, alternative="greater").pvalue)
    if np.bincount(units).max() == 1:
        return exact
    # Units may be more alike inside the slice than on average, so their own spread must agree.
    by_unit = np.bincount(units, contrast * (failed - failed.mean()))
    spread = np.linalg.norm(by_unit)
    return max(exact, float(stats.norm.sf(by_unit.sum() / spread))) if spread else 1.0


def interval(losses: Array, inside: Array, units: Array, is_rate: bool) -> tuple[float, float]:
    """Return a 95% interval for the mean loss of the rows inside."""
    values, their_units = losses[inside], units[inside]
    mean = values.mean()
    n_units = len(np.unique(their_units))
    tail = (1 - _CONFIDENCE) / 2
    by_unit = np.bincount(their_units, values / mean - 1)
    # These variances are of the mean, as a multiple of its square.
    if_independent = np.var(values / mean) / len(values)
    variance = max(
        by_unit @ by_unit / len(values) ** 2 * n_units / max(n_units - 1, 1),
        if_independent,
    )
    if not is_rate:
        # Errors are positive and skewed, so the interval is even on a log scale.
        reach = stats.t.isf(tail, max(n_units - 1, 1)) * np.sqrt(variance)
        return float(mean * np.exp(-reach)), float(mean * np.exp(reach))
    # Clopper and Pearson's interval, on the effective number of rows (Korn and Graubard).
    size = len(values) * if_independent / variance if variance else n_units
    n_failed = mean * size
    low = stats.beta.ppf(tail, n_failed, size - n_failed + 1)
    high = stats.beta.isf(tail, n_failed + 1, size - n_failed) if mean < 1 else 1.0
    return float(low), float(high)
