"""Read amounts whose size is given by a suffix, such as $5.6M, 240k or 1.2 billion."""

import pyarrow as pa
import pyarrow.compute as pc

from overstory.files.values import notation

#: The power of ten of each suffix that can mean nothing else.
_WORDS = {
    **dict.fromkeys(("thousand", "tsd"), 3),
    **dict.fromkeys(("lakh", "lakhs", "lac", "lacs"), 5),
    **dict.fromkeys(("million", "millions", "mn", "mln", "mio"), 6),
    **dict.fromkeys(("crore", "crores"), 7),
    **dict.fromkeys(("billion", "billions", "bn", "bln", "mrd"), 9),
    **dict.fromkeys(("trillion", "tn", "trn"), 12),
}
#: These are also units, and parts of codes.
_LETTERS = {"k": 3, "m": 6, "mm": 6, "cr": 7, "b": 9, "t": 12}
_POWERS = {"": 0, **_WORDS, **_LETTERS}
_AMOUNT = (
    rf"(?i)^(?P<number>[+-]?[\d.,]*\d)(?P<space>[{notation.SPACES}]?)"
    rf"(?P<suffix>{'|'.join(_POWERS)})\.?$"
)
#: More different values than this are unlikely to be codes such as 5K or 2B.
_MOST_CODES = 12


def with_exponents(distinct: pa.Array, are_expected: bool) -> pa.Array | None:
    """Return amounts with an exponent in place of each suffix, or None if they are not amounts.

    Amounts `are_expected` in new rows, which may be too few to show what a letter means.
    """
    if pc.extract_regex(notation.undecorated(distinct[:50]), _AMOUNT).null_count:
        return None
    parts = pc.extract_regex(notation.undecorated(distinct), _AMOUNT)
    if parts.null_count:
        return None
    suffixes = parts.field("suffix").dictionary_encode()
    spellings = suffixes.dictionary.to_pylist()
    if not any(spellings):
        return None
    if not (are_expected or notation.has_currency(distinct) or _are_sizes(parts, set(spellings))):
        return None
    exponents = pa.array([f"e{_POWERS[suffix.lower()]}" for suffix in spellings])
    return pc.binary_join_element_wise(parts.field("number"), exponents.take(suffixes.indices), "")


def _are_sizes(parts: pa.StructArray, spellings: set[str]) -> bool:
    """Tell whether suffixes with no currency give sizes, unlike those of 5 m, 293 K or flat 2B."""
    suffixes = {suffix.lower() for suffix in spellings} - {""}
    if suffixes & _WORDS.keys():
        return True
    if "mm" in suffixes or not (spellings & {"k", "K", "M", "B"}):
        return False
    if len(suffixes) == 1 and pc.all(pc.not_equal(parts.field("space"), "")).as_py():
        return False
    numbers = parts.field("number").filter(pc.not_equal(parts.field("suffix"), ""))
    if pc.any(pc.match_substring_regex(numbers, r"[.,]")).as_py():
        return True
    has_hundreds = pc.any(pc.match_substring_regex(numbers, r"\d{3}")).as_py()
    return "k" in suffixes and (len(parts) > _MOST_CODES or ("m" in suffixes and has_hundreds))
