"""Find the few terms that best tell some rows from the rest, by their F1."""

from dataclasses import replace

import numpy as np

from overstory.explanation.rules.binned import BINS, Binned
from overstory.explanation.rules.rule import Rule
from overstory.explanation.rules.terms import Term
from overstory.support.arrays import Array
from overstory.tables.columns.base import Column

MOST_TERMS = 4
_MOST_LEVELS = 5
_COLUMNS_TRIED = 40
#: What a term must add to the F1, and what rounding its bound may take from it.
_WORTH, _ROUNDING = 0.012, 0.003


def find_rule(source: Binned, mask: Array) -> Rule:
    """Learn a rule from two thirds of the rows, and measure it on the rest."""
    # Every third row of each side, so that a small selection has some in both parts.
    order = np.random.default_rng(0).permutation(len(mask))
    tested = np.zeros(len(mask), bool)
    tested[order[np.argsort(~mask[order], kind="stable")][2::3]] = True
    tried = np.flatnonzero(source.is_categorical)
    ranked = np.argsort(-np.abs(source.contrasts(mask, ~tested)), kind="stable")
    tried = np.union1d(
        tried[: 2 * _COLUMNS_TRIED], ranked[~source.is_categorical[ranked]][:_COLUMNS_TRIED]
    ).astype(int)
    found = _Search(source, tried, mask, ~tested).best() if len(tried) else []
    passes = np.all([np.ones(len(mask), bool), *(source.passes(*one) for one in found)], axis=0)
    right, chosen, wanted = (
        source.weights[tested & one].sum() for one in (passes & mask, passes, mask)
    )
    terms = tuple(source.in_own_words(*one) for one in found)
    return Rule(
        terms,
        float(right / chosen) if chosen else 0.0,
        float(right / wanted) if wanted else 0.0,
    )


