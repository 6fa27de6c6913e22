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
_SURE = 3.0
#: Rows thin out if there are this share as many between two groups as at the thinner one.
_THIN = 0.6
_STEPS = 24
#: The least change in the target's mean rank between two stretches of a slope.
_BAND = 0.18


class Evidence(Protocol):
    def are_apart(self, one: int, other: int, labels: Array, dip: float) -> bool:
        """`labels` has each row's group, and `dip` is how far the map thins out between the two."""

    def distances(self) -> Array:
        """Return how unlike each pair of groups is, to say which to try first."""

    def merge(self, one: int, other: int) -> None:
        """Add `other` to `one`."""


class Thinning:
    """The table's rows must thin out along a tube between the groups' means.

    No Gaussian or uniform cloud does so, however it is cut, since all the rows in the tube count.
    """

    def __init__(self, rows: Matrix, labels: Array) -> None:
        rows = rows.astype(float)
        rows = rows - rows.mean(axis=0) if isinstance(rows, np.ndarray) else rows
        self.sizes, self.squares = np.bincount(labels).astype(float), squares_of(rows)
        #: Each row's product with the sum of each group's rows, less any with itself.
        self.products = safe_sparse_dot(membership(labels) @ rows, rows.T, dense_output=True)
        self.gram = self.products @ membership(labels).T
        self.products[labels, np.arange(len(labels))] -= self.squares

    def merge(self, one: int, other: int) -> None:
        for sums in (self.sizes, self.products, self.gram, self.gram.T):
            sums[one] += sums[other]

    def distances(self) -> Array:
        means = self.gram / np.outer(self.sizes, self.sizes)
        return means.diagonal() + means.diagonal()[:, None] - 2 * means

    def are_apart(self, one: int, other: int, labels: Array, dip: float) -> bool:
        sides = labels == one, labels == other
        if dip < _DIP or min(self.sizes[[one, other]]) < 3:
            return False
        # In many dimensions a row pulls its own group's mean towards it, so that mean leaves it
        # out.
        first, second = (
            self.products[at] / (self.sizes[at] - own)
            for at, own in zip((one, other), sides, strict=True)
        )
        start, end = ((second - first)[own].mean() for own in sides)
        if end <= start:
            return False
        along = (second - first - start) / (end - start)
        across = self.squares - first - second - (end - start) * (along - 0.5) ** 2
        inside = along[across <= max(np.quantile(across[own], 0.75) for own in sides)]
        counts = np.histogram(inside, 2 * _STEPS, (-0.5, 1.5))[0]
        for width in (_STEPS // 3, _STEPS // 6):
            sums = np.convolve(counts, np.ones(width), "valid")
            peaks = np.minimum(np.maximum.accumulate(sums), np.maximum.accumulate(sums[::-1])[::-1])
            between = slice(_STEPS // 2, -_STEPS // 2)
            thin = (sums <= _THIN * peaks) & (peaks - sums > _SURE * np.sqrt(peaks + sums))
            if thin[between].any():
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

    def merge(self, one: int, other: int) -> None:
        for sums in (self.sizes, self.sums, self.squares):
            sums[one] += sums[other]

    def distances(self) -> Array:
        means = self.sums / self.sizes[:, None]
        return squares_of(means) + squares_of(means)[:, None] - 2 * means @ means.T

    def are_apart(self, one: int, other: int, labels: Array, dip: float) -> bool:
        pair = [one, other]
        means = self.sums[pair] / self.sizes[pair, None]
        return self._differ(pair, means, np.sqrt(np.sum(1 / self.sizes[pair])), dip)


class _ClassesDiffering(Differing):
    def _outputs(self, target: Target) -> Array:
        present, codes = np.unique(target.values, return_inverse=True)
        outputs = np.zeros((len(target.labelled), len(present)))
        outputs[target.labelled, codes] = 1
        return outputs

    def _differ(self, pair: list[int], means: Array, noise: float, dip: float) -> bool:
        change = np.abs(means[0] - means[1])
        pooled = self.sums[pair].sum(axis=0) / self.sizes[pair].sum()
        if not (change > _SURE * noise * np.sqrt(pooled * (1 - pooled))).any():
            return False
        commonest = means[0].argmax()
        if commonest == means[1].argmax():  # A piece that is only less pure is no other group.
            return dip >= 2 * _DIP and np.delete(change, commonest).max(initial=0) > 0.2
        # Classes that touch on the map are still two groups, if each side is mostly its own.
        return change.sum() / 2 > (0.2 if dip >= 2 * _DIP else 0.5)


class _RanksDiffering(Differing):
    def _outputs(self, target: Target) -> Array:
        """Ranks keep a long tail from drowning the rest."""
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
        if dip < 2 * _DIP:
            return change > max(spread * max(_SURE * noise, 1.5), _BAND)
        return change > spread * max(_SURE * noise, 0.8)


def differing(target: Target, labels: Array) -> Differing:
    """Return the test that suits a target, for rows whose groups are `labels`."""
    return (_ClassesDiffering if target.is_categorical else _RanksDiffering)(target, labels)


class Either:
    """On a map that never saw the classes, clear groups are also two if their classes differ."""

    def __init__(self, thinning: Thinning, differing: Differing) -> None:
        self.thinning, self.differing = thinning, differing

    def merge(self, one: int, other: int) -> None:
        self.thinning.merge(one, other)
        self.differing.merge(one, other)

    def distances(self) -> Array:
        return self.thinning.distances()

    def are_apart(self, one: int, other: int, labels: Array, dip: float) -> bool:
        if dip >= 2 * _DIP and self.differing.are_apart(one, other, labels, 0):
            return True
        return self.thinning.are_apart(one, other, labels, dip)
