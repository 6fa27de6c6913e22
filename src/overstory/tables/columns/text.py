"""Columns of free text. Like a column of vectors, each becomes several numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from overstory.store.records import stored
from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Array
from overstory.tables.columns.base import Column
from overstory.tables.texts.scores import LabelScores
from overstory.tables.texts.sentences import SentenceModel
from overstory.tables.texts.topics import Topics
from overstory.tables.texts.words import distinct_texts

_TEXTS_AT_ONCE = 20_000


@stored("TextColumn", "name position width element topics scores other_scores")
@dataclass(frozen=True)
class TextColumn(Column):
    """Its numbers are its `topics` and then, if it has learnt from a target, its `scores`.

    Until it is fitted, it has neither, and no width.
    """

    kind = "text"

    topics: Topics | None = None
    scores: LabelScores | None = None
    #: Those for any other targets, which stand between the topics and the first one's scores.
    other_scores: tuple[LabelScores, ...] = ()

    @property
    def _parts(self) -> list[Topics | LabelScores]:
        parts = self.topics, *self.other_scores, self.scores
        return [part for part in parts if part is not None]

    @property
    def sentence_model(self) -> SentenceModel | None:
        reader = None if self.topics is None else self.topics.reader
        return reader if isinstance(reader, SentenceModel) else None

    @property
    def reading(self) -> str:
        """How the texts are read, in plain words."""
        model = self.sentence_model
        return "by its words" if model is None else f"with the model {model.name}"

    @property
    def notice(self) -> str:
        return f"Free text, read {self.reading}"

    @property
    def variable_name(self) -> str:
        return self.source

    def fitted(self, values: pd.Series, model_name: str | None) -> Self:
        """Return the column, once it has learnt the topics of these texts."""
        topics = Topics.of(distinct_texts(values)[1], model_name)
        return replace(self, topics=topics, width=topics.width)

    def with_scores(self, scores: Sequence[LabelScores], n_topics: int) -> Self:
        """Return the whole column, with scores for each target and with only its leading topics."""
        assert self.topics is not None
        topics = self.topics.leading(n_topics)
        width = topics.width + sum(part.width for part in scores)
        column = replace(self, name=self.source, element=None, topics=topics, width=width)
        return replace(column, scores=scores[0], other_scores=tuple(scores[1:]))

    def elements(self, values: pd.Series) -> Array:
        """A missing text is read as an empty one."""
        codes, texts = distinct_texts(values)
        parts = self._parts
        blocks = [
            np.hstack([part.matrix(texts[start : start + _TEXTS_AT_ONCE]) for part in parts])
            for start in range(0, len(texts), _TEXTS_AT_ONCE)
        ]
        return np.vstack([np.zeros((0, self.width), np.float32), *blocks])[codes]

    def encode(self, values: pd.Series) -> Array:
        return self.elements(values)[:, self.element].astype(float)

    def decode(self, numbers: Array) -> Array:
        """No text can be had back from its numbers."""
        return np.full(len(numbers), None, object)

    def _check_stored(self, sizes: Sizes) -> None:
        require(self.topics is not None and self.element is not None, "a text with no topics")
        widths = [part.width for part in self._parts]
        require(0 <= (self.element or 0) < self.width == sum(widths), "an element")
