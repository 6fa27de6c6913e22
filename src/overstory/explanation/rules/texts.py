"""A column of free text in a sample, with the rows that hold each of its words."""

from collections.abc import Iterable
from functools import cached_property
from itertools import chain

import numpy as np
import pandas as pd
from scipy import sparse

from overstory.explanation.rules.words import can_be_named, pieces_of
from overstory.support.arrays import Array, Sparse
from overstory.tables.columns.base import Column
from overstory.tables.texts.words import distinct_texts


class Texts:
    """A whole `column` and its `values`. They are read on first use, and once for all searches."""

    def __init__(self, column: Column, values: pd.Series) -> None:
        self.column = column
        self.values = values
        self._containing: dict[str, Array] = {}

    @cached_property
    def _lowered(self) -> tuple[Array, list[str]]:
        codes, distinct = distinct_texts(self.values)
        return codes, [text.lower() for text in distinct]

    @cached_property
    def vocabulary(self) -> tuple[list[str], Sparse]:
        """The words that a rule may name, as JavaScript sorts them, and rows x words of 0 or 1."""
        codes, texts = self._lowered
        pieces = [pieces_of(text) for text in texts]
        slots, distinct = pd.factorize(np.array(list(chain.from_iterable(pieces)), object))
        starts = np.cumsum([0, *map(len, pieces)])
        entries = (np.ones(len(slots), np.int32), slots, starts)
        matrix = sparse.csr_array(entries, (len(texts), len(distinct)))
        named = [at for at, piece in enumerate(distinct) if can_be_named(piece)]
        named.sort(key=lambda at: distinct[at].encode("utf-16-be"))
        return distinct[named].tolist(), matrix[:, named][codes]

    def containing(self, words: Iterable[str]) -> Array:
        """Mask the rows that contain any of some lower-case words, even inside a longer word."""
        codes, texts = self._lowered
        contains = np.zeros(len(texts), bool)
        for word in words:
            if word not in self._containing:
                self._containing[word] = np.array([word in text for text in texts], bool)
            contains |= self._containing[word]
        return contains[codes]
