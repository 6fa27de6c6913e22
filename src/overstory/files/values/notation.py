"""Take off numbers what people write around them: currencies, units and footnote flags."""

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
    wide = pc.match_substring_regex(values, "^[\uff0b-\uff19]+$")
    values = pc.if_else(wide, pc.utf8_normalize(values, "NFKC"), values)
    for pattern, replacement in (
        (f"[{SPACES}]*({_SIGN})[{SPACES}]*", ""),
        ("^\u2212", "-"),
        (r"^\((.+)\)$", r"-\1"),
        (r"^([\d.,]+[.,]\d+)-$", r"-\1"),  # as in accounts
        (r"(\.\d+)[dD]([+-]\d+)$", r"\1e\2"),  # as in Fortran
    ):
        values = pc.replace_substring_regex(values, pattern, replacement)
    return values


def mixed_signs(values: pa.Array) -> list[str]:
    """Return an example of each sign, if the values are in several currencies or some are in %."""
    signs = pc.extract_regex(values, f"(?P<sign>{_SIGN})")
    signs = pc.if_else(signs.is_valid(), signs.field(0), "")
    met = set(pc.unique(signs).to_pylist())
    # A column in one currency often has it on some rows only, and 0 needs no sign.
    plain = pc.and_(pc.equal(signs, ""), pc.match_substring_regex(values, "[1-9]"))
    kinds = [pc.equal(signs, one) for one in sorted(met - {""})]
    kinds += [plain] * bool("%" in met and pc.any(plain).as_py())
    return [values.filter(one)[0].as_py() for one in kinds] if len(kinds) > 1 else []


def without_suffixes(values: pa.Array) -> tuple[pa.Array | None, list[str]]:
    """Return the numbers before one unit, or before flags; or else the several units."""
    parts = pc.extract_regex(values, _WITH_UNIT)
    if parts.null_count == 0:
        units = {
            re.sub(r"(?<=\w{3})s$", "", one) for one in pc.unique(parts.field("unit")).to_pylist()
        }
        named = sorted(units - {""})
        is_apart = pc.all(pc.not_equal(parts.field("space"), "")).as_py()
        if len(named) == 1 and (named[0] in _UNITS or (is_apart and len(values) > 1)):
            return parts.field("number"), []
        if len(named) > 1 and _UNITS.issuperset(named):
            return None, named
    flagged = pc.mean(pc.match_substring_regex(values, _FLAGS)).as_py()
    return (pc.replace_substring_regex(values, _FLAGS, "") if 0 < flagged < 0.7 else None), []
