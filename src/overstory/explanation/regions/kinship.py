"""Say whether two islands of a supervised map, whose targets do not differ, are one region."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from overstory.explanation.rules.rule import Rule
from overstory.support.arrays import Array

#: A rule fits an island from this F1 on.
_GOOD_F1 = 0.85
#: The limits of the F1 that one rule for two islands may lose against a rule for each.
_LEAST_LOSS, _MOST_LOSS = 0.02, 0.05
#: A rule leaves an island out if it holds for under this share of its rows.
_LEFT_OUT = 0.25

#: Gives the rule for a mask of the sample's rows, and a mask of the rows that it matches.
RuleSearch = Callable[[Array], tuple[Rule, Array]]


class Kinship(Protocol):
    """Each method takes masks of two islands. Both may answer no."""

    def are_distinct(self, in_first: Array, in_second: Array) -> bool:
        """Whether they must stay apart, though they are near."""

    def are_akin(self, in_first: Array, in_second: Array) -> bool:
        """Whether they belong together, though they are far apart."""


class ByRules:
    def __init__(self, rule_and_rows: RuleSearch) -> None:
        self._rule_and_rows = rule_and_rows

    def _rule_for(self, selected: Array) -> Rule:
        return self._rule_and_rows(selected)[0]

    def are_distinct(self, in_first: Array, in_second: Array) -> bool:
        """A short rule fits each and none fits both, or the one for both leaves an island out."""
        if self._leaves_one_out(in_first, in_second):
            return True
        if min(in_first.sum(), in_second.sum()) < max(15, len(in_first) / 100):
            return False
        f1_apart = min(self._rule_for(in_first).f1, self._rule_for(in_second).f1)
        if f1_apart < _GOOD_F1:
            return False
        # A rule that only leaves out the smaller island loses about half of that island's share.
        in_either = in_first | in_second
        smaller_share = min(in_first.sum(), in_second.sum()) / in_either.sum()
        loss = np.clip(smaller_share / 4, _LEAST_LOSS, _MOST_LOSS)
        return bool(self._rule_for(in_either).f1 < f1_apart - loss)

    def are_akin(self, in_first: Array, in_second: Array) -> bool:
        """One short rule fits both."""
        in_either = in_first | in_second
        if in_either.all():
            return False
        rule = self._rule_for(in_either)
        return rule.fits and rule.f1 >= _GOOD_F1 and not self.are_distinct(in_first, in_second)

    def _leaves_one_out(self, in_first: Array, in_second: Array) -> bool:
        """Whether a rule fits the two together, though it is false of most of one."""
        rule, matched = self._rule_and_rows(in_first | in_second)
        if not rule.fits or rule.f1 < _GOOD_F1:
            return False
        return bool(min(matched[in_first].mean(), matched[in_second].mean()) < _LEFT_OUT)


class ByClass:
    """Among many classes, each class is one region, and its islands are that region's parts."""

    def are_distinct(self, in_first: Array, in_second: Array) -> bool:
        return False

    def are_akin(self, in_first: Array, in_second: Array) -> bool:
        return True


class AsBefore:
    """Repeats, in a resample, the answers that gave the rows their `regions`. Rules are slow."""

    def __init__(self, regions: Array) -> None:
        self._regions = regions + 1

    def are_distinct(self, in_first: Array, in_second: Array) -> bool:
        return not self.are_akin(in_first, in_second)

    def are_akin(self, in_first: Array, in_second: Array) -> bool:
        first, second = (
            np.bincount(self._regions[mask]).argmax() for mask in (in_first, in_second)
        )
        return bool(first == second)
