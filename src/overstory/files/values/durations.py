"""Read durations and times of day: 2:24:08, 1 days 02:03:04, 1h 20m, PT45M or 2:05 pm."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from overstory.support.arrays import Array
from overstory.tables.columns.durations import NO_DAY

#: How a column is written. A field such as 12:30 starts with hours, or with minutes, or is a time
#: of day. A column with no such field leaves that open.
HOURS = "hours"
MINUTES = "minutes"
TIME_OF_DAY = "time of day"
OPEN = "duration"
NOTATIONS = (HOURS, MINUTES, TIME_OF_DAY, OPEN)

_SECONDS_IN = {"week": 604_800, "day": 86_400, "hour": 3600, "minute": 60, "second": 1}
_COUNT = r"\d+(?:[.,]\d+)?"
#: pandas and Python write days as a word, and .NET puts a point after them.
_CLOCK = (
    r"^(?P<sign>[-+]?)(?:(?P<day>\d+)(?P<word> days?,? \+?|\.))?(?P<first>\d{1,5}):"
    r"(?P<middle>[0-5]\d)(?::(?P<last>[0-5]\d))?(?P<fraction>[.,]\d+)?$"
)
_TWELVE_HOURS = (
    r"(?i)^(?P<hour>0?[1-9]|1[0-2])(?:[:.](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?)?"
    r"[ \x{a0}\x{202f}]?(?P<half>[ap])\.?m\.?$"
)
#: A single letter must be small, since 3D, 2H and 4S are more often codes.
_UNIT_NAMES = {
    "week": "w|(?i:wks?|weeks?)",
    "day": "d|(?i:days?)",
    "hour": "h|(?i:hrs?|hours?)",
    "minute": "m|(?i:mins?|minutes?)",
    "second": "s|(?i:secs?|seconds?)",
}
_WORDS = "^(?P<sign>[-+]?){}$".format(
    "".join(
        rf"(?:(?P<{unit}>{_COUNT}) ?(?:{names})\.?,? ?(?:and )?)?"
        for unit, names in _UNIT_NAMES.items()
    )
)
_ISO_8601 = (
    rf"^(?P<sign>[-+]?)P(?:0Y)?(?:0M)?(?:(?P<week>{_COUNT})W)?(?:(?P<day>{_COUNT})D)?"
    rf"(?:T(?:(?P<hour>{_COUNT})H)?(?:(?P<minute>{_COUNT})M)?(?:(?P<second>{_COUNT})S)?)?$"
)
#: A lap or a swim that is under a minute is written with no colon.
_BARE_SECONDS = r"^(?P<second>[0-5]?\d[.,]\d+)$"
_TWO_PARTS = r"^[-+]?\d+:\d\d$"
#: The longest duration that pandas holds, in seconds.
_LONGEST = 9e9
#: With no more different values, the likes of 30 min and 2 h are names of categories.
_MOST_LEVELS = 8
#: Times that mostly come before this many seconds are more likely those of races than of day.
_DAWN = 6 * 3600


class Durations(NamedTuple):
    """A column's values, and which of `NOTATIONS` it has. Times of day are dated as pandas does."""

    values: pa.Array
    notation: str
    #: The end of a warning that starts with the column's name.
    doubt: str | None = None


def read(name: str, distinct: pa.Array, expected: str | None) -> Durations | None:
    """Return the fields as durations, or None if they are not all durations.

    For new rows, `expected` is the notation of the training rows.
    """
    if np.isnan(_seconds(distinct[:50], MINUTES)).any():
        return None
    if expected is None and not _are_unmistakable(distinct):
        return None
    notation, doubt = expected or OPEN, None
    if notation == OPEN:
        notation, doubt = _first_part(name, distinct)
    seconds = _seconds(distinct, notation)
    if not (np.abs(seconds) < _LONGEST).all():
        return None
    nanoseconds = (seconds * 1e6).round().astype(np.int64) * 1000
    spans = nanoseconds.view("timedelta64[ns]")
    if expected is None and notation != MINUTES and _are_times_of_day(distinct, seconds):
        notation = TIME_OF_DAY
    is_dated = notation == TIME_OF_DAY and _are_within_day(seconds)
    return Durations(pa.array(NO_DAY + spans if is_dated else spans), notation, doubt)


def _are_within_day(seconds: Array) -> bool:
    return bool(seconds.min() >= 0 and seconds.max() < _SECONDS_IN["day"])


def _are_times_of_day(distinct: pa.Array, seconds: Array) -> bool:
    if not _are_within_day(seconds):
        return False
    are_clocks = len(_matching(distinct, r"^\d\d?:")) == len(distinct)
    return bool(
        len(_matching(distinct, _TWELVE_HOURS)) or (are_clocks and np.median(seconds) > _DAWN)
    )


def stray(distinct: pa.Array, row_positions: pa.ChunkedArray) -> str | None:
    """Say what keeps a column that is mostly times from being read as such."""
    if pc.mean(pc.match_substring_regex(distinct[:50], _CLOCK)).as_py() < 0.5:
        return None
    is_stray = pa.array(np.isnan(_seconds(distinct, HOURS)))
    if not 0 < pc.mean(is_stray.take(row_positions)).as_py() <= 0.5:
        return None
    return (
        "is mostly times or durations, but was read as text because it holds "
        f"'{distinct.filter(is_stray)[0]}'. Empty or correct such fields to use it as time."
    )


