"""Find the few terms that best tell the selected rows from the rest.

`docs/rules.md` specifies the search. The page has the same one in `static/search/rule_*.js`, and
`tests/javascript/rule_fixtures.json` holds the two together.
"""

import numpy as np

from overstory.explanation.rules.best_term import Condition, TermFinder, passing_all, wording_cost
from overstory.explanation.rules.binned import Binned
from overstory.explanation.rules.bounds import with_best_bound
from overstory.explanation.rules.rule import Rule
from overstory.explanation.rules.sample import Part, held_out
from overstory.support.arrays import Array

MOST_TERMS = 4
#: A term must make up this share of what the rule without it lacks of a perfect score.
_LEAST_SHARE = 0.1
#: The best of many cuts through noise seldom has a chi-squared statistic above this.
_LEAST_CHI_SQUARED = 15
#: The first term favours recall by this much, which leaves the later ones something to work on.
_FIRST_RECALL_WEIGHT = 4


def find_rule(table: Binned, selected: Array) -> Rule:
    """Learn a rule for a mask from two thirds of the rows, and measure it on the rest."""
    baseline = round(float(table.weights[selected].sum())) / round(float(table.weights.sum()))
    is_held_out = held_out(selected)
    learning = Part.of(~is_held_out, selected, baseline)
    measuring = Part.of(is_held_out, selected, baseline)
    conditions = []
    if learning.n_inside and learning.n_outside:
        finder = TermFinder(table, selected, learning)
        if finder.has_candidates:
            conditions = by_column(_Search(finder, learning).run())

    terms = []
    matched = np.ones(len(measuring.rows), bool)
    for term, candidate, _ in conditions:
        if candidate is None:
            matched &= table.passing_words(term)[measuring.rows]
            terms.append(table.reachable(term))
        else:
            matched &= term.passes(table.column(candidate.position)[measuring.rows])
            terms.append(table.decoded(candidate.position, term))
    return Rule(tuple(terms), *measuring.precision_and_recall(matched), baseline)


def by_column(conditions: list[Condition]) -> list[Condition]:
    """Put the two ends of a band side by side, the lower first."""
    names = [condition.term.column.name for condition in conditions]
    return sorted(conditions, key=lambda c: (names.index(c.term.column.name), c.term.sign != ">"))


def without(conditions: list[Condition], index: int) -> list[Condition]:
    return conditions[:index] + conditions[index + 1 :]


class _Search:
    """The greedy search for one selection's rule, on the learning rows."""

    def __init__(self, finder: TermFinder, learning: Part) -> None:
        self._finder = finder
        self._learning = learning

    def run(self) -> list[Condition]:
        """Return the rule's conditions, or none if no term is clearly better than no term."""
        conditions = self._grow()
        while True:
            for index, (term, candidate, _) in enumerate(conditions):
                if candidate is None:
                    continue
                kept = self._passing(without(conditions, index))
                term = with_best_bound(term, candidate.values, kept, self._learning)
                conditions[index] = Condition.of(term, candidate)
            shorter = [without(conditions, index) for index in reversed(range(len(conditions)))]
            as_good = [rule for rule in shorter if self._can_replace(rule, conditions)]
            if not as_good:
                return conditions
            conditions = max(as_good, key=self._net_score)

    def _grow(self) -> list[Condition]:
        """Add the best condition and choose the earlier ones again, for as long as that pays."""
        best = [self._finder.best([])]
        stem = [self._finder.best([], _FIRST_RECALL_WEIGHT)]
        while len(stem) < MOST_TERMS and self._score(best) + self._learning.least_gain <= 1:
            longer = [*stem, self._finder.best(stem)]
            for index in range(len(stem)):
                revised = longer.copy()
                revised[index] = self._finder.best(without(longer, index))
                longer = max(longer, revised, key=self._net_score)
            if not self._is_clearly_better(longer, best):
                break
            best = stem = longer
        return best

    def _passing(self, conditions: list[Condition]) -> Array:
        return passing_all(conditions, self._learning)

    def _score(self, conditions: list[Condition]) -> float:
        return self._learning.score(*self._learning.counts(self._passing(conditions)))

    def _net_score(self, conditions: list[Condition]) -> float:
        """Return the score, less the cost of long wording."""
        score = self._score(conditions)
        for term, _, _ in conditions:
            cost = wording_cost(term.sign, term.or_missing, len(term.levels), len(term.words))
            score -= self._learning.least_gain * cost
        return score

    def _can_replace(self, shorter: list[Condition], longer: list[Condition]) -> bool:
        """Whether the one condition that `shorter` lacks adds little, or might do so by chance."""
        if not self._is_clearly_better(longer, shorter):
            return True
        inside, outside = self._learning.counts(self._passing(shorter))
        hits, leaks = self._learning.counts(self._passing(longer))
        n_rows, n_passing = inside + outside, hits + leaks
        excess = float(hits * outside - leaks * inside)
        margins = float(inside * outside) * (n_passing * (n_rows - n_passing))
        # The statistic cannot pass the number of rows, so a few need only be parted well.
        return n_rows * excess * excess <= min(_LEAST_CHI_SQUARED, n_rows / 2) * margins

    def _is_clearly_better(self, longer: list[Condition], shorter: list[Condition]) -> bool:
        score = self._score(shorter)
        needed = max(self._learning.least_gain, _LEAST_SHARE * (1 - score))
        return self._score(longer) >= score + needed
