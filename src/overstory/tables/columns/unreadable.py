"""Tell text that is meant as numbers, dates or durations from names, codes and prose."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import pandas as pd

from overstory.tables.columns.identifiers import is_identifier_name

NUMBERS = "numbers"
DATES = "dates"
DURATIONS = "times or durations"
#: So many values, spread over a column, are enough to judge it by.
VALUES_JUDGED = 200
_LONGEST = 60

_MONTH = (
    r"jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|"
    r"oct(ober)?|nov(ember)?|dec(ember)?"
)
_DAY = r"((mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\.?,? )?"
_YEAR = r"(1[5-9]|2[01])\d\d"
_PART = r"[0-3]?\d"
_NTH = rf"{_PART}(st|nd|rd|th|er|\.)?"
_TIME = r"((,? |,? at | - |[T_:])\d\d?([:.h]\d\d|\d{3}| ?[ap]m).{0,32})?"
_DATE = re.compile(
    rf"{_DAY}({_YEAR}([-/.] ?{_PART}){{2}}\.?|({_PART}[-/.] ?){{2}}{_YEAR}|"
    rf"({_PART}[-/]){{2}}\d\d|[0-3]\d\.[01]\d\.\d\d|{_YEAR}[01]\d[0-3]\d(?=[T_ ])|"
    rf"({_NTH}( of |[-/ ])?|{_YEAR}[-/ ]?)?({_MONTH})\.?(,?[-/ ]?'?({_NTH}|\d\d|{_YEAR})){{1,2}}|"
    # A word between a day and a year is a month in some language.
    rf"({_NTH}|{_YEAR})( of |[-/ ])?({_MONTH})|{_NTH}[- ](de )?[^\W\d]{{3,10}}\.?[- ](de )?{_YEAR}|"
    rf"[01]?\d[-/]{_YEAR}|{_YEAR}[-/m][01]\d|{_YEAR}[-/ ]?(w|wk|q|h)\d\d?|"
    rf"(w|wk|week |q|h)\d\d?[-/ ](fy)?({_YEAR}|'\d\d)|"
    rf"{_YEAR}[年년] ?\d\d?[月월]( ?\d\d?[日일])?){_TIME}",
    re.I,
)
_SPAN = (
    r"\d+([.,]\d+)? ?((?-i:[ywdhms]|ms|mo)|"
    r"(year|yr|month|week|wk|day|hour|hr|minute|min|second|sec)s?)\.?"
)
_CLOCK = r"\d{1,3}(:[0-5]\d){1,3}([.,]\d+)?"
_DURATION = re.compile(
    rf"[-+]?({_SPAN}(,? | and )?)+(\+?{_CLOCK}|\d\d| ago)?|"
    rf"[-+]?(\d+[-. ])?{_CLOCK}( ?([ap]\.?m\.?|h|hrs|uhr|z|utc|gmt|[a-z]{{1,3}}t|[-+][\d:]+))?|"
    r"\d\d?(\.\d\d)? ?[ap]\.?m\.?|(?-i:P(\d+[YMWD])*T([\d.]+[HMS])+)",
    re.I,
)
_FIGURE = r"[-+\u2212]?(\d+([,.' \u00a0\u202f]\d{3})*([.,]\d+)?|[.,]\d+)(e[-+]\d+)?"
_MONEY = r"([a-z]{0,2}\$|[€£¥₹₽₩₺₪]|rs\.?|usd|eur|gbp|chf|inr)"
#: After a space, any short word may be a unit. With none, most letters would make a code.
_UNIT = (
    rf"( ?({_MONEY}|[%‰°\"'+*万億亿])[cf]?| [^\W\d]{{1,9}}[²³.]?|"
    r"(?-i:[kKM]|[kmcnµ]?[mgl]|[kKMGT]i?B|bn|mn|lbs?|oz|ft|in|st|x))"
)
_CAPITAL_UNIT = re.compile(rf"(?i){_MONEY}|[kmgt]i?[bw]h?|[kmg]?hz|[kmbtlwvcf]|kgs?|lbs?|cr|lakh")
_QUANTITY = rf"(-?{_MONEY} ?)?{_FIGURE}{_UNIT}?\+?(/[^\W\d]{{1,6}})?"
_NUMBER = re.compile(
    rf"([<>≤≥~≈]=? ?|(about|approx\.?|ca?\.|over|under) )?{_QUANTITY}|"
    rf"\({_QUANTITY}\)|{_QUANTITY} ?(±|\+/-) ?{_QUANTITY}|{_QUANTITY} \({_QUANTITY}\)|"
    r"-?\d+° ?[\d.]+['\u2032] ?([\d.]+[\"\u2033] ?)?[nsew]?|"
    r"(\d+ )?\d{1,3}/[1-9]\d{0,2}|\d+ ?('|ft|st|lbs?) ?\d+(\.\d+)? ?(\"|''|in|lbs?|oz)?",
    re.I,
)
_RANGE = re.compile(rf"{_QUANTITY} ?(-|\u2013|to) ?{_QUANTITY}", re.I)
#: Digits that name something: those with a leading zero, and telephone or postal numbers.
_CODE = re.compile(
    r"0\d.*|\+?\d{10,}|\+\d[\d ]{8,}|\d+-(0\d+|\d{4,})|\d{3} \d{3} \d{3}|\d{4} [A-Z]{2}"
)
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_PLAIN_DATE = re.compile(r"\d{4}-(0\d|1[012])-\d\d")


class Likeness(NamedTuple):
    """What a column of text seems to hold, and the value that best shows why it is text."""

    kind: str
    example: str


def unreadable(values: pd.Series) -> str | None:
    """Return a reason that quotes a value, if strings look like numbers, dates or durations."""
    judged = values_judged(values, 0, values.count())
    return reason_for(str(values.name), judged, lambda: first_stray(values))


def values_judged(values: pd.Series, n_before: int, n_present: int) -> list[str]:
    """Return a part's share of the values that a column is judged by, which are evenly spaced.

    The whole column has `n_present` values, and `n_before` of them come before this part.
    """
    step = max(n_present // VALUES_JUDGED, 1)
    return [str(value) for value in values.dropna().iloc[-n_before % step :: step]]


def first_stray(values: pd.Series) -> str | None:
    """Return the first value that is no number."""
    strays = values[values.notna() & pd.to_numeric(values, errors="coerce").isna()]
    return None if strays.empty else str(strays.iloc[0])[:_LONGEST]


def reason_for(name: str, judged: Sequence[str], stray: Callable[[], str | None]) -> str | None:
    """As `unreadable`, from a column's `values_judged` and a way to find its `first_stray`."""
    like = likeness(name, judged)
    if like is None:
        return None
    if like.kind == NUMBERS and _PLAIN.fullmatch(like.example):
        # The value that is no number, if there is one, may lie between those that were judged.
        if (example := stray()) is None:
            return f"numbers stored as text, such as '{like.example}'"
        like = Likeness(NUMBERS, example)
    return f"{like.kind} that could not be read, such as '{like.example}'"