class _Search:
    """Add the best term, then choose each again given the others, for as long as that pays."""

    def __init__(self, source: Binned, tried: Array, mask: Array, learnt: Array) -> None:
        self.source, self.tried, self.learnt = source, tried, learnt
        self.weights = source.weights * learnt
        self.gains = self.weights * mask
        self.total = self.gains.sum()
        self.worth = max(_WORTH, 1.2 / max(int(np.sum(mask & learnt)), 1))
        bins = np.column_stack([source.bins(at)[0] for at in tried])
        self.keys = 2 * (bins + BINS * np.arange(len(tried))) + mask[:, None]

    def _f1(self, right: Array, chosen: Array, beta: float = 1.0) -> Array:
        return (1 + beta**2) * right / (beta**2 * self.total + chosen + 1e-30)

    def _covered(self, terms: list[tuple[int, Term]]) -> Array:
        return np.all([self.learnt, *(self.source.passes(*one) for one in terms)], axis=0)

    def _score(self, terms: list[tuple[int, Term]]) -> float:
        rows = self._covered(terms)
        return float(self._f1(self.gains @ rows, self.weights @ rows))

    def best(self) -> list[tuple[int, Term]]:
        terms: list[tuple[int, Term]] = []
        while len(terms) < MOST_TERMS:
            # A first term that keeps most of the rows leaves the later ones something to work on.
            longer = [*terms, self._next(terms, 1.0 if terms else 2.0)]
            for at in range(len(longer) - (len(longer) > 1)):
                others = longer[:at] + longer[at + 1 :]
                again = [*others[:at], self._next(others), *others[at:]] if terms else longer
                longer = max(longer, again, key=self._score)
            if terms and self._score(longer) < self._score(terms) + self.worth:
                break
            terms = longer
        for at in reversed(range(len(terms))):
            others = terms[:at] + terms[at + 1 :]
            if others and self._score(others) > self._score(terms) - self.worth:
                terms = others
        for at, (column, term) in enumerate(terms):
            terms[at] = column, self._rounded(column, term, terms[:at] + terms[at + 1 :])
        return terms if self._score(terms) > self._score([]) else []

    def _next(self, terms: list[tuple[int, Term]], beta: float = 1.0) -> tuple[int, Term]:
        rows = np.flatnonzero(self._covered(terms))
        weights = np.repeat(self.weights[rows], len(self.tried))
        sums = np.bincount(self.keys[rows].ravel(), weights, 2 * BINS * len(self.tried)).reshape(
            -1, BINS, 2
        )
        right, every = sums[..., 1], sums.sum(axis=2)
        # Levels go in the order of their precision, so that the best set is a run of them too.
        order = np.tile(np.arange(BINS - 1), (len(sums), 1))
        is_categorical = self.source.is_categorical[self.tried]
        precision = np.where(every > 0, right / (every + 1e-30), -1)[is_categorical, :-1]
        precision[:, -1] = -2  # the rare levels are never listed
        order[is_categorical] = np.argsort(-precision, axis=1, kind="stable")
        lows = [np.take_along_axis(one, order, 1).cumsum(axis=1) for one in (right, every)]
        runs = [np.stack([low, low[:, -1:] - low]) for low in lows]
        scores = np.stack(
            [
                self._f1(runs[0], runs[1], beta),
                self._f1(runs[0] + right[:, -1:], runs[1] + every[:, -1:], beta) - self.worth / 2,
            ]
        )
        n_levels = (every[:, :-1] > 0).sum(axis=1, keepdims=True)
        listed = np.minimum(
            np.arange(1, BINS),
            np.where(every[:, -2:-1] > 0, BINS, np.abs(n_levels - np.arange(1, BINS))),
        )
        scores[:, 0] -= is_categorical[:, None] * np.where(
            listed > _MOST_LEVELS, 9, self.worth / 4 * (listed - 1).clip(0)
        )
        scores[0, 1, is_categorical], scores[1, 1, is_categorical, :-1] = -1, -1
        or_missing, above, which, cut = map(int, np.unravel_index(scores.argmax(), scores.shape))
        at = int(self.tried[which])
        column, edges, held = self.source.columns[at], self.source.bins(at)[1], every[which]
        taken = order[which, cut + 1 :] if above else order[which, : cut + 1]
        if not held[taken].any() or held[taken].sum() == held[:-1].sum():
            return at, Term(column, "is", or_missing=not held[taken].any())
        if column.is_categorical:
            return at, _of_levels(column, edges, taken[held[taken] > 0], held, bool(or_missing))
        return at, Term(
            column,
            ">" if above else "<",
            edges[cut] if above else np.nextafter(edges[cut], np.inf),
            (),
            bool(or_missing),
        )

    def _rounded(self, at: int, term: Term, others: list[tuple[int, Term]]) -> Term:
        """Move a bound to the best of all values, and then to the roundest that is as good."""
        values = self.source.column(at)
        rows, missing = self._covered(others), np.isnan(values)
        distinct, codes = np.unique(values[rows & ~missing], return_inverse=True)
        if term.sign not in "<>" or len(distinct) < 2:
            return term
        sums = []
        for weights in (self.gains, self.weights):
            low = np.bincount(codes, weights[rows & ~missing]).cumsum()
            sums.append(
                (low if term.sign == "<" else low[-1] - low)[:-1]
                + term.or_missing * weights @ (rows & missing)
            )
        scores = self._f1(sums[0], sums[1])
        first = last = int(scores.argmax())
        while first and scores[first - 1] >= scores.max() - _ROUNDING:
            first -= 1
        while last + 1 < len(scores) and scores[last + 1] >= scores.max() - _ROUNDING:
            last += 1
        return replace(
            term,
            bound=_roundest(
                distinct[first],
                distinct[last + 1],
                distinct[scores.argmax() :][:2].mean(),
                term,
                not (distinct % 1).any(),
            ),
        )


def _of_levels(column: Column, levels: Array, taken: Array, held: Array, or_missing: bool) -> Term:
    """List the levels that pass, or those that do not if that is shorter and means the same."""
    others = np.setdiff1d(np.flatnonzero(held[:-1]), taken)
    can_negate = not held[-2] and (or_missing or not held[-1])
    is_shorter = len(others) < len(taken) - 1 or (or_missing and len(others) <= _MOST_LEVELS)
    if (held[-2] and BINS - 2 in taken) or (can_negate and is_shorter):
        return Term(column, "not in", levels=tuple(levels[others]))
    return Term(column, "in", levels=tuple(levels[np.sort(taken)]), or_missing=or_missing)


def _roundest(low: float, high: float, best: float, term: Term, is_whole: bool) -> float:
    """Return the bound that a person would write, near the `best`, to part `low` from `high`."""

    def parts(bound: float) -> bool:
        # At a measured value itself, rows that were not seen might fall on either side.
        if is_whole:
            return low < bound <= high if term.sign == "<" else low <= bound < high
        return low < bound < high

    return float(next(filter(parts, term.ordered_column.round_values(low, high, best)), best))
