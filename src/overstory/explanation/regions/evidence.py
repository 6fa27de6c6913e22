"""Whether the table bears out that two sets of rows on a map are two groups.

Even a map of noise has lumps, so a cluster must be confirmed in the original features.
"""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np
from sklearn.utils.extmath import safe_sparse_dot

from overstory.kernels.factored import membership
from overstory.support.arrays import Array, Matrix
from overstory.tables.preprocessing.metrics import squares_of
from overstory.tables.targets.base import Target

#: A dip in the map's density counts from this many standard errors.
_DIP = 2.0
_DEEP_DIP = 2 * _DIP
#: A difference is beyond chance from this many standard errors.
_SURE = 3.0
#: Rows thin out where their density falls to this share of that at the lower of two peaks.
_THIN = 0.6
#: The bins of the histogram from one group's mean to another's.
_STEPS = 24
#: The least change in the target's mean rank between two stretches of a slope.
_BAND = 0.18


class Evidence(Protocol):
    """A test of whether two groups are distinct, which keeps up as groups merge."""

    def are_apart(self, first: int, second: int, labels: Array, dip: float) -> bool:
        """`labels` has each row's group, and `dip` is how far the map thins out between the two."""

    def distances(self) -> Array:
        """Return how unlike each pair of groups is, to say which to try first."""

    def merge(self, first: int, second: int) -> None:
        """Add the second group to the first."""


class Thinning:
    """The table's rows must thin out along a tube between the groups' means.

    No Gaussian or uniform cloud does so, however it is cut, since all the rows in the tube count.
    """

    def __init__(self, rows: Matrix, labels: Array) -> None:
        rows = rows.astype(float)
        if isinstance(rows, np.ndarray):
            rows = rows - rows.mean(axis=0)
        self.sizes = np.bincount(labels).astype(float)
        self.squares = squares_of(rows)
        #: Each row's product with the sum of each group's rows, less any with itself.
        self.products = safe_sparse_dot(membership(labels) @ rows, rows.T, dense_output=True)
        #: The products of the groups' sums with each other.
        self.gram = self.products @ membership(labels).T
        self.products[labels, np.arange(len(labels))] -= self.squares

    def merge(self, first: int, second: int) -> None:
        for sums in (self.sizes, self.products, self.gram, self.gram.T):
            sums[first] += sums[second]

    def distances(self) -> Array:
        means = self.gram / np.outer(self.sizes, self.sizes)
        return means.diagonal() + means.diagonal()[:, None] - 2 * means

    def are_apart(self, first: int, second: int, labels: Array, dip: float) -> bool:
        if dip < _DIP or min(self.sizes[[first, second]]) < 3:
            return False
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


class Differing(ABC):
    """The groups' targets must differ."""

    def __init__(self, target: Target, labels: Array) -> None:
        members = membership(labels).astype(float)
        outputs = self._outputs(target)
        self.sums = members @ outputs
        self.squares = members @ (outputs**2).sum(axis=1)
        self.sizes = members @ target.labelled.astype(float) + 1e-9

    @abstractmethod
    def _outputs(self, target: Target) -> Array:
        """Return rows x outputs, whose means are compared. A row with no label is all 0."""

    @abstractmethod
    def _differ(self, pair: list[int], means: Array, noise: float, dip: float) -> bool:
        """`noise` is the standard error of the difference in means, for values of variance 1."""

    def merge(self, first: int, second: int) -> None:
        for sums in (self.sizes, self.sums, self.squares):
            sums[first] += sums[second]

    def distances(self) -> Array:
        means = self.sums / self.sizes[:, None]
        return squares_of(means) + squares_of(means)[:, None] - 2 * means @ means.T

    def are_apart(self, first: int, second: int, labels: Array, dip: float) -> bool:
        pair = [first, second]
        means = self.sums[pair] / self.sizes[pair, None]
        return self._differ(pair, means, np.sqrt(np.sum(1 / self.sizes[pair])), dip)


class _ClassesDiffering(Differing):
    def _outputs(self, target: Target) -> Array:
        classes, codes = np.unique(target.values, return_inverse=True)
        outputs = np.zeros((len(target.labelled), len(classes)))
        outputs[target.labelled, codes] = 1
        return outputs

    def _differ(self, pair: list[int], means: Array, noise: float, dip: float) -> bool:
        change = np.abs(means[0] - means[1])
        pooled = self.sums[pair].sum(axis=0) / self.sizes[pair].sum()
        if not (change > _SURE * noise * np.sqrt(pooled * (1 - pooled))).any():
            return False
        commonest = means[0].argmax()
        if commonest == means[1].argmax():  # A piece that is only less pure is no other group.
            return dip >= _DEEP_DIP and np.delete(change, commonest).max(initial=0) > 0.2
        # Classes that touch on the map are still two groups, if each side is mostly its own.
        return change.sum() / 2 > (0.2 if dip >= _DEEP_DIP else 0.5)


class _RanksDiffering(Differing):
    def _outputs(self, target: Target) -> Array:
        """Return the ranks of the values, so that a long tail cannot drown the rest."""
        codes = np.unique(target.values, return_inverse=True)[1]
        outputs = np.zeros((len(target.labelled), 1))
        outputs[target.labelled, 0] = np.bincount(codes).cumsum()[codes] / len(codes)
        return outputs

    def _differ(self, pair: list[int], means: Array, noise: float, dip: float) -> bool:
        sizes = self.sizes[pair]
        change = abs(means[0, 0] - means[1, 0])
        variance = (self.squares[pair].sum() - sizes @ means[:, 0] ** 2) / sizes.sum()
        spread = np.sqrt(max(variance, 0))
        # With no dip, two stretches of a slope are apart if their targets hardly overlap.
        if dip < _DEEP_DIP:
            return change > max(spread * max(_SURE * noise, 1.5), _BAND)
        return change > spread * max(_SURE * noise, 0.8)


def differing(target: Target, labels: Array) -> Differing:
    """Return the test that suits a target, for rows whose groups are `labels`."""
    if target.is_categorical:
        return _ClassesDiffering(target, labels)
    return _RanksDiffering(target, labels)


class Either:
    """On a map that never saw the classes, clear groups are also two if their classes differ."""

    def __init__(self, thinning: Thinning, differing: Differing) -> None:
        self.thinning = thinning
        self.differing = differing

    def merge(self, first: int, second: int) -> None:
        self.thinning.merge(first, second)
        self.differing.merge(first, second)

    def distances(self) -> Array:
        return self.thinning.distances()

    def are_apart(self, first: int, second: int, labels: Array, dip: float) -> bool:
        if dip >= _DEEP_DIP and self.differing.are_apart(first, second, labels, 0):
            return True
        return self.thinning.are_apart(first, second, labels, dip)