def likeness(name: str, texts: Sequence[str]) -> Likeness | None:
    """Return what a sample of a column's values seem to be, unless that is names or prose."""
    texts = [stripped for text in texts if (stripped := text.strip())]
    if not texts or is_identifier_name(name):
        return None
    kinds = {text: _kind_of(text) for text in texts}
    counts = Counter(kinds[text] for text in texts)
    others = [text for text in texts if kinds[text] is None]
    # A few words, such as "unknown", may fill many rows. Many different ones make a mixed column.
    if len(others) > (0.5 if len(set(others)) <= 3 else 0.1) * len(texts):
        return None
    figures = [text for text in texts if kinds[text] == NUMBERS]
    if len(figures) + len(others) == len(texts) and _are_codes(figures):
        return None
    # Bare numbers among dates or durations are more of the same.
    n_bare = sum(bool(_PLAIN.fullmatch(text)) for text in figures)
    counts[NUMBERS] -= n_bare if counts[DATES] + counts[DURATIONS] > 0.1 * len(texts) else 0
    kind = max((NUMBERS, DATES, DURATIONS), key=counts.__getitem__)
    return Likeness(kind, (others[0] if others else _oddest(texts, kind))[:_LONGEST])


def is_range(text: str) -> bool:
    """Tell whether a value is a band, such as 18-24."""
    return len(text) <= _LONGEST and _RANGE.fullmatch(text) is not None


def _kind_of(text: str) -> str | None:
    if len(text) > _LONGEST or not re.search(r"\d", text):
        return None
    if _DATE.fullmatch(text):
        return DATES
    if _DURATION.fullmatch(text):
        return DURATIONS
    if not _CODE.fullmatch(text) and (_NUMBER.fullmatch(text) or is_range(text)):
        return NUMBERS
    return None


def _are_codes(figures: list[str]) -> bool:
    """Tell whether figures are long digits of one length, or numbers before names."""
    if all(map(str.isdigit, figures)):
        lengths = set(map(len, figures))
        return len(lengths) == 1 and min(lengths) > 3
    # A quantity has a few units. The likes of "12 Broadway" and "32 East" have more, or names.
    words = {word for text in figures for word in re.findall(r"[^\W\d]+", text)}
    names = [word for word in words if word[0].isupper() and not _CAPITAL_UNIT.fullmatch(word)]
    return len({word.casefold() for word in words}) > 8 or len(names) > 1


def _oddest(texts: list[str], kind: str) -> str:
    """Return a value of the rarest shape, and if possible one that is not plainly written."""
    plain = _PLAIN if kind == NUMBERS else _PLAIN_DATE
    texts = [text for text in texts if not plain.fullmatch(text)] or texts
    shapes = [re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", text)) for text in texts]
    counts = Counter(shapes)
    return texts[shapes.index(min(counts, key=counts.__getitem__))]
