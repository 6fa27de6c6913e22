"""The words of a column of free text that are common in a group and rare elsewhere."""

import html
import re

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import rel_entr

from overstory.explanation.regions.means import Means
from overstory.explanation.regions.phrases import Phrase
from overstory.support.arrays import Array

_LETTERS_READ = 1000
_MARKUP = re.compile(r"<[^<>]*>|https?://\S+|www\.\S+|\S+@\S+")
#: Letters alone. Contractions such as "didn't" and codes such as "B12x" do not match.
_WORD = r"(?<![\w'\u2019])[^\W\d_]{2,}(?!\w|['\u2019][^s\W])"
#: The commonest fillers that scikit-learn's list of stop words lacks.
_FILLERS = "did didnt does doesnt doing dont getting got im ive just really ve"
_FEWEST_ROWS = 3
_LEAST_SHARE = 0.1
_N_WORDS = 6


def is_prose(values: pd.Series) -> bool:
    """Tell text from identifiers, which are single tokens."""
    texts = values.dropna().head(200).tolist()
    return 2 * sum(isinstance(text, str) and len(text.split()) > 1 for text in texts) > len(texts)


class Words:
    """Which words each of the sample's rows has, in the column called `source`."""

    def __init__(self, source: str, values: pd.Series) -> None:
        from sklearn.feature_extraction.text import ENGLISH_STOP_WORDS, CountVectorizer

        self._source = source
        texts = [
            _MARKUP.sub(" ", html.unescape(text[:_LETTERS_READ])) if isinstance(text, str) else ""
            for text in values.tolist()
        ]
        stop_words = [*ENGLISH_STOP_WORDS, *_FILLERS.split()]
        vectorizer = CountVectorizer(
            token_pattern=_WORD, stop_words=stop_words, min_df=_FEWEST_ROWS, binary=True
        )
        try:
            present = sparse.csr_array(vectorizer.fit_transform(texts))
            self._words = vectorizer.get_feature_names_out().tolist()
        except ValueError:  # No word recurs.
            present = sparse.csr_array((len(texts), 0))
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
            position = candidates[rank]
            if not any(_are_one_word(self._words[position], other.text) for other in words):
                words[self._phrase(position)] = float(weights[rank])
            if len(words) == _N_WORDS:
                break
        return words

    def _phrase(self, position: int) -> Phrase:
        start, stop = self._by_word.indptr[position : position + 2]
        holds = np.zeros(self._by_word.shape[0], bool)
        holds[self._by_word.indices[start:stop]] = True
        return Phrase(self._words[position], self._source, holds)


def _divergence(share: Array, expected: Array) -> Array:
    expected = expected.clip(1e-12, 1 - 1e-12)
    share = share.clip(0, 1)
    return rel_entr(share, expected) + rel_entr(1 - share, 1 - expected)


def _are_one_word(first: str, second: str) -> bool:
    """Whether two words differ only in their endings, as "charge" and "charged" do."""
    shorter, longer = sorted([first, second], key=len)
    stem = shorter if len(shorter) <= 4 else shorter[:-1]
    return longer == f"{shorter}s" or (
        len(stem) >= 4 and longer.startswith(stem) and len(longer) - len(stem) <= 4
    )
