"""A scale for each number that long tails, spikes and a few wild values do not distort.

A value x becomes `asinh((x - median) / knee)`, which is nearly straight within the knee and
logarithmic beyond it, and is then divided by its spread.
"""

from typing import NamedTuple

import numpy as np

from overstory.support.arrays import Array

#: The knee, in median deviations. For a Gaussian that is two standard deviations.
_KNEE = 2 * 1.4826
#: A number then has a variance of up to a half, as a category does, whose levels are 1 apart.
_TYPICAL_SPREAD = 0.5**0.5


class RobustScale(NamedTuple):
    """A knee of 0 marks a column that is only multiplied by its factor."""

    knees: Array
    factors: Array


def fit_robust_scale(ordered: Array, medians: Array, spans: Array) -> RobustScale:
    """`ordered` has a sorted sample of each column in a row. `spans` are their whole ranges."""
    centred = ordered - medians[:, None].astype(ordered.dtype)
    deviations = np.sort(np.abs(centred), axis=1)
    # Values at the median itself are left out, since in a column of mostly zeros they are most.
    n_at_median = (deviations == 0).sum(axis=1)
    middle = ((n_at_median + ordered.shape[1]) // 2).clip(max=ordered.shape[1] - 1)
    knees = _KNEE * deviations[np.arange(len(ordered)), middle].astype(float)
    n_steps = (ordered[:, 1:] > ordered[:, :-1]).sum(axis=1)
    sample_spans = ordered[:, -1].astype(float) - ordered[:, 0]
    is_flag = (n_steps == 1) & np.isclose(sample_spans, spans)
    # Two values are two levels of a category. So is a value too rare for the sample to hold it.
    is_straight = is_flag | (n_steps == 0)
    knees[is_straight] = 0
    softened = soften(centred.T, knees).T
    # The standard deviation would magnify a column that seldom varies, so its range has a say too.
    spreads = softened.std(axis=1)
    spreads = np.maximum(spreads, np.sqrt(spreads * (softened[:, -1] - softened[:, 0]) / 4))
    spreads = np.where(is_straight, spans, spreads / _TYPICAL_SPREAD)
    return RobustScale(knees, 1 / np.where(spreads > 0, spreads, 1))


def soften(centred: Array, knees: Array) -> Array:
    """Draw in the tails of the columns that have a knee. They are centred on their medians."""
    if not knees.any():
        return centred
    has_knee = knees > 0
    with np.errstate(over="ignore"):
        in_knees = (centred / np.where(has_knee, knees, 1)).astype(np.float32).clip(-1e30, 1e30)
    softened = np.arcsinh(in_knees)
    return softened if has_knee.all() else np.where(has_knee, softened, centred)
