"""Name a category's values, and find them among its levels however they were typed."""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

from overstory.support.arrays import Array

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
_WHOLE = re.compile(r"\d+(\.0)?")
_INTERVAL = re.compile(rf"([(\[])({_NUMBER}|-inf), ({_NUMBER}|inf)([)\]])")


def level_name(level: object) -> str:
    # One NaN makes pandas hold whole numbers as floats, and 3.0 must still be the level 3.
    return str(int(level)) if isinstance(level, float) and level.is_integer() else str(level)


def distinct_values(values: pd.Series) -> tuple[Array, list[object]]:
    """Return each value's code, which is -1 if it is missing, and each code's value."""
    try:
        codes, seen = pd.factorize(values)
    except (TypeError, NotImplementedError):  # values such as lists cannot be hashed
        codes, seen = pd.factorize(values.astype(object).map(str, na_action="ignore"))
    return codes, list(seen)


def positions_among(levels: Sequence[str], values: Sequence[object]) -> Array:
    """Return each value's position among the levels, or -1.

    A value that is no level is the one level that it would be had its type not changed, if there is
    just one. So the postcode 02134 is found after `pandas.read_csv` has made it the number 2134.
    """
    positions = pd.Index(levels, dtype=object).get_indexer(list(map(level_name, values)))
    meanings = {at: _meaning_of_value(values[at]) for at in np.flatnonzero(positions < 0).tolist()}
    if any(meaning is not None for meaning in meanings.values()):
        alike = _by_meaning(levels)
        for at, meaning in meanings.items():
            if len(matches := alike.get(meaning, [])) == 1:
                positions[at] = matches[0]
    return positions


def unclear_number(levels: Sequence[str], values: Sequence[object]) -> tuple[str, list[str]] | None:
    """Return a number that could stand for several levels, such as 7 for 07 and 007, and those."""
    numbers = [value for value in values if isinstance(value, Real)]
    alike = _by_meaning(levels) if numbers else {}
    for number in numbers:
        if len(matches := alike.get(_meaning_of_value(number), ())) > 1:
            return level_name(number), [levels[at] for at in matches]
    return None


def _by_meaning(levels: Sequence[str]) -> dict[Hashable, list[int]]:
    alike = defaultdict(list)
    for at, level in enumerate(levels):
        if (meaning := _meaning(level)) is not None:
            alike[meaning].append(at)
    return alike


def _meaning_of_value(value: object) -> Hashable:
    """Strings that differ are other codes, as 1.1 and 1.10 are, unless only zeros were lost."""
    if isinstance(value, str) and not (_WHOLE.fullmatch(value) or _INTERVAL.fullmatch(value)):
        return None
    return _meaning(str(value))


def _meaning(text: str) -> Hashable:
    """Return the number, truth value or interval that a text spells, or None."""
    if re.fullmatch(_NUMBER, text):
        return Decimal(text)
    if match := _INTERVAL.fullmatch(text):
        return match[1], float(match[2]), float(match[3]), match[4]
    return text.lower() if text.lower() in ("true", "false") else None
