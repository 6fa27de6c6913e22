"""Weigh the terms of texts by TF-IDF."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, repeat

import numpy as np
from scipy import sparse

from overstory.store.records import stored
from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Array, Sparse
from overstory.tables.texts.words import words_of

#: Words that begin with so many equal letters count as one, which stems most languages a little.
STEM = 5
#: Words such as "the" say little of a topic, however few texts have them.
STOP_WORD_WEIGHT = 0.4
#: The terms are chosen among texts of about so many letters in all.
_LETTERS_COUNTED = 10_000_000
_TEXTS_AT_ONCE = 2000


def stems_of(words: list[str]) -> list[str]:
    """Return the terms that tell a topic. Single letters, as in Chinese, also come in pairs."""
    pairs = [a + b for a, b in pairwise(words) if len(a) == len(b) == 1 and not (a + b).isascii()]
    return [word[:STEM] for word in words if word not in "!?"] + pairs


def _phrases(words: list[str]) -> list[str]:
    """Return the terms that tell a label: words, their stems, and pairs such as "not good"."""
    stems = [word[:STEM] for word in words if len(word) > STEM]
    return [*words, *stems, *map(" ".join, pairwise(words))]


_TERMS: dict[str, Callable[[list[str]], list[str]]] = {"stems": stems_of, "phrases": _phrases}


@stored("Vocabulary", "kind terms weights")
@dataclass(frozen=True, eq=False)
class Vocabulary:
    """The terms that recur among some texts, commonest first. `kind` is "stems" or "phrases"."""

    kind: str
    terms: tuple[str, ...]
    weights: Array

    @classmethod
    def of(cls, texts: Sequence[str], kind: str, most_terms: int) -> "Vocabulary":
        step = 1 + sum(map(len, texts)) // _LETTERS_COUNTED
        sample = np.random.default_rng(0).permutation(len(texts))[::step]
        n_texts_with: Counter[str] = Counter()
        for position in sample:
            n_texts_with.update(set(_TERMS[kind](words_of(texts[position]))))
        recurring = sorted(term for term, count in n_texts_with.items() if count > 1)
        terms = sorted(recurring, key=n_texts_with.__getitem__, reverse=True)[:most_terms]
        counts = np.array([n_texts_with[term] for term in terms], float)
        weights = 1 + np.log((1 + len(sample)) / (1 + counts))
        if kind == "stems":
            from sklearn.feature_extraction.text import ENGLISH_STOP_WORDS

            weights[[term in ENGLISH_STOP_WORDS for term in terms]] *= STOP_WORD_WEIGHT
        return cls(kind, tuple(terms), weights.astype(np.float32))

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {term: position for position, term in enumerate(self.terms)}

    def matrix(self, texts: Sequence[str]) -> Sparse:
        """Return texts x terms. Each row has length 1, or 0 if it has no known term."""
        starts = range(0, len(texts), _TEXTS_AT_ONCE)
        blocks = [self._block(texts[start : start + _TEXTS_AT_ONCE]) for start in starts]
        return sparse.vstack(blocks, "csr")

    def _block(self, texts: Sequence[str]) -> Sparse:
        positions: list[int] = []
        lengths = []
        for text in texts:
            terms = _TERMS[self.kind](words_of(text))
            positions += map(self._positions.get, terms, repeat(-1))
            lengths.append(len(terms))
        columns = np.array(positions, np.int32)
        rows = np.repeat(np.arange(len(texts), dtype=np.int32), lengths)[columns >= 0]
        entries = np.ones(len(rows), np.float32), (rows, columns[columns >= 0])
        block = sparse.csr_array(entries, (len(texts), len(self.terms)))
        # The log keeps a word that a long text repeats from outweighing all its others.
        block.data = (1 + np.log(block.data)) * self.weights[block.indices]
        block.data /= np.repeat(np.sqrt(block.power(2).sum(axis=1)), np.diff(block.indptr))
        return block

    def _check_stored(self, sizes: Sizes) -> None:
        require(self.kind in _TERMS, "an unknown kind of term")
        sizes.array(self.weights, "float32", len(self.terms))
