"""Compare new texts with those of a model, which keeps only how many of them held each word."""

from collections import Counter
from dataclasses import replace

import numpy as np
from sklearn.feature_extraction.text import ENGLISH_STOP_WORDS

from overstory.support.arrays import Array
from overstory.support.percentages import percent
from overstory.tables.texts.vocabulary import STEM, STOP_WORD_WEIGHT, Vocabulary, stems_of
from overstory.tables.texts.words import distinct_texts, words_of
from overstory.workflow.drift.columns import CLEAR, MOST_WORDS, ColumnChange, word_change
from overstory.workflow.drift.sides import KeptText
from overstory.workflow.drift.testing import Design, compare_shares

#: A vocabulary lacks the stems that fewer texts than this held.
_FEWEST_TEXTS = 2


def compare_kept_text(text: KeptText, design: Design) -> ColumnChange:
    """Test the share of the distinct texts that hold each stem, and for blanks and repeats."""
    codes, distinct = distinct_texts(text.new)
    split = [words_of(each) for each in distinct]
    is_blank = np.array([not words for words in split])
    change = ColumnChange(text.name, 1.0, 0.0, None, None)
    if not is_blank.all():
        change = _stem_change(text, [words for words in split if words], design)
    if text.old is None:
        return change
    was_blank = np.abs(text.old).max(axis=1, initial=0) < 1e-6
    old_codes = np.unique(text.old.round(5), axis=0, return_inverse=True)[1].ravel()
    old = [was_blank, _is_commonest(old_codes, was_blank)]
    new = [is_blank[codes], _is_commonest(codes, is_blank[codes])]
    outcome = design.compare(np.hstack([old, new]).T)
    # Old texts of unknown words pass for blanks or for each other, so only a rise can be trusted.
    p_values = np.where(outcome.after > outcome.before, outcome.p_values, 1)
    for at, what in enumerate(("missing", "the same text")):
        if p_values[at] < CLEAR:
            was, now = outcome.before[at], outcome.after[at]
            remarks = (f"{what} in {percent(now)}, was {percent(was)}", *change.remarks)
            change = replace(change, remarks=remarks, effect=max(change.effect, now - was))
    return replace(change, p_value=min(3 * change.p_value, 3 * float(p_values.min()), 1))


def _is_commonest(codes: Array, is_blank: Array) -> Array:
    return (codes == np.bincount(codes, ~is_blank).argmax()) & ~is_blank


def _stem_change(text: KeptText, split: list[list[str]], design: Design) -> ColumnChange:
    n_texts = design.n_old if text.old is None else len(np.unique(text.old, axis=0))
    old_shares = _shares(text.vocabulary, n_texts)
    counts = Counter(stem for words in split for stem in dict.fromkeys(stems_of(words)))
    rarest = min(*old_shares.values(), _FEWEST_TEXTS / n_texts)
    n_old = min(n_texts, design.n_old / (1 + design.mates[0]))
    n_new = min(len(split), design.n_new / (1 + design.mates[1]))
    stems = list(dict.fromkeys([*old_shares, *counts]))
    after = np.array([counts[stem] for stem in stems]) / len(split)
    before = np.array([old_shares.get(stem, rarest) for stem in stems])
    is_known = np.array([stem in old_shares for stem in stems])
    before = np.where(is_known, before, np.minimum(before, after))
    common = np.argsort(-(n_old * before + n_new * after), kind="stable")[:MOST_WORDS]
    outcome = compare_shares(before[common], after[common], n_old, n_new)
    word_counts = Counter(word for words in split for word in words)
    spelling = {word[:STEM]: word for word, _ in reversed(word_counts.most_common())}
    cut_short = {stem: f"{stem}-" for stem in stems if len(stem) == STEM}
    words = [spelling.get(stems[at]) or cut_short.get(stems[at], stems[at]) for at in common]
    return word_change(text.name, words, outcome)


def _shares(vocabulary: Vocabulary, n_texts: int) -> dict[str, float]:
    """Return the share of the training texts that held each stem, which its weight tells."""
    is_stop_word = np.array([term in ENGLISH_STOP_WORDS for term in vocabulary.terms])
    weights: Array = vocabulary.weights / np.where(is_stop_word, STOP_WORD_WEIGHT, 1)
    smoothed = np.exp(1 - weights)
    # The weights count one more text, which holds every stem. There were at least `n_texts`.
    one_text = min(smoothed.min() / (_FEWEST_TEXTS + 1), 1 / (n_texts + 1))
    shares = (smoothed - one_text) / (1 - one_text)
    return dict(zip(vocabulary.terms, shares.tolist(), strict=True))
