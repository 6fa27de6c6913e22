"""Choose the words of a text on which a rule may draw, and the best term that they make."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from overstory.explanation.rules.sample import Part
from overstory.explanation.rules.terms import Term
from overstory.explanation.rules.texts import Texts
from overstory.support.arrays import Array

_FEWEST_ROWS = 3
#: How many of the words that are commoner in the selection are tried, and of those that are rarer.
_MOST_COMMONER = 24
_MOST_RARER = 8
_MOST_ALTERNATIVES = 3
#: Chance sets any word of a column apart less often than once in so many selections.
_ODDS_AGAINST_CHANCE = 100


class WordCandidate(NamedTuple):
    """A text of the learning rows."""

    texts: Texts
    words: list[str]
    #: Words x rows: whether the row contains the word.
    holds: Array

    @classmethod
    def of(cls, texts: Texts, learning: Part) -> "WordCandidate":
        words = _telling_words(texts, learning)
        holds = np.array([texts.containing([word])[learning.rows] for word in words], bool)
        return cls(texts, words, holds)

    def offers(
        self, kept: Array, named: Collection[str], learning: Part, recall_weight: int
    ) -> Iterator[tuple[float, Term]]:
        """Yield the best list of alternatives at each length, and the best negation, scored.

        A list takes no word that the rule's other terms have `named`, which would read badly.
        """
        holds, selected = self.holds[:, kept], learning.selected[kept]

        def scores_of(passing: Array) -> Array:
            inside = np.count_nonzero(passing & selected, axis=1)
            outside = np.count_nonzero(passing, axis=1) - inside
            return learning.score(inside, outside, recall_weight)

        column = self.texts.column
        listed: list[int] = []
        barred = [at for at, word in enumerate(self.words) if word in named]
        for _ in range(min(_MOST_ALTERNATIVES, len(self.words) - len(barred))):
            scores = scores_of(holds | holds[listed].any(axis=0))
            scores[listed + barred] = -np.inf
            listed.append(int(scores.argmax()))
            words = tuple(self.words[at] for at in listed)
            yield scores.max(), Term(column, "contains", words=words)
        scores = scores_of(~holds)
        yield scores.max(), Term(column, "not contains", words=(self.words[scores.argmax()],))


def _telling_words(texts: Texts, learning: Part) -> list[str]:
    """Return the words that differ most between the two sides, and by more than chance."""
    words, matrix = texts.vocabulary
    sides = np.zeros((2, matrix.shape[0]), np.int32)
    sides[:, learning.rows] = learning.selected, ~learning.selected
    inside, outside = sides @ matrix
    tried = np.flatnonzero(inside + outside >= _FEWEST_ROWS)
    if not len(tried):
        return []
    evidence = _evidence(inside[tried], outside[tried], learning)
    telling = tried[evidence > np.log(_ODDS_AGAINST_CHANCE * len(tried))]
    scores = learning.score(inside[telling], outside[telling])
    commoner = np.argsort(-scores, kind="stable")[: min(_MOST_COMMONER, (scores > 0).sum())]
    rarer = np.argsort(scores, kind="stable")[: min(_MOST_RARER, (scores < 0).sum())]
    return [words[at] for at in telling[np.concatenate([commoner, rarer])]]


def _evidence(inside: Array, outside: Array, learning: Part) -> Array:
    """Return the log likelihood ratio of a rate on each side to a single rate.

    Unlike the chi-squared statistic, it is not inflated by a rare word in a small selection.
    """

    def likelihood(count: Array, size: int) -> Array:
        return xlogy(count, count / size) + xlogy(size - count, (size - count) / size)

    apart = likelihood(inside, learning.n_inside) + likelihood(outside, learning.n_outside)
    return apart - likelihood(inside + outside, learning.n_inside + learning.n_outside)
