"""Test whether two groups on a supervised map differ in their targets."""

from abc import ABC, abstractmethod

import numpy as np

from overstory.kernels.factored import membership
from overstory.support.arrays import Array
from overstory.tables.targets.base import Target

#: The map's density dips deeply from this many standard errors.
DEEP_DIP = 4.0
#: A difference is beyond chance from this many standard errors.
_SURE = 3.0
#: The least change in a minority's share between two islands, as Cohen's h.
_RATE_CHANGE = 0.35
#: The least change in the target's mean rank between two stretches of a slope.
_BAND = 0.18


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

    def are_apart(self, first: int, second: int, dip: float) -> bool:
        """`dip` is how far the map thins out between the two groups."""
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
            effects = 2 * np.abs(np.diff(np.arcsin(np.sqrt(means.clip(0, 1))), axis=0)[0])
            is_clear = (effects > max(_RATE_CHANGE, 2 * _SURE * noise)) | (change > 0.2)
            return dip >= DEEP_DIP and bool(np.delete(is_clear, commonest).any())
        # Classes that touch on the map are still two groups, if each side is mostly its own.
        return change.sum() / 2 > (0.2 if dip >= DEEP_DIP else 0.5)


class _RanksDiffering(Differing):
    #: The least change in mean rank, in standard deviations, along a slope and across a dip.
    _along_a_slope, _across_a_dip = 1.5, 0.8
    _sure = _SURE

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
        if dip < DEEP_DIP:
            return change > max(spread * max(self._sure * noise, self._along_a_slope), _BAND)
        return change > spread * max(self._sure * noise, self._across_a_dip)


class _RisksDiffering(_RanksDiffering):
    """One row's outcome is mostly chance, so groups of very different risk still overlap much."""

    _along_a_slope = _across_a_dip = 0.4
    #: So small a change would otherwise be met by chance in one of a map's many small basins.
    _sure = 5.0


_TESTS: dict[str, type[Differing]] = {
    "classification": _ClassesDiffering,
    "regression": _RanksDiffering,
    "survival": _RisksDiffering,
}


class AnyDiffering:
    """Two groups are apart if any of the targets differs."""

    def __init__(self, target: Target, labels: Array) -> None:
        self._tests = [_TESTS[each.task](each, labels) for each in target.all]

    def merge(self, first: int, second: int) -> None:
        for test in self._tests:
            test.merge(first, second)

    def are_apart(self, first: int, second: int, dip: float) -> bool:
        return any(test.are_apart(first, second, dip) for test in self._tests)
