"""Tell free text from the names, addresses and codes that are also written in words."""

import re

import numpy as np
import pandas as pd

from overstory.tables.texts.words import UNSPACED, without_markup

_TEXTS_READ = 300
_LETTERS_READ = 1000
_UNSPACED_LETTER = re.compile(f"[{UNSPACED}]")
_WORD = re.compile(r"[^\W\d_][^\d_/\\@=]*")
_SUGGESTS_TEXT = re.compile(
    r"text|comment|review|descr|title|message|note|feedback|subject|query|question|answer|body|"
    r"summary|remark|reason|response|complaint|headline|sentence|abstract|tweet|content"
)
_SUGGESTS_NAMES = re.compile(
    r"name|addr|adres|direcci|street|location|author|customer|employee|person|owner|contact|company"
)
_STREET = re.compile(
    r"\b(st|street|rd|road|ave|avenue|blvd|boulevard|dr|drive|ln|lane|way|court|ct|place|pl|close|"
    r"suite|apt|flat|box|hwy|rue|via|calle|rua|ul)\b|stra(ss|ß)e|str\.|weg\b|straat|[路街号号室]|丁目",
    re.I,
)
#: From so many words on average, values are text whatever else they look like.
_MANY_WORDS = 12


def is_prose(name: str, values: pd.Series) -> bool:
    """Tell whether a column of mostly distinct strings holds sentences or phrases."""
    present = values.dropna()
    sample = present.iloc[:: 1 + len(present) // _TEXTS_READ].tolist()
    texts = [without_markup(text[:_LETTERS_READ]) for text in sample if isinstance(text, str)]
    texts = list(dict.fromkeys(text for text in texts if text.strip()))
    if not texts:
        return False
    tokens = [token for text in texts for token in text.split()]
    words = [token for token in tokens if _WORD.fullmatch(token.lstrip("(\"'¿¡"))]
    n_unspaced = sum(len(_UNSPACED_LETTER.findall(text)) for text in texts)
    # A word of a script with no spaces has about two letters.
    words_a_text = max(len(words), n_unspaced / 2) / len(texts)
    if words_a_text >= _MANY_WORDS:
        return True
    if _SUGGESTS_TEXT.search(name.lower()):
        return words_a_text >= 2
    is_mostly_codes = len(words) < len(tokens) / 2 and n_unspaced < len(tokens)
    if is_mostly_codes or _SUGGESTS_NAMES.search(name.lower()) or _are_addresses(texts):
        return False
    # Names are capitalised throughout, and seldom run to more than five words.
    n_capitalised = sum(word[0].isupper() for word in words)
    return words_a_text >= (5.5 if n_capitalised > 0.75 * len(words) else 3.5)


def _are_addresses(texts: list[str]) -> bool:
    is_numbered = np.mean([re.search(r"\d", text) is not None for text in texts]) > 0.8
    return bool(is_numbered and np.mean([bool(_STREET.search(text)) for text in texts]) > 0.4)
