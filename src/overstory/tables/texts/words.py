"""Split a text into its words, in any script."""

import html
import re
import unicodedata

import pandas as pd

from overstory.support.arrays import Array
from overstory.tables.columns.categories import level_name

#: Scripts that put no spaces between words: Thai, Lao, Burmese, Khmer, kana and Han.
UNSPACED = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff\uf900-\ufaff"
#: Accents and vowel signs, which belong to a word though they are not letters.
_MARKS = "\u0300-\u036f\u0591-\u05c7\u064b-\u065f\u0900-\u0963\u0981-\u0dff"
_EMOJI = "\u2600-\u27bf\U0001f300-\U0001faff"
_WORD = re.compile(rf"(?:[^\W_{UNSPACED}]|[{_MARKS}])+|[{UNSPACED}{_EMOJI}!?]")
_ASCII_WORD = re.compile(r"[a-z0-9]+|[!?]")
_CODE = re.compile(r"<(script|style)\b.{0,100000}?</\1>", re.I | re.S)
_MARKUP = re.compile(r"</?[a-zA-Z!][^<>]*>|https?://\S+|www\.\S+")


def distinct_texts(values: pd.Series) -> tuple[Array, list[str]]:
    """Return each row's position among the distinct texts, and those. A missing one is empty."""
    texts = values.astype(object).map(_as_text, na_action="ignore")
    codes, distinct = pd.factorize(texts.where(values.notna().to_numpy(), ""))
    return codes, distinct.tolist()


def _as_text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else level_name(value)


def without_markup(text: str) -> str:
    """Return a text without its HTML tags and web addresses, and with its entities written out."""
    if "<" in text:
        text = _CODE.sub(" ", text)
    return html.unescape(_MARKUP.sub(" ", text))


def words_of(text: str) -> list[str]:
    """Return the words in lower case. In a script with no spaces, each letter is a word."""
    text = without_markup(text).replace("'", "").replace("\u2019", "")
    if text.isascii():
        return _ASCII_WORD.findall(text.lower())
    return _WORD.findall(unicodedata.normalize("NFKC", text).casefold())
