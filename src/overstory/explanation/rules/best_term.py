"""Choose the one term that best narrows some rows, from the histograms of the candidates."""

from typing import NamedTuple

import numpy as np

from overstory.explanation.rules.best_words import WordCandidate
from overstory.explanation.rules.binned import Binned
from overstory.explanation.rules.bounds import with_best_bound
from overstory.explanation.rules.candidates import Candidate, candidates_for
from overstory.explanation.rules.sample import Part
from overstory.explanation.rules.terms import Term
from overstory.support.arrays import Array

_MOST_LEVELS = 5
# What longer wording takes from a term's score, as shares of what a whole term must gain.
_LEVEL_COST = 0.25
_NEGATION_COST = 0.3
_OR_MISSING_COST = 0.75
_ALTERNATIVE_COST = 0.75

# A form is a sign, and whether missing values pass. Of two that score alike, the first is taken.
_BOUND_FORMS = (("<", False), (">", False), ("<", True), (">", True))
_LIST_FORMS = (("in", False), ("not in", False), ("in", True))
_MISSING_FORMS = (("is", True), ("is", False))
_FORMS = _BOUND_FORMS + _LIST_FORMS + _MISSING_FORMS


class Condition(NamedTuple):
    """A term whose levels are still codes, its column, and the learning rows that pass it."""

    term: Term
    #: A term that has words needs none.
    candidate: Candidate | None
    passes: Array

    @classmethod
    def of(cls, term: Term, candidate: Candidate) -> "Condition":
        return cls(term, candidate, term.passes(candidate.values))


def passing_all(conditions: list[Condition], learning: Part) -> Array:
    """Mask the learning rows that pass every condition."""
    passing = np.ones(len(learning.rows), bool)
    for condition in conditions:
        passing &= condition.passes
    return passing


def wording_cost(sign: str, or_missing: bool, n_levels: int, n_words: int = 0) -> float:
    """Return what a term's length takes from its score, as a share of what a term must gain."""
    return (
        _LEVEL_COST * max(n_levels - 1, 0)
        + _NEGATION_COST * sign.startswith("not ")
        + _OR_MISSING_COST * (or_missing and sign != "is")
        + _ALTERNATIVE_COST * max(n_words - 1, 0)
    )


class TermFinder:
    """Finds the best term of any column, for a mask of the sample."""

    def __init__(self, table: Binned, selected: Array, learning: Part) -> None:
        self._table = table
        self._learning = learning
        candidates = candidates_for(table, selected, learning)
        self._histograms = _Histograms(table, candidates, learning) if candidates else None
        texts = [WordCandidate.of(texts, learning) for texts in table.texts]
        self._texts = [candidate for candidate in texts if candidate.words]

    @property
    def has_candidates(self) -> bool:
        return self._histograms is not None or bool(self._texts)

    def best(self, given: list[Condition], recall_weight: int = 1) -> Condition:
        """Return the condition that scores best among the rows that pass those `given`."""
        kept = passing_all(given, self._learning)
        offers = [] if self._histograms is None else [self._histograms.best(kept, recall_weight)]
        for candidate in self._texts:
            terms = [term for term, _, _ in given if term.column is candidate.texts.column]
            named = {word for term in terms for word in term.words}
            for score, term in candidate.offers(kept, named, self._learning, recall_weight):
                cost = self._learning.least_gain * wording_cost(
                    term.sign, False, 0, len(term.words)
                )
                passes = self._table.passing_words(term)[self._learning.rows]
                offers.append((score - cost, Condition(term, None, passes)))
        return max(offers, key=lambda offer: offer[0])[1]


