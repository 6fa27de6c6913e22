"""Text that is spelt in more than one way."""

import unicodedata

import pyarrow as pa
import pyarrow.compute as pc

_MOST_LEVELS = 200
_STRAIGHT = str.maketrans("\u2018\u2019\u201c\u201d\u2013\u2014", "''\"\"--")


def composed(distinct: pa.Array) -> pa.Array:
    """Return the text with each accent joined to its letter, where macOS keeps them apart."""
    if not pc.any(pc.match_substring_regex(distinct, r"\p{M}")).as_py():
        return distinct
    return pa.array(
        [unicodedata.normalize("NFC", one) for one in distinct.to_pylist()], pa.string()
    )


def near_repeats(distinct: pa.Array, n_rows: int) -> str | None:
    """Name two categories that differ only in case, width, kind of quote, or a last full stop."""
    if len(distinct) > min(_MOST_LEVELS, n_rows / 2):
        return None
    met: dict[str, str] = {}
    for one in distinct.to_pylist():
        plain = " ".join(
            unicodedata.normalize("NFKC", one).translate(_STRAIGHT).casefold().rstrip(".").split()
        )
        # Case tells short codes apart, as in the genotypes Aa and AA.
        if (len(plain) > 2 or plain == "no") and met.setdefault(plain, one) != one:
            return (
                f"has both '{met[plain]}' and '{one}', which were read as different categories. If "
                "they are one, spell them alike."
            )
    return None