def _matching(values: pa.Array, pattern: str) -> pa.Array:
    return values.filter(pc.match_substring_regex(values, pattern))


def _are_unmistakable(distinct: pa.Array) -> bool:
    """Tell durations from shares such as 60:40, codes such as P3D, and a few named time points."""
    few = distinct[: _MOST_LEVELS + 1].to_pylist()
    if all(re.fullmatch(r"\d+:\d\d", text) for text in few):
        return any(sum(map(int, text.split(":"))) != 100 for text in few)
    if len(_matching(distinct, r":|(?i:[ap]\.?m\.?)$|^[-+]?P.*T|^[^P].*[a-zA-Z].*\d|^\d[a-z]\d")):
        return True
    return len(few) > _MOST_LEVELS and bool(len(_matching(distinct, "[a-z]")))


def _first_part(name: str, distinct: pa.Array) -> tuple[str, str | None]:
    """Decide whether 12:30 is in hours and minutes, or in minutes and seconds."""
    if len(_matching(distinct, r"^[-+]?\d+:\d\d[.,]\d+$")):
        return MINUTES, None
    short = _matching(distinct, _TWO_PARTS)
    long = _matching(distinct, r"\d:\d\d:\d\d")
    if not len(short):
        return OPEN, None
    as_hours = np.abs(_seconds(short, HOURS))
    if len(long):
        # Take the reading that brings the two spellings closer. They differ by a factor of 60.
        usual = np.nan_to_num(np.abs(_seconds(long, HOURS)))
        return (MINUTES if np.median(as_hours) > 60**0.5 * np.median(usual) else HOURS), None
    if as_hours.max() <= _SECONDS_IN["day"] or re.search(r"(?i)hour|hrs|hh", name):
        return HOURS, None
    longest = short[int(as_hours.argmax())]
    return MINUTES, (
        f"holds '{longest}', which was read as minutes and seconds. If it is hours and minutes, "
        f"write it as {longest}:00, and the others alike."
    )


def _seconds(fields: pa.Array, notation: str) -> Array:
    """Return each field in seconds, or NaN if it is no duration."""
    fields = pc.replace_substring_regex(fields, r"[\x{a0}\x{202f}]", " ")
    seconds = np.where(_is(fields, "0"), 0, _clock_seconds(fields, notation))
    patterns = [_WORDS, _ISO_8601, _TWELVE_HOURS] + [_BARE_SECONDS] * (notation == MINUTES)
    for pattern in patterns:
        unread = np.flatnonzero(np.isnan(seconds))
        if len(unread):
            # The minutes of 1h30 have no letter.
            spelt = pc.replace_substring_regex(fields.take(unread), r"^(\d+h[0-5]\d)$", r"\1m")
            seconds[unread] = _sum_of_units(spelt, pattern)
    return seconds


def _parts(fields: pa.Array, pattern: str) -> tuple[dict[str, pa.Array], Array]:
    """Return the text of each of a pattern's groups, and a mask of the fields that fit it."""
    parts = pc.extract_regex(fields, pattern)
    groups = zip(parts.type, parts.flatten(), strict=True)
    fits = parts.is_valid().to_numpy(zero_copy_only=False)
    return {group.name: texts.fill_null("") for group, texts in groups}, fits


def _is(texts: pa.Array, text: str) -> Array:
    return pc.equal(texts, text).to_numpy(zero_copy_only=False)


def _as_floats(digits: pa.Array) -> Array:
    """Return the numbers in a group, with 0 where it is empty."""
    padded = pc.binary_join_element_wise("0", pc.replace_substring(digits, ",", "."), "")
    return padded.cast(pa.float64()).to_numpy()


def _clock_seconds(fields: pa.Array, notation: str) -> Array:
    parts, fits = _parts(fields, _CLOCK)
    days, first, middle, last, fraction = (
        _as_floats(parts[group]) for group in ("day", "first", "middle", "last", "fraction")
    )
    has_two_parts = _is(parts["last"], "")
    has_days = ~_is(parts["day"], "")
    in_minutes = has_two_parts & ~has_days & (~_is(parts["fraction"], "") | (notation == MINUTES))
    clock = np.where(in_minutes, 60 * first + middle, 3600 * first + 60 * middle + last) + fraction
    sign = np.where(_is(parts["sign"], "-"), -1, 1)
    # In "-1 days +23:00:00" the sign is that of the days alone.
    has_point = _is(parts["word"], ".")
    seconds = sign * days * _SECONDS_IN["day"] + np.where(has_days & ~has_point, 1, sign) * clock
    return np.where(fits & ~(has_point & has_two_parts), seconds, np.nan)


def _sum_of_units(fields: pa.Array, pattern: str) -> Array:
    """Return the seconds in fields that fit a pattern whose groups are named after units."""
    parts, fits = _parts(fields, pattern)
    units = [unit for unit in _SECONDS_IN if unit in parts]
    counts = {unit: _as_floats(parts[unit]) for unit in units}
    if "half" in parts:
        counts["hour"] = counts["hour"] % 12 + 12 * _is(pc.utf8_lower(parts["half"]), "p")
    seconds = np.sum([_SECONDS_IN[unit] * counts[unit] for unit in units], axis=0)
    if "sign" in parts:
        seconds = np.where(_is(parts["sign"], "-"), -seconds, seconds)
    is_empty = np.all([_is(parts[unit], "") for unit in units], axis=0)
    return np.where(fits & ~is_empty, seconds, np.nan)
