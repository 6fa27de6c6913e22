"""The words, and pairs of words, that may be a text's keywords."""

import re
from functools import cache

from overstory.tables.texts.words import UNSPACED, without_markup, words_of

_LETTERS_READ = 2000
#: In a script with no spaces, every run of two to so many letters may be a word.
_LONGEST_RUN = 6
#: Addresses, contractions such as "didn't", possessives' endings, and what ends a phrase.
_BREAK = re.compile(
    r"(?<!\S)[^\s@]+@\S+|\b\w+['\u2019](?:t|ve|re|ll|d|m)\b|['\u2019]s\b"
    r"|[.,;:!?()\[\]/\"\n\u3001\u3002\uff01\uff0c\uff1f]",
    re.I,
)
_RUN = re.compile(f"([{UNSPACED}]+)")
#: No word starts with a Thai or Lao vowel sign, and what starts with hiragana is mostly grammar.
_NO_START = re.compile("[\u0e30-\u0e3a\u0e47-\u0e4e\u0eb0-\u0ebc\u0ec8-\u0ecd\u3040-\u309f]")
#: The commonest fillers that scikit-learn's list of stop words lacks, and its words with a subject.
_FILLERS = "did didnt does doesnt doing dont getting got im ive just make need really ve want way"
_SUBJECTS = "amount bill bottom call empty fire front interest name side system thick thin top"
#: Stop words that may start a pair, as in "not working", and end one, as in "top up".
_NEGATIONS = ("no", "not")
_PARTICLES = ("up", "down", "off", "out", "back")


@cache
def stop_words() -> frozenset[str]:
    from sklearn.feature_extraction.text import ENGLISH_STOP_WORDS

    return frozenset({*ENGLISH_STOP_WORDS, *_FILLERS.split()} - set(_SUBJECTS.split()))


def terms_of(text: str) -> set[str]:
    """Return the terms at the start of a text. None is a stop word, a number or a code."""
    terms: set[str] = set()
    for phrase in _BREAK.split(without_markup(text[:_LETTERS_READ])):
        parts = _RUN.split(phrase)
        for spaced in parts[::2]:
            terms.update(_words_and_pairs(words_of(spaced)))
        for run in parts[1::2]:
            terms.update(_short_runs(run))
    return terms


def is_unspaced(term: str) -> bool:
    return _RUN.match(term) is not None


def _words_and_pairs(words: list[str]) -> list[str]:
    stopped = stop_words()
    terms = []
    before, may_start = "", False
    for word in words:
        has_subject = len(word) > 1 and word not in stopped and not any(map(str.isdigit, word))
        if has_subject:
            terms.append(word)
        if (has_subject and before in _NEGATIONS) or (
            may_start and (has_subject or word in _PARTICLES)
        ):
            terms.append(f"{before} {word}")
        before, may_start = word, has_subject
    return terms


def _short_runs(run: str) -> list[str]:
    return [
        run[start:stop]
        for start in range(len(run))
        if not _NO_START.match(run, start)
        for stop in range(start + 2, min(start + _LONGEST_RUN, len(run)) + 1)
    ]
