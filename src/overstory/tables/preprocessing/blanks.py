"""Keep blank rows from being near to everything.

A row of zeros, or one whose missing values were filled in, lies at the middle of the others. In
many dimensions that is nearer to each of them than their true neighbours are. So such a row gets
back, along one more axis, the distance that its values would have added.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from overstory.errors import warn
from overstory.store.records import stored
from overstory.support.arrays import Array, Matrix
from overstory.tables.preprocessing.metrics import Metric, half_squares

#: A row is not lifted until it lacks this share of the distance more than the median row does.
_TOLERATED = 0.1
#: With fewer columns, the middle is no nearer to a row than its neighbours are.
_FEWEST_COLUMNS = 10
_ROWS_SAMPLED = 500
_NEIGHBORS = 5
#: Rows of zeros do harm once they are among the neighbours of this share of the others.
_CROWDING = 0.2


@stored("Blanks", "losses tolerated of_zeros additive")
@dataclass(frozen=True)
class Blanks:
    """How far to lift blank rows along the extra axis.

    `losses` is what each numeric axis adds to a row's distances, squared unless `additive`.

    A row that lacks more than `tolerated` of that is lifted, and a row of zeros by `of_zeros`.
    """

    losses: Array
    tolerated: float
    of_zeros: float
    additive: bool

    def lifted(self, points: Matrix, missing: Array | None, zeros: Array) -> Matrix:
        """Return the points with one more axis."""
        lifts = zeros * self.of_zeros
        if missing is not None and (total := self.losses.sum()) > self.tolerated:
            lacking = np.maximum(missing @ self.losses - self.tolerated, 0)
            lacking *= total / (total - self.tolerated)
            lifts = np.maximum(lifts, lacking if self.additive else np.sqrt(lacking))
        axis = lifts[:, None].astype(points.dtype)
        if isinstance(points, np.ndarray):
            return np.hstack([points, axis])
        return sparse.hstack([points, sparse.csr_array(axis)], "csr")


def zero_rows(matrix: Matrix) -> Array:
    if isinstance(matrix, np.ndarray):
        return np.asarray(~matrix.any(axis=1))
    return np.asarray(abs(matrix).sum(axis=1) == 0)


def find_blanks(
    sample: Matrix, origin: Matrix, missing: Array | None, zeros: Array, metric: Metric
) -> Blanks | None:
    """Return how to lift a table's blank rows, or None if it has none that do harm.

    `sample` has some rows as points, none of them zeros, and `origin` is the point of zeros.
    `missing` is a mask of rows x numeric axes, and `zeros` one of rows.
    """
    additive = metric == "manhattan"
    losses = np.zeros(0)
    tolerated = 0.0
    n_blank = 0
    lifts_missing = False
    if missing is not None and missing.shape[1] >= _FEWEST_COLUMNS:
        values = sample[:, : missing.shape[1]].astype(float)
        losses = values.var(axis=0)
        if additive:
            losses = np.abs(values - np.roll(values, 1, axis=0)).mean(axis=0)
            losses = np.maximum(losses - np.abs(values).mean(axis=0), 0)
        lacking = np.concatenate([chunk @ losses for chunk in np.array_split(missing, 64)])
        tolerated = float(np.median(lacking) + _TOLERATED * losses.sum())
        n_blank = int(np.sum(lacking > (tolerated + losses.sum()) / 2))
        lifts_missing = bool((lacking > tolerated + _TOLERATED * losses.sum()).any())
    of_zeros = _lift_of_zeros(sample, origin, int(zeros.sum()), metric)
    if of_zeros > 0:
        n_blank += int(zeros.sum())
    if n_blank:
        warn(
            f"{n_blank:,} of the rows are all zeros, or mostly missing values. They would be near "
            "to every other row, so they were set apart, and their locations mean little."
        )
    if lifts_missing:
        return Blanks(losses, tolerated, of_zeros, additive)
    if of_zeros:
        return Blanks(np.zeros_like(losses), tolerated, of_zeros, additive)
    return None


def _lift_of_zeros(sample: Matrix, origin: Matrix, n_zeros: int, metric: Metric) -> float:
    """Return the lift that puts rows of zeros as far from other rows as those are apart, or 0."""
    if n_zeros == 0 or metric == "correlation":  # a constant row correlates with nothing
        return 0.0
    if metric == "cosine":  # at right angles to every other row
        return 1.0
    # One dense row of zeros may be an origin that the user put there.
    if n_zeros == 1 and isinstance(sample, np.ndarray):
        return 0.0
    if sample.shape[1] < _FEWEST_COLUMNS or sample.shape[0] < 10 * _NEIGHBORS:
        return 0.0
    sample = sample[:_ROWS_SAMPLED]
    among = half_squares(sample, sample, metric)
    to_zeros = half_squares(sample, origin, metric)
    if np.mean(to_zeros[:, 0] < np.sort(among, axis=1)[:, _NEIGHBORS]) < _CROWDING:
        return 0.0
    between_rows = _median_distance(among)
    from_zeros = _median_distance(to_zeros)
    if metric == "manhattan":
        return float(max(between_rows - from_zeros, 0))
    return float(np.sqrt(max(between_rows**2 - from_zeros**2, 0)))


def _median_distance(half_squared: Array) -> float:
    return np.sqrt(2 * max(float(np.median(half_squared)), 0))
