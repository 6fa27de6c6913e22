"""Read dates by a pattern of Java's SimpleDateFormat, such as yyyy-MM-dd'T'HH:mm:ss."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from overstory.files.formats.elapsed import in_usual_unit

#: A run of one letter, text in quotes, or any other character.
_PIECE = re.compile(r"([A-Za-z])\1*|'(?:[^']|'')*'|.", re.S)
_NUMERIC_LETTERS = "yMLdDHkKhmsSu"
_DATE_LETTERS = frozenset("yMLdD")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ZONE = r"[A-Za-z]*[+-]\d\d?(?::?\d\d)?|[A-Za-z]+"
_WORDS = {"E": r"[^\W\d]+\.?", "a": "[AaPp][Mm]", "G": "AD", "z": _ZONE, "Z": _ZONE, "X": _ZONE}
#: The hours by which the zones of RFC 822, and those of central Europe, are ahead of UTC.
_ZONE_HOURS = {
    **{"": 0, "Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "CET": 1, "CEST": 2},
    **{"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
}


def parse(values: Sequence[str | None], pattern: str) -> pd.Series:
    """Return dates in UTC, or times since midnight if the pattern has no date.

    A `ValueError` names the value, or the part of the pattern, that cannot be followed.
    """
    expression = _as_expression(pattern)
    has_short_year = re.search(r"(?<!y)yy?(?!y)", pattern) is not None
    # Java puts a year of two digits within the 80 years before today and the 20 after.
    first_year = datetime.now().year - 80 if has_short_year else None
    moments = [
        None if value is None else _moment(value, expression, first_year) for value in values
    ]
    times = np.array(moments, "M8[us]")
    if _DATE_LETTERS.isdisjoint(expression.groupindex):
        return in_usual_unit(pd.Series(times - np.datetime64(0, "us")))
    return in_usual_unit(pd.Series(times))


def _as_expression(pattern: str) -> re.Pattern[str]:
    """Return a regular expression with a group for each field, named by the field's letter."""
    pieces = [match[0] for match in _PIECE.finditer(pattern)]
    letters = [piece[0] for piece in pieces if piece[0].isascii() and piece[0].isalpha()]
    if "m" in letters and set("HkKh").isdisjoint(letters) and set("yd") & set(letters):
        raise ValueError("'m' stands for minutes, and the month is 'M'")
    if len(set(letters)) < len(letters):
        raise ValueError("it has a field twice")
    parts = []
    for piece, following in zip(pieces, [*pieces[1:], " "], strict=False):
        letter = piece[0]
        if letter not in letters:
            text = piece[1:-1].replace("''", "'") or "'" if letter == "'" else piece
            parts.append(re.escape(text))
        elif _is_number(piece):
            # Only the pattern's width parts two numbers that have nothing between them.
            digits = f"{{{len(piece)}}}" if _is_number(following) else "+"
            parts.append(rf" *(?P<{letter}>\d{digits})")
        elif letter in "ML":
            parts.append(rf"(?P<{letter}>[A-Za-z]{{3,9}})")
        elif letter in _WORDS:
            parts.append(f"(?P<{letter}>{_WORDS[letter]})")
        else:
            raise ValueError(f"'{piece}' is not read")
    return re.compile("".join(parts))


def _is_number(piece: str) -> bool:
    return piece[0] in _NUMERIC_LETTERS and not (piece[0] in "ML" and len(piece) > 2)


def _moment(value: str, expression: re.Pattern[str], first_year: int | None) -> datetime:
    match = expression.fullmatch(value.strip())
    try:
        if match is None:
            raise ValueError
        fields = match.groupdict()
        return _day(fields, first_year).replace(**_clock(fields)) - _offset(fields)
    except (ValueError, KeyError, OverflowError):
        raise ValueError(f"'{value}' does not fit it") from None


def _day(fields: dict[str, str], first_year: int | None) -> datetime:
    year = int(fields.get("y", 1970))
    if first_year is not None and len(fields.get("y", "")) == 2:
        year = first_year + (year - first_year) % 100
    if "D" in fields:
        day = datetime(year, 1, 1) + timedelta(int(fields["D"]) - 1)
        if day.year != year:
            raise ValueError
        return day
    month = fields.get("M") or fields.get("L") or "1"
    number = int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1
    return datetime(year, number, int(fields.get("d", 1)))


def _clock(fields: dict[str, str]) -> dict[str, Any]:
    if "H" in fields:
        hour = int(fields["H"])
    elif "k" in fields:  # from 1 to 24
        hour = 0 if fields["k"] == "24" else int(fields["k"])
    else:
        hour = int(fields.get("h") or fields.get("K") or 0)
        hour = (0 if hour == 12 else hour) + 12 * (fields.get("a", "").upper() == "PM")
    # Java's S counts milliseconds. More than three digits can only be a fraction of a second.
    fraction = fields.get("S", "0").zfill(3).ljust(6, "0")[:6]
    return {
        "hour": hour,
        "minute": int(fields.get("m", 0)),
        "second": int(fields.get("s", 0)),
        "microsecond": int(fraction),
    }


def _offset(fields: dict[str, str]) -> timedelta:
    zone = fields.get("z") or fields.get("Z") or fields.get("X") or ""
    match = re.fullmatch(r"(?:GMT|UTC)?([+-])(\d\d?):?(\d\d)?", zone)
    if match is None:
        return timedelta(hours=_ZONE_HOURS[zone.upper()])
    span = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
    return span if match[1] == "+" else -span
