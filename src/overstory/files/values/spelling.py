"""Unify, or warn of, text that is spelt in more than one way."""

import unicodedata

import pyarrow as pa
import pyarrow.compute as pc

_MOST_LEVELS = 200
_PLAIN_PUNCTUATION = str.maketrans("\u2018\u2019\u201c\u201d\u2013\u2014", "''\"\"--")


def composed(distinct: pa.Array) -> pa.Array:
    """Return the text with each accent joined to its letter, where macOS keeps them apart."""
    if not pc.any(pc.match_substring_regex(distinct, r"\p{M}")).as_py():
        return distinct
    return pa.array(
        [unicodedata.normalize("NFC", text) for text in distinct.to_pylist()], pa.string()
    )


def near_repeats(distinct: pa.Array, n_rows: int) -> str | None:
    """Name two categories that differ only in case, width, kind of quote, or a last full stop."""
    if len(distinct) > min(_MOST_LEVELS, n_rows / 2):
        return None
    first_spellings: dict[str, str] = {}
    for text in distinct.to_pylist():
        folded = unicodedata.normalize("NFKC", text).translate(_PLAIN_PUNCTUATION).casefold()
        plain = " ".join(folded.rstrip(".").split())
        # Case tells short codes apart, as in the genotypes Aa and AA.
        if len(plain) <= 2 and plain != "no":
            continue
        first = first_spellings.setdefault(plain, text)
        if first != text:
            return (
                f"has both '{first}' and '{text}', which were read as different categories. If "
                "they are one, spell them alike."
            )
    return None