class _Histograms:
    """Holds the candidates' bins, so that one `bincount` fills the histograms of them all."""

    def __init__(self, table: Binned, candidates: list[Candidate], learning: Part) -> None:
        self._table = table
        self._candidates = candidates
        self._learning = learning
        self._is_categorical = np.array([column.codes is not None for column in candidates])
        self._n_levels = np.array([len(c.codes) for c in candidates if c.codes is not None])
        bins = np.column_stack([column.bins for column in candidates]) + 1
        self._width = max(int(bins.max()) + 1, 3)
        # Each value's slot in a flat array of (inside, outside) x columns x (missing, *bins).
        first_slots = ~learning.selected[:, None] * len(candidates) + np.arange(len(candidates))
        self._slots = first_slots * self._width + bins

    def best(self, kept: Array, recall_weight: int) -> tuple[float, Condition]:
        """Return the best net score among the rows that are `kept`, and its condition."""
        shape = (2, len(self._candidates), self._width)
        counts = np.bincount(self._slots[kept].ravel(), minlength=np.prod(shape)).reshape(shape)
        missing, known = counts[..., 0], counts[..., 1:]
        is_listed, is_bounded = self._is_categorical, ~self._is_categorical

        scores = np.full((len(_FORMS), len(self._candidates)), -np.inf)
        bound_scores, list_scores, missing_scores = np.split(
            scores, [len(_BOUND_FORMS), -len(_MISSING_FORMS)]
        )
        missing_scores[0] = self._learning.score(missing[0], missing[1], recall_weight)
        missing_scores[1] = self._learning.score(known[0].sum(1), known[1].sum(1), recall_weight)
        bound_scores[:, is_bounded] = self._score_bounds(
            known[:, is_bounded], missing[:, is_bounded], recall_weight
        )
        if is_listed.any():
            list_scores[:, is_listed], lists = self._score_lists(
                known[:, is_listed], missing[:, is_listed], recall_weight
            )

        at, form = divmod(int(scores.T.argmax()), len(_FORMS))
        candidate = self._candidates[at]
        sign, or_missing = _FORMS[form]
        levels = ()
        if candidate.codes is not None and sign != "is":
            listed = lists[form - len(_BOUND_FORMS), is_listed[:at].sum()]
            levels = tuple(candidate.codes[np.flatnonzero(listed)])
        term = Term(self._table.columns[candidate.position], sign, 0.0, levels, or_missing)
        term = with_best_bound(term, candidate.values, kept, self._learning, recall_weight)
        return scores[form, at], Condition.of(term, candidate)

    def _costs(self, forms: tuple[tuple[str, bool], ...], n_levels: int) -> Array:
        shares = np.array([[wording_cost(*form, n_levels)] for form in forms])
        return self._learning.least_gain * shares

    def _score_bounds(self, known: Array, missing: Array, recall_weight: int) -> Array:
        """Return the score of the best cut between bins, as forms x columns."""
        below = known.cumsum(axis=2)
        above = below[..., -1:] - below
        missing = missing[..., None]
        passing = np.stack([below, above, below + missing, above + missing], axis=1)
        scores = self._learning.score(passing[0], passing[1], recall_weight)
        parts_the_values = below.any(axis=0) & above.any(axis=0)
        best = np.where(parts_the_values, scores, -np.inf).max(axis=2)
        return best - self._costs(_BOUND_FORMS, 0)

    def _score_lists(self, known: Array, missing: Array, recall_weight: int) -> tuple[Array, Array]:
        """List levels one by one, the best first. Return the best lists' scores, and their bins."""
        sizes = known.sum(axis=0)
        # Axes are sides x forms x columns x bins. "not in" starts from every row, and takes away.
        passing = np.stack([0 * missing, known.sum(axis=2) + missing, missing], axis=1)[..., None]
        changes = np.stack([known, -known, known], axis=1)
        bins = np.arange(sizes.shape[1])
        can_list = np.stack([(sizes > 0) & (bins < self._n_levels[:, None])] * len(_LIST_FORMS))
        # With two levels, the other one can be named.
        can_list[1, self._n_levels <= 2] = False
        listed = np.zeros_like(can_list)
        best_lists = listed.copy()
        best_scores = np.full(listed.shape[:2], -np.inf)
        for n_levels in range(1, _MOST_LEVELS + 1):
            # A list of every level would only say "is not missing".
            can_list &= ~listed & (sizes < (sizes * ~listed).sum(axis=2, keepdims=True))
            if not can_list.any():
                break
            inside, outside = passing + changes * can_list
            scores = self._learning.score(inside, outside, recall_weight)
            scores[~can_list] = -np.inf
            is_next = can_list & (bins == scores.argmax(axis=2, keepdims=True))
            listed |= is_next
            passing = passing + (changes * is_next).sum(axis=3, keepdims=True)
            net_scores = scores.max(axis=2) - self._costs(_LIST_FORMS, n_levels)
            is_better = net_scores > best_scores
            best_scores[is_better] = net_scores[is_better]
            best_lists[is_better] = listed[is_better]
        return best_scores, best_lists
