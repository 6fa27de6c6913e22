"""Ranks and modes. SciPy has both, but importing its statistics takes an eighth of a small run."""

import numpy as np

from overstory.support.arrays import Array


def mean_ranks(values: Array) -> Array:
    """Return the ranks, from 1, of values with no NaN. Equal values share the mean of theirs."""
    _, positions, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (counts.cumsum() - (counts - 1) / 2)[positions]


def row_modes(values: Array) -> Array:
    """Return each row's commonest value, and the least of any that tie."""
    ordered = np.sort(values, axis=1)
    places = np.arange(ordered.shape[1])
    starts_a_run = np.ones(ordered.shape, bool)
    starts_a_run[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    lengths = places - np.maximum.accumulate(starts_a_run * places, axis=1)
    return ordered[np.arange(len(ordered)), lengths.argmax(axis=1)]
