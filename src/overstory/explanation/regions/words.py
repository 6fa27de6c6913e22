"""The words of a column of free text that are common in a group and rare elsewhere."""

import re

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import rel_entr

from overstory.explanation.regions.keyword_terms import is_unspaced, terms_of
from overstory.explanation.regions.means import Means
from overstory.explanation.regions.phrases import Phrase
from overstory.support.arrays import Array
from overstory.tables.texts.words import UNSPACED, distinct_texts

_FEWEST_ROWS = 3
_LEAST_SHARE = 0.1
_N_WORDS = 6
#: A longer term stands for one within it if it is in this share of the rows that have that one.
#: With no spaces to show where a word ends, the share is higher.
_MOSTLY = 0.6
_MOSTLY_UNSPACED = 0.9


def is_prose(values: pd.Series) -> bool:
    """Tell text from identifiers, which are single tokens in a script with spaces."""
    texts = values.dropna().head(200).tolist()
    pattern = re.compile(rf"\S\s+\S|[{UNSPACED}]{{6}}")
    return 2 * sum(isinstance(text, str) and bool(pattern.search(text)) for text in texts) > len(
        texts
    )


class Words:
    """Which words each of the sample's rows has, in the column called `source`."""

    def __init__(self, source: str, values: pd.Series) -> None:
        from sklearn.feature_extraction.text import CountVectorizer

        self.source = source
        codes, texts = distinct_texts(values)
        #: Each row's text, which is empty if it is missing.
        self.texts = [texts[code] for code in codes]
        vectorizer = CountVectorizer(analyzer=terms_of, min_df=_FEWEST_ROWS, binary=True)
        try:
            present = sparse.csr_array(vectorizer.fit_transform(self.texts))
            self._words = vectorizer.get_feature_names_out().tolist()
        except ValueError:  # No word recurs.
            present = sparse.csr_array((len(self.texts), 0))
            self._words = []
        self._shares = Means(present)
        self._by_word = sparse.csc_array(present)

    def telling(self, inside: Array, among: Array) -> dict[Phrase, float]:
        """Return the words that best tell a group from the others, and the weight of each."""
        share, elsewhere = self._shares.compared(inside, among)
        n_inside = int(inside.sum())
        n_others = int(among.sum()) - n_inside
        overall = (share * n_inside + elsewhere * n_others) / max(n_inside + n_others, 1)
        # The log likelihood ratio must be more than the best of so many words reaches by chance.
        evidence = n_inside * _divergence(share, overall) + n_others * _divergence(
            elsewhere, overall
        )
        is_telling = (
            (share >= max(_LEAST_SHARE, (_FEWEST_ROWS - 0.5) / max(n_inside, 1)))
            & (share >= 2 * elsewhere)
            & (evidence > np.log(len(self._words) + 1) + 3)
        )
        candidates = np.flatnonzero(is_telling)
        weights = share[candidates] * np.log((share + 0.02) / (elsewhere + 0.02))[candidates]
        words: dict[Phrase, float] = {}
        for rank in np.argsort(-weights, kind="stable"):
            position = self._fullest(candidates[rank], candidates, share)
            if not any(_repeats(self._words[position], other.text) for other in words):
                words[self._phrase(position)] = float(weights[rank])
            if len(words) == _N_WORDS:
                break
        return words

    def _fullest(self, position: int, candidates: Array, share: Array) -> int:
        """Return the term that a word mostly comes in, as "rate" does in "exchange rate"."""
        word = self._words[position]
        if is_unspaced(word):
            common = candidates[share[candidates] >= _MOSTLY_UNSPACED * share[position]]
            longer = [at for at in common if word in self._words[at]]
            return int(max(longer, key=lambda at: len(self._words[at])))
        common = candidates[share[candidates] >= _MOSTLY * share[position]]
        pairs = [at for at in common if at != position and word in self._words[at].split()]
        pairs = [at for at in pairs if not _are_one_word(*self._words[at].split())]
        return int(max(pairs, key=lambda at: share[at], default=position))

    def _phrase(self, position: int) -> Phrase:
        start, stop = self._by_word.indptr[position : position + 2]
        holds = np.zeros(self._by_word.shape[0], bool)
        holds[self._by_word.indices[start:stop]] = True
        return Phrase(self._words[position], self.source, holds)


def _divergence(share: Array, expected: Array) -> Array:
    expected = expected.clip(1e-12, 1 - 1e-12)
    share = share.clip(0, 1)
    return rel_entr(share, expected) + rel_entr(1 - share, 1 - expected)


def _repeats(term: str, earlier: str) -> bool:
    """Whether a term has a word of an earlier one or, with no spaces, two letters in a row."""
    if is_unspaced(term):
        return any(term[at : at + 2] in earlier for at in range(len(term) - 1))
    return any(_are_one_word(word, other) for word in term.split() for other in earlier.split())


def _are_one_word(first: str, second: str) -> bool:
    """Whether two words differ only in their endings, as "charge" and "charged" do."""
    shorter, longer = sorted([first, second], key=len)
    stem = shorter if len(shorter) <= 4 else shorter[:-1]
    if len(shorter) >= 3 and longer.removeprefix(shorter + shorter[-1]) in ("ed", "ing"):
        return True
    return longer in (shorter, f"{shorter}s") or (
        len(stem) >= 4 and longer.startswith(stem) and len(longer) - len(stem) <= 4
    )
