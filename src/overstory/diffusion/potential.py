"""Potentials: the rows of P^t, transformed so that Euclidean distance compares them well."""

from dataclasses import dataclass, replace

import numpy as np

from overstory.diffusion.low_rank import Chain, compress, multiply
from overstory.runtime.parallel import product
from overstory.store.records import stored
from overstory.support.arrays import Array

PROBABILITY_FLOOR = 1e-7
_FAINT = np.float32(1e-9)
#: The least float32 above 0 that is 1 plus another.
_LEAST_SUM = np.float32(2**-24)


@stored("Potential", "kind sizes mean_first_step onward mean_last_step")
@dataclass(frozen=True)
class Potential:
    """The map from a walk's first step to its potential after t steps.

    P^t is held as its mean row plus each row's departure from that. Distances depend only on the
    departures, which fade as t grows, and float32 would soon lose them inside the sum. They obey
    `D_t = D_1^t`, because each row of `D_1` sums to 0.
    """

    kind: str
    sizes: Array
    mean_first_step: Array
    onward: Chain
    mean_last_step: Array

    @classmethod
    def of(cls, operator: Array, sizes: Array, t: int, kind: str, teleport: float) -> "Potential":
        shares = sizes / sizes.sum()
        stay = np.float32(1 - teleport)
        mean_first = shares @ operator
        mean_last = shares
        for _ in range(t):
            mean_last = stay * (mean_last @ operator) + np.float32(teleport) * shares
        onward = stay * _power(stay * (operator - mean_first), t - 1)
        return cls(kind, sizes, mean_first, (onward,), mean_last)

    def compressed(self) -> "Potential":
        return replace(self, onward=compress(self.onward[0]))

    def __call__(self, first_steps: Array) -> Array:
        """Return potentials, less the mean row's. A landmark counts once for each of its rows."""
        departure = multiply(first_steps - self.mean_first_step, self.onward)
        mean = self.mean_last_step
        np.maximum(departure, -mean, out=departure)
        if self.kind == "sqrt":
            return departure / (np.sqrt(mean + departure) + np.sqrt(mean))
        departure /= mean + np.float32(PROBABILITY_FLOOR) * self.sizes
        logarithms = _log1p(departure)
        logarithms *= -np.sqrt(self.sizes)
        return logarithms


def _log1p(values: Array) -> Array:
    """As NumPy's, which most processors run a value at a time. This overwrites `values`."""
    sums = np.maximum(values + 1, _LEAST_SUM)
    # What rounding took from a sum, over that sum, is what its logarithm lacks.
    values -= sums - 1
    values /= sums
    values += np.log(sums, out=sums)
    return values


def _power(matrix: Array, exponent: int) -> Array:
    """Return a matrix power by repeated squaring, rescaled if it would underflow."""
    if exponent <= 1:
        return matrix if exponent else np.eye(len(matrix), dtype=matrix.dtype)
    half = _power(matrix, exponent // 2)
    power = product(half, half)
    if exponent % 2:
        power = product(power, matrix)
    # Departures this faint enter the potential linearly, so holding them above underflow
    # changes only the scale of the map.
    largest = np.abs(power).max()
    return power / largest * _FAINT if 0 < largest < _FAINT else power
