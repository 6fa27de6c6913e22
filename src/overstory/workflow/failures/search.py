"""Propose slices, from the rows that are set aside for choosing them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from overstory.explanation.rules.best_term import Condition, TermFinder, passing_all, wording_cost
from overstory.explanation.rules.binned import Binned
from overstory.explanation.rules.bounds import with_best_bound
from overstory.explanation.rules.rule import Rule
from overstory.explanation.rules.sample import sample_for
from overstory.explanation.rules.search import MOST_TERMS, by_column, without
from overstory.support.arrays import Array, Matrix
from overstory.tables import stream
from overstory.tables.schema import Schema
from overstory.workflow.failures.beam import rough_rules
from overstory.workflow.failures.evidence import Evidence
from overstory.workflow.failures.measuring import design_effect

_MOST_PROPOSED = 5
#: A number's error is a failure if it is among the largest, by any of these shares of the rows.
_FAILING_SHARES = (0.3, 0.1, 0.03)
#: A slice that holds more of the rows than this is narrowed to its worst part, if it has one.
_BROAD = 0.25
_MOST_ROUNDS = 4
#: A term must add this share of the rule's evidence, or a long table would give only long rules.
_LEAST_SHARE = 0.05


class Proposal(NamedTuple):
    """A rule, and the loss above which its rows are thought to lie more often than others do."""

    rule: Rule
    threshold: float


class _Sample(NamedTuple):
    """The rows in which to seek the failures at one threshold."""

    threshold: float
    table: Binned
    failed: Array
    rows: Array
    design_effect: float

    def learning(self, is_covered: Array) -> Evidence:
        rows = np.flatnonzero(~is_covered[self.rows])
        failed = self.failed[rows]
        n_failed = int(failed.sum())
        share = n_failed / max(len(rows), 1)
        n_sound = len(rows) - n_failed
        return Evidence(rows, failed, n_failed, n_sound, share, self.design_effect)


def propose(
    schema: Schema, features: pd.DataFrame | Matrix, losses: Array, units: Array
) -> list[Proposal]:
    """Return a few rules. Each is sought among the rows that the earlier ones do not match."""
    samples = []
    for threshold in _thresholds(losses):
        failed = losses > threshold
        rows, weights = sample_for(failed)
        table = Binned(schema, stream.rows_of(features, rows), (), weights)
        effect = design_effect(failed[rows], units[rows], np.ones(len(rows)))
        samples.append(_Sample(threshold, table, failed[rows], rows, effect))

    proposals = []
    is_covered = np.zeros(len(losses), bool)
    for _ in range(_MOST_PROPOSED):
        searches = [_Search(sample, sample.learning(is_covered)) for sample in samples]
        search = max(searches, key=lambda search: search.promise, default=None)
        if search is None or not (rule := search.rule()).terms:
            break
        matched = rule.matches(features)
        if not (matched & ~is_covered).any() or matched.all():
            break
        is_distinct = is_covered[matched].mean() < 0.5
        if is_distinct and losses[matched].mean() > losses[~matched].mean():
            proposals.append(Proposal(rule, search.threshold))
        is_covered |= matched
    return proposals


def _thresholds(losses: Array) -> list[float]:
    """Return distinct thresholds, each with losses on both sides. For classes, that is 0 alone."""
    distinct = np.unique(losses)
    if len(distinct) < 2:
        return []
    quantiles = np.quantile(losses, 1 - np.array(_FAILING_SHARES), method="lower")
    return np.unique(np.minimum(quantiles, distinct[-2])).tolist()


class _Search:
    """The search for one slice: a beam's rough rules, which are then improved term by term."""

    def __init__(self, sample: _Sample, learning: Evidence) -> None:
        self.threshold = sample.threshold
        self._sample = sample
        self._learning = learning
        has_both_sides = learning.n_inside and learning.n_outside
        self._rough = rough_rules(sample.table, sample.failed, learning) if has_both_sides else []
        self.promise = max((_net_score(rule, learning) for rule in self._rough), default=-np.inf)

    def rule(self) -> Rule:
        """Return the best rule, which has no terms if none is clearly better than chance."""
        if not self._rough:
            return Rule((), 0.0, 0.0)
        table, learning = self._sample.table, self._learning
        best = self._best_from(self._rough, learning)
        passing = passing_all(best, learning)
        if best and np.average(passing, weights=table.weights[learning.rows]) > _BROAD:
            # Evidence grows with size, so it favours a broad slice that is only a little worse.
            bar = (learning.selected[passing].mean() + learning.baseline) / 2
            stern = replace(learning, bar=float(bar))
            starts = [best, *rough_rules(table, self._sample.failed, stern)]
            best = self._best_from(starts, stern) or best
        terms = [
            term if candidate is None else table.decoded(candidate.position, term)
            for term, candidate, _ in by_column(best)
        ]
        return Rule(tuple(terms), 0.0, 0.0)

    def _best_from(self, starts: list[list[Condition]], learning: Evidence) -> list[Condition]:
        finder = TermFinder(self._sample.table, self._sample.failed, learning)
        improved = [_improved(rule, finder, learning) for rule in starts]
        return max(improved, key=lambda rule: _net_score(rule, learning))


def _net_score(conditions: list[Condition], learning: Evidence) -> float:
    """Return the evidence for a rule, less the cost of its terms and their wording."""
    cost = sum(
        1 + wording_cost(term.sign, term.or_missing, len(term.levels), len(term.words))
        for term, _, _ in conditions
    )
    score = learning.score(*learning.counts(passing_all(conditions, learning)))
    return float(score - cost * max(learning.least_gain, _LEAST_SHARE * score))


def _improved(
    conditions: list[Condition], finder: TermFinder, learning: Evidence
) -> list[Condition]:
    """Replace, add or drop one term at a time, for as long as that pays."""
    best = _with_round_bounds(conditions, learning)
    for _ in range(_MOST_ROUNDS):
        shorter = [without(best, index) for index in range(len(best))]
        stems = [*shorter, best] if len(best) < MOST_TERMS else shorter
        longer = [_with_round_bounds([*stem, finder.best(stem)], learning) for stem in stems]
        rival = max([*shorter, *longer], key=lambda rule: _net_score(rule, learning))
        if _net_score(rival, learning) <= _net_score(best, learning):
            break
        best = rival
    return _with_round_bounds(best, learning)


def _with_round_bounds(conditions: list[Condition], learning: Evidence) -> list[Condition]:
    conditions = conditions.copy()
    for index, (term, candidate, _) in enumerate(conditions):
        if candidate is not None:
            kept = passing_all(without(conditions, index), learning)
            term = with_best_bound(term, candidate.values, kept, learning)
            conditions[index] = Condition.of(term, candidate)
    return conditions
