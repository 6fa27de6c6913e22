"""Strip what people write around numbers: currencies, units and footnote flags."""

import re

import pyarrow as pa
import pyarrow.compute as pc

SPACES = " '\u2019\u00a0\u202f"
_CURRENCY = (
    r"(?:R|US|A|C|NZ|HK)?\$|[€£¥₹₽₩₺₪]|zł|Kč|kr\.?|"
    "EUR|USD|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN|BRL"
)
_SIGN = f"{_CURRENCY}|%"
_UNIT_NAMES = (
    "mm cm m km nm um \u00b5m in ft mi mg g kg t lb lbs oz ml mL l L ms s sec min h hr hrs d yr "
    "yrs y \u00b0 \u00b0C \u00b0F Hz kHz MHz GHz V mV W kW kWh kB KB MB GB TB px bp kb mph kcal ppm"
)
_UNITS = frozenset(_UNIT_NAMES.split())
#: Eurostat's letters for a provisional figure, an estimate, a break in the series and so on.
_FLAGS = r"\s+[bcdefinprsuz]{1,3}$"
_WITH_UNIT = r"^(?P<number>[+-]?[\d.,]*\d)(?P<space>\s?)(?P<unit>(?:[^\d\s.,:/+-]\S{0,11})?)$"


def undecorated(values: pa.Array) -> pa.Array:
    """Strip currency and percent signs, and spell digits, minus signs and exponents plainly."""
    is_full_width = pc.match_substring_regex(values, "^[\uff0b-\uff19]+$")
    values = pc.if_else(is_full_width, pc.utf8_normalize(values, "NFKC"), values)
    for pattern, replacement in (
        (f"^(({_CURRENCY}) *-|- *({_CURRENCY}))$", "0"),  # a spreadsheet's format for accounts
        (f"[{SPACES}]*({_SIGN})[{SPACES}]*", ""),
        ("^\u2212", "-"),
        (r"^\((.+)\)$", r"-\1"),
        (r"^([\d.,]+[.,]\d+)-$", r"-\1"),  # as in accounts
        (r"(\.\d+)[dD]([+-]\d+)$", r"\1e\2"),  # as in Fortran
    ):
        values = pc.replace_substring_regex(values, pattern, replacement)
    return values


def has_currency(values: pa.Array) -> bool:
    return bool(pc.any(pc.match_substring_regex(values, _CURRENCY)).as_py())


def mixed_signs(values: pa.Array) -> list[str]:
    """Return an example of each sign, if the values are in several currencies or some are in %."""
    signs = pc.extract_regex(values, f"(?P<sign>{_SIGN})")
    signs = pc.if_else(signs.is_valid(), signs.field(0), "")
    distinct_signs = set(pc.unique(signs).to_pylist())
    # A column in one currency often has it on some rows only, and 0 needs no sign.
    is_unsigned = pc.and_(pc.equal(signs, ""), pc.match_substring_regex(values, "[1-9]"))
    masks = [pc.equal(signs, sign) for sign in sorted(distinct_signs - {""})]
    if "%" in distinct_signs and pc.any(is_unsigned).as_py():
        masks.append(is_unsigned)
    if len(masks) < 2:
        return []
    return [values.filter(mask)[0].as_py() for mask in masks]


def without_suffixes(values: pa.Array, is_expected: bool) -> tuple[pa.Array | None, list[str]]:
    """Strip a unit that the values share, or else their footnote flags.

    Return the stripped values, or None if nothing was stripped, and the units that they have.
    One value alone does not show that a word is a unit, unless a unit `is_expected`.
    """
    parts = pc.extract_regex(values, _WITH_UNIT)
    if parts.null_count == 0:
        spellings = pc.unique(parts.field("unit")).to_pylist()
        singulars = {re.sub(r"(?<=\w{3})s$", "", unit) for unit in spellings}
        units = sorted(singulars - {""})
        is_after_space = pc.all(pc.not_equal(parts.field("space"), "")).as_py()
        may_be_any_word = is_after_space and (is_expected or len(values) > 1)
        if units and re.fullmatch(r"Q[1-4]", units[0]):  # a year's quarter
            return None, []
        if len(units) == 1 and (units[0] in _UNITS or may_be_any_word):
            return parts.field("number"), units
        if len(units) > 1 and _UNITS.issuperset(units):
            return None, units
    flagged_share = pc.mean(pc.match_substring_regex(values, _FLAGS)).as_py()
    if 0 < flagged_share < 0.7:
        return pc.replace_substring_regex(values, _FLAGS, ""), []
    return None, []
