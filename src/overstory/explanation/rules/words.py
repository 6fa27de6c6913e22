"""The words of a text that a rule may name. `static/search/rule_words.js` finds the same ones.

The model reads a text with `tables.texts.words`, which respells it. A rule's word must instead be
a piece of the text as it stands, in lower case, since the rule looks for it there.
"""

import re

# fmt: off
STOP_WORDS = frozenset([
    "about", "after", "again", "all", "also", "and", "any", "are", "aren", "because", "been",
    "before", "being", "both", "but", "can", "cannot", "cant", "could", "couldn", "did", "didn",
    "didnt", "does", "doesn", "doesnt", "doing", "don", "dont", "each", "even", "ever", "for",
    "from", "get", "got", "had", "hadn", "has", "hasn", "have", "haven", "having", "her", "here",
    "hers", "him", "his", "how", "however", "into", "isn", "its", "just", "may", "might", "mine",
    "more", "most", "much", "must", "myself", "nor", "not", "now", "off", "once", "only", "onto",
    "other", "our", "ours", "out", "over", "please", "really", "same", "shall", "she", "should",
    "shouldn", "since", "some", "still", "such", "than", "that", "the", "their", "theirs", "them",
    "then", "there", "these", "they", "this", "those", "though", "through", "too", "until", "upon",
    "very", "was", "wasn", "were", "weren", "what", "when", "where", "whether", "which", "while",
    "who", "whom", "whose", "why", "will", "with", "won", "would", "wouldn", "yet", "you", "your",
    "yours",
])
# fmt: on

#: Scripts that put no spaces between words. The first are Thai, Lao, Burmese and Khmer.
_SPELT = "\u0e01-\u0e4e\u0e81-\u0ecd\u1000-\u103f\u1780-\u17d3"
_KANA_AND_HAN = "\u3041-\u30fa\u30fc\u3400-\u9fff\uf900-\ufaff"
#: Accents and vowel signs, which belong to a word though they are not letters.
_MARKS = "\u0300-\u036f\u0591-\u05bd\u064b-\u065f\u0900-\u0963\u0981-\u0dff"
_MARKUP = re.compile(
    r"<(script|style)[ >].{0,100000}?</\1>|</?[a-z!][^<>]*>|(?:https?://|www\.)[!-~]+|&#?[a-z0-9]+;",
    re.S,
)
_RUN = re.compile(rf"(?:[^\W{_SPELT}{_KANA_AND_HAN}]|[{_MARKS}])+")
_ASCII_RUN = re.compile(r"[a-z0-9_]+")
_PIECE = re.compile(rf"(?=([{_SPELT}]{{4}}|[{_KANA_AND_HAN}]{{2}}))")
_NOT_A_WORD = re.compile(r"[\d_]|^.$|^[a-z]{2}$")


def pieces_of(lowered: str) -> set[str]:
    """Return a text's runs of letters or digits, and short pieces of any script with no spaces."""
    text = _MARKUP.sub(" ", lowered)
    if text.isascii():
        return set(_ASCII_RUN.findall(text))
    return {*_RUN.findall(text), *_PIECE.findall(text)}


def can_be_named(piece: str) -> bool:
    """Whether a piece is a word that says something: not a stop word, a number or a letter."""
    return piece not in STOP_WORDS and not _NOT_A_WORD.search(piece)
