"""Tell the texts whose words do not go together, and so have no topics.

Even texts of random words fall into lumps, one for each word that a few of them share.
"""

import re

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import kl_div

from overstory.reports.map_result import MapResult
from overstory.support.arrays import Array
from overstory.tables import stream
from overstory.tables.columns.text import TextColumn
from overstory.tables.frames import Columns
from overstory.tables.names import match_names
from overstory.tables.texts.words import distinct_texts, words_of

_LETTERS_READ = 1000
_COMMONEST_WORDS = 200
_SHUFFLES = 20
#: Signs that would make two words of one, as in "top-up" and "card?", which then always meet.
_WITHIN_WORD = re.compile(r"[-!?]")
#: Words go together from this many standard deviations above the shuffles' mean.
_SURE = 6.0


def idle_text_columns(result: MapResult, rows: Array) -> list[int]:
    """Return the positions in the model's matrix of the texts that have no topics in `rows`."""
    schema = result.model.schema_
    if not schema.texts:
        return []
    table = Columns(stream.rows_of(result.features, rows))
    spelling = match_names(schema.names, table.names)
    idle = {
        text.position
        for text in schema.texts
        if not words_go_together(table[spelling.get(text.source, table.names[text.position])])
    }
    return [
        at
        for at, column in enumerate(schema.columns)
        if isinstance(column, TextColumn) and column.position in idle
    ]


def words_go_together(values: pd.Series) -> bool:
    """Whether words meet, or avoid each other, more than when they are shuffled among the texts."""
    texts = distinct_texts(values)[1]
    if 2 * len(texts) <= np.count_nonzero(values.notna()):
        return True  # Whole texts recur, which shuffled ones would not.
    words = [words_of(_WITHIN_WORD.sub("", text[:_LETTERS_READ])) for text in texts]
    text_of_word = np.repeat(np.arange(len(texts)), [len(text) for text in words])
    codes = pd.factorize(np.array([word for text in words for word in text], object))[0]
    ranks = np.argsort(np.argsort(-np.bincount(codes), kind="stable"))[codes]
    rng = np.random.default_rng(0)
    shuffled = [_departures(text_of_word, rng.permutation(ranks)) for _ in range(_SHUFFLES)]
    bars = np.mean(shuffled, axis=0) + _SURE * np.std(shuffled, axis=0)
    return bool((_departures(text_of_word, ranks) > bars).any())


def _departures(text_of_word: Array, ranks: Array) -> Array:
    """Return the total and the greatest deviance of pairs of common words from independence."""
    is_common = ranks < _COMMONEST_WORDS
    shape = (int(text_of_word.max(initial=0)) + 1, _COMMONEST_WORDS)
    entries = (text_of_word[is_common], ranks[is_common])
    present = sparse.csr_array((np.ones(is_common.sum()), entries), shape).sign()
    together = (present.T @ present).toarray()
    np.fill_diagonal(together, 0)
    # Long texts bring all words together, so the expected counts come from the pairs' own totals.
    totals = together.sum(axis=0)
    deviances = np.triu(kl_div(together, np.outer(totals, totals) / max(totals.sum(), 1)), 1)
    return np.array([deviances.sum(), deviances.max()])
