"""Reduce texts to their leading directions, so that texts on one topic lie near each other."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from sklearn.utils.extmath import randomized_svd

from overstory.store.records import stored
from overstory.store.shapes import Sizes
from overstory.support.arrays import Array
from overstory.tables.texts.sentences import SentenceModel
from overstory.tables.texts.vocabulary import Vocabulary

_MOST_TOPICS = 128
_MOST_STEMS = 15_000
#: The directions are learnt from at most so many texts.
_MOST_TEXTS = 20_000


@stored("Topics", "reader axes")
@dataclass(frozen=True, eq=False)
class Topics:
    """The `reader` makes a long vector of a text, and `axes` are those vectors' singular ones."""

    reader: Vocabulary | SentenceModel
    axes: Array

    @classmethod
    def of(cls, texts: Sequence[str], model_name: str | None) -> "Topics":
        """There are no axes if no word recurs."""
        if model_name is None:
            reader: Vocabulary | SentenceModel = Vocabulary.of(texts, "stems", _MOST_STEMS)
        else:
            reader = SentenceModel.named(model_name)
        sample = np.sort(np.random.default_rng(0).permutation(len(texts))[:_MOST_TEXTS])
        vectors = reader.matrix([texts[position] for position in sample])
        # With about as many axes as texts, any two texts would be equally far apart.
        count = min(_MOST_TOPICS, vectors.shape[1], max(len(sample) // 4, 2))
        if count == 0:
            return cls(reader, np.zeros((0, 0), np.float32))
        _, strengths, axes = randomized_svd(vectors, count, n_iter=4, random_state=0)
        return cls(reader, np.ascontiguousarray(axes[strengths > 1e-4].T, np.float32))

    @property
    def width(self) -> int:
        return self.axes.shape[1]

    def leading(self, count: int) -> "Topics":
        return replace(self, axes=np.ascontiguousarray(self.axes[:, :count]))

    def matrix(self, texts: Sequence[str]) -> Array:
        """Return texts x topics. Each row has length 1, or 0 if nothing in it is known."""
        # In float32, a row's rounding would depend on the rows that come with it.
        from sklearn.preprocessing import normalize

        return normalize(self.reader.matrix(texts) @ self.axes.astype(float)).astype(np.float32)

    def _check_stored(self, sizes: Sizes) -> None:
        reader = self.reader
        length = len(reader.terms if isinstance(reader, Vocabulary) else reader.probe)
        sizes.array(self.axes, "float32", length, "topics")
