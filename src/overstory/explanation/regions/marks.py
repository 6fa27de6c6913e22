"""The columns that set a group apart, in phrases that are true of most of its rows."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from overstory.explanation.regions.phrases import MOST, Phrase, levels_of, phrase_of
from overstory.explanation.rules.binned import Binned
from overstory.explanation.rules.rule import Rule
from overstory.explanation.rules.terms import Term
from overstory.support.arrays import Array
from overstory.tables.columns.categories import CategoryColumn
from overstory.tables.columns.numbers import NumberColumn

#: A phrase must be true of so much more of a group than of the other rows.
_LEAST_GAP = 0.3
_NUMBERS_TRIED = 8
_N_MARKS = 8
#: Of a column with so few values, "low" says too little, so its value or a bound is given.
_FEW_VALUES = 8
#: A fraction that takes more characters than this is not quoted in a phrase.
_MOST_DIGITS = 8
#: Past this many columns, those that are numbers are not searched for missing values.
_MOST_SEARCHED = 200
_COMPARISONS = {"<": np.less, ">": np.greater, "=": np.equal}
_COMPARATIVES = {"low": "lower", "high": "higher", "early": "earlier", "late": "later"}


class Marks:
    """Phrases from the columns of a `table`, or from those of them that are `usable`."""

    def __init__(self, table: Binned, usable: Array | None = None) -> None:
        self._table = table
        columns = table.columns
        usable = np.ones(len(columns), bool) if usable is None else usable
        self._numeric = np.flatnonzero(usable & ~table.is_categorical)
        self._categories = {
            # A missing value has the code 0.
            position: np.nan_to_num(table.column(position) + 1).astype(np.int32)
            for position in np.flatnonzero(usable & table.is_categorical).tolist()
        }
        searched: list[int] = self._numeric.tolist() if len(self._numeric) <= _MOST_SEARCHED else []
        self._with_missing = [at for at in searched if np.isnan(table.column(at)).any()]
        counts = Counter(level for column in columns for level in levels_of(column))
        self._shared_levels = {level for level, count in counts.items() if count > 1}
        self._distinct_values: dict[int, Array] = {}
        self._position_of = {column.name: position for position, column in enumerate(columns)}

    def of(self, inside: Array, among: Array) -> list[Phrase]:
        """Return what best tells a group from the others `among` which it lies, best first."""
        others = among & ~inside
        scored = []
        for phrase in [*self._of_levels(inside), *self._of_numbers(inside, among)]:
            share = phrase.holds[inside].mean()
            gap = share - phrase.holds[others].mean()
            if share >= MOST and gap >= _LEAST_GAP:
                scored.append((gap * phrase.clarity, phrase))
        scored.sort(key=lambda entry: -entry[0])
        return [phrase for _, phrase in scored[:_N_MARKS]]

    def of_rule(self, rule: Rule) -> list[Phrase]:
        """Return a phrase for each term of a rule that was found in this table."""
        phrases = []
        for term in rule.terms:
            if term.words:
                phrases.append(self._of_words(term, rule))
                continue
            position = self._position_of[term.column.name]
            holds = self._passing(term)
            if term.sign != "is" and term.or_missing:  # The phrase says nothing of missing values.
                holds = holds & ~np.isnan(self._table.column(position))
            phrases.append(self._phrase(position, term, holds))
        return phrases

    def _of_words(self, term: Term, rule: Rule) -> Phrase:
        """Word a term of free text. All that a rule says a text lacks makes one phrase."""
        terms = [term]
        if term.sign != "contains":
            terms = [
                other
                for other in rule.terms
                if (other.column.name, other.sign) == (term.column.name, term.sign)
            ]
        words = tuple(word for other in terms for word in other.words)
        holds = np.all([self._passing(other) for other in terms], axis=0)
        return Phrase(replace(term, words=words).label, term.column.source, holds)

    def matching(self, rule: Rule) -> Array:
        """Mask the rows for which a rule that was found in this table holds."""
        return np.all([self._passing(term) for term in rule.terms], axis=0)

    def _passing(self, term: Term) -> Array:
        """As `Term.matches`, from the encoded column, which is far quicker."""
        if term.words:
            return self._table.passing_words(term)
        values = self._table.column(self._position_of[term.column.name])
        missing = np.isnan(values)
        if term.sign == "is":
            return missing == term.or_missing
        if not term.levels:
            passes = _COMPARISONS[term.sign](values, term.bound)
        else:
            codes = list(term.levels)  # Those of a column of booleans are their own codes.
            if isinstance(term.column, CategoryColumn):
                codes = np.flatnonzero(term.are_listed(term.column.levels)).tolist()
            passes = np.isin(values, codes) == (term.sign == "in")
        return passes | (missing & term.or_missing)

    def _phrase(self, position: int, term: Term, holds: Array) -> Phrase:
        """Word a term, with "=" for a bound that only one value passes."""
        if term.sign not in _COMPARISONS or not isinstance(term.column, NumberColumn):
            return phrase_of(term, holds, self._shared_levels)
        passing = np.unique(self._table.column(position)[holds])
        if len(passing) == 1 and passing[0] % 1 == 0:
            term = Term(term.column, "=", bound=float(passing[0]))
        return phrase_of(term, holds, is_flag=self._distinct(position).tolist() == [0, 1])

    def _distinct(self, position: int) -> Array:
        if position not in self._distinct_values:
            values = self._table.column(position)
            self._distinct_values[position] = np.unique(values[~np.isnan(values)])
        return self._distinct_values[position]

    def _of_levels(self, inside: Array) -> Iterator[Phrase]:
        """Yield the commonest level of each category, and each column that is mostly missing."""
        rows = np.flatnonzero(inside)
        for position, codes in self._categories.items():
            column = self._table.columns[position]
            assert isinstance(column, CategoryColumn)
            counts = np.bincount(codes[rows])
            code = int(counts.argmax())
            if counts[code] >= MOST * len(rows):
                term = Term(column, "is", or_missing=True)
                if code:
                    term = Term(column, "in", levels=(column.levels[code - 1],))
                yield phrase_of(term, codes == code, self._shared_levels)
        for position in self._with_missing:
            term = Term(self._table.columns[position], "is", or_missing=True)
            yield phrase_of(term, np.isnan(self._table.column(position)))

    def _of_numbers(self, inside: Array, among: Array) -> Iterator[Phrase]:
        if not len(self._numeric):
            return
        contrasts = self._table.contrasts(inside, among)[self._numeric]
        # What a region has much of says more than what it lacks.
        strengths = np.where(contrasts > 0, contrasts, -0.7 * contrasts)
        for rank in np.argsort(-strengths, kind="stable")[:_NUMBERS_TRIED]:
            position = int(self._numeric[rank])
            if phrase := self._of_number(position, bool(contrasts[rank] > 0), inside, among):
                yield phrase

    def _of_number(
        self, position: int, is_high: bool, inside: Array, among: Array
    ) -> Phrase | None:
        column = self._table.columns[position]
        values = self._table.column(position)
        others = among & ~inside
        if isinstance(column, NumberColumn):
            if 1 < len(self._distinct(position)) <= _FEW_VALUES:
                return self._of_few_values(column, position, is_high, inside, others)
            if not is_high and np.mean(values[inside] == 0) >= 0.9:
                return Phrase(f"{column.name} = 0", column.source, values == 0, 0.95)
        holds = stands_out(values if is_high else -values, inside, others)
        if holds is None:
            return None
        word = word_for(column.extremes[is_high], among)
        return Phrase(f"{word} {column.name}", column.source, holds, 0.95 if is_high else 0.85)

    def _of_few_values(
        self, column: NumberColumn, position: int, is_high: bool, inside: Array, others: Array
    ) -> Phrase:
        """Return the value, or the bound, that best tells a group from the others."""
        values = self._table.column(position)
        distinct = self._distinct(position)
        sign = ">" if is_high else "<"
        short = [value for value in distinct if _is_short(column, value)]
        tests = [("=", value, values == value) for value in short]
        # A value such as log(2) takes 16 digits, so a round number beside it is the bound.
        for low, high in pairwise(distinct.tolist()):
            bound = low if is_high else high
            if not _is_short(column, bound):
                rounded = column.round_values(low, high, (low + high) / 2)
                bound = next((value for value in rounded if low < value < high), bound)
            tests.append((sign, bound, _COMPARISONS[sign](values, bound)))

        def gap(test: tuple[str, float, Array]) -> float:
            share = test[2][inside].mean()
            return float(share - test[2][others].mean()) if share >= MOST else -1.0

        sign, bound, holds = max(tests, key=gap)
        return self._phrase(position, Term(column, sign, bound=float(bound)), holds)


def _is_short(column: NumberColumn, value: float) -> bool:
    return value % 1 == 0 or len(column.bound_text(float(value))) <= _MOST_DIGITS


def stands_out(values: Array, inside: Array, others: Array) -> Array | None:
    """Mask the rows that are as high as a group's, or return None if few of its own are high.

    A value is high if it is above the median of the other rows.
    """
    elsewhere = values[others]
    elsewhere = elsewhere[~np.isnan(elsewhere)]
    if not len(elsewhere):
        return None
    is_high = values > np.median(elsewhere)
    share = is_high[inside].mean()
    if share < MOST or share - is_high[others].mean() < _LEAST_GAP:
        return None
    # The floor is the group's own, so that it tells a very high group from a fairly high one.
    high_values = np.sort(values[inside & is_high])
    n_spared = int(max(share - 0.9, 0) * inside.sum())
    return values >= high_values[n_spared]


def word_for(extreme: str, among: Array) -> str:
    """Return "high", or "higher" if a group is compared with only a part of the table."""
    return extreme if among.all() else _COMPARATIVES[extreme]
