"""Test whether the rows thin out along the line between two groups."""

import numpy as np
from sklearn.utils.extmath import safe_sparse_dot

from overstory.kernels.factored import membership
from overstory.support.arrays import Array, Matrix
from overstory.tables.preprocessing.metrics import squares_of

#: A valley is beyond chance from this many standard errors.
_SURE = 3.5
#: Rows thin out where their density falls to this share of that at the lower of two peaks.
_THIN = 0.6
#: The bins of the histogram from one group's mean to another's.
_STEPS = 24


class Thinning:
    """The table's rows must thin out along a tube between the groups' means.

    No Gaussian or uniform cloud does so, however it is cut, since all the rows in the tube count.
    """

    def __init__(self, rows: Matrix, labels: Array) -> None:
        if isinstance(rows, np.ndarray):
            rows = rows - rows.mean(axis=0)
        self.sizes = np.bincount(labels)
        self.squares = squares_of(rows)
        #: Each row's product with the sum of each group's rows, less any with itself.
        self.products = safe_sparse_dot(
            membership(labels).astype(rows.dtype) @ rows, rows.T, dense_output=True
        )
        self.products[labels, np.arange(len(labels))] -= self.squares

    def merge(self, first: int, second: int) -> None:
        for sums in (self.sizes, self.products):
            sums[first] += sums[second]

    def positions(self, first: int, second: int) -> Array:
        """Return, roughly, each row's position along the line between two groups' means."""
        return self.products[second] / self.sizes[second] - self.products[first] / self.sizes[first]

    def are_apart(self, first: int, second: int, labels: Array) -> bool:
        in_first = labels == first
        in_second = labels == second
        # Each row's product with each group's mean. In many dimensions a row pulls its group's mean
        # towards itself, so it is left out of that mean.
        with_first = self.products[first] / (self.sizes[first] - in_first)
        with_second = self.products[second] / (self.sizes[second] - in_second)
        projections = with_second - with_first
        start, end = projections[in_first].mean(), projections[in_second].mean()
        if end <= start:
            return False
        # `along` is 0 at the first mean and 1 at the second. `across` is the squared distance from
        # the line through them, up to a constant.
        along = (projections - start) / (end - start)
        across = self.squares - with_first - with_second - (end - start) * (along - 0.5) ** 2
        tube_width = max(np.quantile(across[in_first], 0.75), np.quantile(across[in_second], 0.75))
        return _has_valley(along[across <= tube_width])


def _has_valley(positions: Array) -> bool:
    """Whether positions on a line are surely sparser somewhere from 0 to 1 than on either side."""
    counts = np.histogram(positions, 2 * _STEPS, (-0.5, 1.5))[0]
    between_means = slice(_STEPS // 2, -_STEPS // 2)
    for window in (_STEPS // 3, _STEPS // 6):
        sums = np.convolve(counts, np.ones(window), "valid")
        peak_before = np.maximum.accumulate(sums)
        peak_after = np.maximum.accumulate(sums[::-1])[::-1]
        peaks = np.minimum(peak_before, peak_after)
        is_thin = (sums <= _THIN * peaks) & (peaks - sums > _SURE * np.sqrt(peaks + sums))
        if is_thin[between_means].any():
            return True
    return False
