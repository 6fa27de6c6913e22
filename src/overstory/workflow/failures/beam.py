"""A beam search over coarse terms, for slices whose terms say little one at a time."""

from collections.abc import Iterator

import numpy as np

from overstory.explanation.rules.best_term import Condition
from overstory.explanation.rules.best_words import WordCandidate
from overstory.explanation.rules.binned import Binned
from overstory.explanation.rules.candidates import Candidate, candidates_for
from overstory.explanation.rules.terms import Term
from overstory.support.arrays import Array
from overstory.workflow.failures.evidence import Evidence

_WIDTH = 100
_DEPTH = 3
_QUANTILES = (0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98)
_MOST_LEVELS = 16


def rough_rules(table: Binned, failed: Array, learning: Evidence) -> list[list[Condition]]:
    """Return the best rule of each length. Their bounds are quantiles, and not yet round."""
    families = [family for family in _families(table, failed, learning) if family]
    if not families:
        return []
    conditions = [condition for family in families for condition in family]
    ends = np.cumsum([len(family) for family in families])
    # Counts are exact in single precision, so they do not depend on the order of a sum.
    passes = np.array([condition.passes for condition in conditions], np.float32)
    failing, sound = passes[:, learning.selected], passes[:, ~learning.selected]

    beam: list[tuple[int, ...]] = [()]
    best = []
    for _ in range(_DEPTH):
        counts = [
            (np.array([side[list(rule)].prod(axis=0) for rule in beam]) @ side.T).astype(float)
            for side in (failing, sound)
        ]
        beam = _best_extensions(beam, learning.score(*counts), ends)
        if not beam:
            break
        best.append([conditions[at] for at in beam[0]])
    return best


def _best_extensions(
    beam: list[tuple[int, ...]], scores: Array, ends: Array
) -> list[tuple[int, ...]]:
    """Extend each rule by at most one term of each family, which keeps the beam varied."""
    starts = [0, *ends[:-1]]
    leaders = np.column_stack(
        [start + scores[:, start:end].argmax(1) for start, end in zip(starts, ends, strict=True)]
    )
    order = np.argsort(-np.take_along_axis(scores, leaders, 1), axis=None, kind="stable")
    by_families: dict[frozenset[int], tuple[int, ...]] = {}
    for parent, family in zip(*np.unravel_index(order, leaders.shape), strict=True):
        rule = (*beam[parent], int(leaders[parent, family]))
        families = frozenset(np.searchsorted(ends, rule, "right").tolist())
        if len(families) == len(rule):
            by_families.setdefault(families, rule)
        if len(by_families) == _WIDTH:
            break
    return list(by_families.values())


def _families(table: Binned, failed: Array, learning: Evidence) -> Iterator[list[Condition]]:
    """Yield lists of terms that are variants of each other, such as a column's upper bounds."""
    for candidate in candidates_for(table, failed, learning):
        for terms in _terms_of(table, candidate, learning):
            yield [Condition.of(term, candidate) for term in terms]
    for texts in table.texts:
        _, words, holds = WordCandidate.of(texts, learning)
        for word, passes in zip(words, holds, strict=True):
            yield [Condition(Term(texts.column, "contains", words=(word,)), None, passes)]


def _terms_of(table: Binned, candidate: Candidate, learning: Evidence) -> Iterator[list[Term]]:
    column = table.columns[candidate.position]
    is_known = ~np.isnan(candidate.values)
    known = candidate.values[is_known]
    if not is_known.all():
        yield [Term(column, "is", or_missing=True)]
    if candidate.codes is not None:
        codes, failed = known.astype(int), learning.selected[is_known]
        n_failed, n_sound = [
            np.bincount(codes[side], minlength=codes.max(initial=0) + 1)[candidate.codes]
            for side in (failed, ~failed)
        ]
        ranked = candidate.codes[np.argsort(-learning.score(n_failed, n_sound), kind="stable")]
        for code in ranked[:_MOST_LEVELS]:
            yield [Term(column, "in", levels=(code,))]
        if len(ranked) > 2:
            yield [Term(column, "not in", levels=(code,)) for code in ranked[-3:]]
    elif len(distinct := np.unique(known)) > 1:
        above = np.searchsorted(distinct, np.quantile(known, _QUANTILES, method="lower"), "right")
        above = np.unique(above.clip(1, len(distinct) - 1))
        bounds = (distinct[above - 1] + distinct[above]) / 2
        for sign in "<>":
            yield [Term(column, sign, float(bound)) for bound in bounds]
