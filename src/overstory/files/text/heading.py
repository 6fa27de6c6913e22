"""Find, in the first records of a table, where its names and its rows begin."""

from typing import NamedTuple

import numpy as np

from overstory.errors import InputError, warn
from overstory.files.text.records import (
    NUMBER,
    Profile,
    Record,
    Sample,
    column,
    is_measure,
    n_filled,
    usual_width,
)
from overstory.files.values.marks import NA_VALUES
from overstory.runtime.progress import notice

_COLUMNS_JUDGED, _ROWS_JUDGED, _MOST_HEADER_LINES = 200, 100, 40
#: What SurveyMonkey writes under a question that has one answer.
_ANSWER = ("Response", "Open-Ended Response")
_LITERALLY = "To read them as they stand, pass --header and --skip-rows."


class Heading(NamedTuple):
    """The rows start after `lines`, and `rows` are the first of them."""

    names: list[str]
    lines: int
    rows: list[Record]


def find_heading(sample: Sample, header: bool | None, starts_here: bool = False) -> Heading:
    """With `starts_here`, the user has said that no line is a title."""
    if not sample:
        raise InputError("it is empty.")
    records = [record for record, _ in sample]
    profile, width = Profile.of(records), usual_width(sample)
    at = 0 if starts_here else _first_full(records, profile, width)
    if not starts_here and at + 2 < len(records) and sample[at + 1][1] > sample[at][1] + 1:
        # A title as wide as the table shows by the blank line between it and the names.
        is_spaced = sample[at + 2][1] > sample[at + 1][1] + 1
        at += not is_spaced and profile.has_words(records[at + 1]) == len(profile.measured) > 0
    below = records[at + 1 :][:_ROWS_JUDGED]
    names = _with_row_names(records[at], below, width)
    if header is False or (header is None and _is_a_row(records[at], below, width)):
        while at and _fits(records[at - 1], records[at:], profile, width, header is False):
            at -= 1
        _say_titles(at)
        names = [f"column_{number + 1}" for number in range(max(len(records[at]), width))]
        return Heading(names, sample[at - 1][1] if at else 0, records[at:])
    end = at + 1
    if not (starts_here and header):
        at, end, names = _whole_header(records, at, profile, width)
    _say_titles(at)
    return Heading(names, sample[end - 1][1], records[end:])


def _say_titles(count: int) -> None:
    if count:
        notice(f"Lines above the table, which were skipped: {count:,}. To choose: --skip-rows.")


def _first_full(records: list[Record], profile: Profile, width: int) -> int:
    """Return the first record that fills most of the table's width. Titles above it do not."""
    filled = list(map(n_filled, records))
    most = max(
        count for record, count in zip(records, filled, strict=True) if len(record) <= width + 1
    )
    for at, (record, count) in enumerate(zip(records, filled, strict=True)):
        unnamed_index = not record[0] and count == most - 1
        is_title = len(record) == 1 < width and most > 1 and len(records) > 2
        # Prose may hold more separators than the table has. A header then follows it.
        is_prose = any(record[width:]) and any(
            len(one) == width and profile.has_words(one)
            for one in records[at + 1 : at + _MOST_HEADER_LINES]
        )
        if (
            len(record) >= width - 1
            and (count > most / 2 or unnamed_index)
            and not (is_title or is_prose)
        ):
            return at
    raise InputError("no line looks like a header. Say how many come before it, with --skip-rows.")


def _with_row_names(names: Record, rows: list[Record], width: int) -> Record:
    """R leaves the column of row names out of the header."""
    lacks_one = len(names) == width - 1 and any(len(row) == width and row[-1] for row in rows)
    return ["", *names] if lacks_one else names


def _recurrences(first: Record, rows: list[Record]) -> list[bool]:
    """Tell, for each column of categories, whether the field of `first` is one of its levels."""
    others, found = [row for row in rows if row != first], []
    for at, top in enumerate(first[:_COLUMNS_JUDGED]):
        fields = column(others, at)
        repeats = 2 * len(set(fields)) <= len(fields) > 0
        if repeats and top not in NA_VALUES and not all(map(NUMBER.fullmatch, fields)):
            found.append(top in fields)
    return found


def _is_a_row(first: Record, rows: list[Record], width: int) -> bool:
    """Tell data from names. Names that are numbers, as years and wavelengths are, run in order."""
    if not rows or (
        len(first) == width - 1 and _with_row_names(first, rows, width) != first and len(first) > 1
    ):
        return False
    recurs, tops = _recurrences(first, rows), Profile.of(rows).above_measures(first)
    numbers = [top for top in tops if NUMBER.fullmatch(top)]
    if not tops:
        is_row = 2 * sum(recurs) > len(recurs)
    elif not numbers or not all(map(is_measure, tops)) or (len(recurs) > sum(recurs) == 0):
        is_row = all(map(is_measure, tops)) and 2 * sum(recurs) > len(recurs)
    else:
        is_row = any(recurs) or not _are_in_order(numbers)
    if is_row:
        warn(
            "The first line looks like data, so the columns were named column_1, column_2, ... "
            "If it does name them, pass --header."
        )
    elif numbers and len(numbers) == len(tops) and not recurs and not _count_up(numbers):
        warn("The first line has numbers, and was taken for names. If it is data: --no-header.")
    return is_row


def _as_floats(numbers: list[str]) -> np.ndarray:
    plain = (one.replace(",", ".").lower().replace("d", "e") for one in numbers)
    return np.array(list(map(float, plain))).clip(-1e300, 1e300)


def _are_in_order(numbers: list[str]) -> bool:
    steps = np.diff(_as_floats(numbers))
    in_order = (steps > 0).all() or (steps < 0).all()
    return bool(in_order) and (all(map(str.isdigit, numbers)) or len(numbers) > 5)


def _count_up(numbers: list[str]) -> bool:
    steps = set(np.diff(_as_floats(numbers)))
    return all(map(str.isdigit, numbers)) and len(steps) == 1 and (len(numbers) > 2 or steps == {1})


def _fits(record: Record, rows: list[Record], profile: Profile, width: int, sure: bool) -> bool:
    """Tell whether a record with many missing values is a row, and no title."""
    if len(record) != width or profile.has_words(record):
        return False
    return sure or any(map(is_measure, record)) or any(_recurrences(record, rows[:_ROWS_JUDGED]))


def _whole_header(
    records: list[Record], at: int, profile: Profile, width: int
) -> tuple[int, int, Record]:
    """Return where a header of one or more lines starts and ends, and the names that it gives."""
    end = _first_row(records, at, profile)
    lines = records[at:end]
    if not any("ImportId" in field for line in lines for field in line):
        # Notes stand above the names, and units or questions below them. The names are the fullest.
        best = at + max(range(len(lines)), key=lambda line: n_filled(lines[line]))
        for upper in (best - 1, best):
            if 0 <= upper < len(records) - 2 and (
                names := _two_levels(records[upper], records[upper + 1], records[upper + 2 :])
            ):
                warn(f"The header has two lines, which were joined into one. {_LITERALLY}")
                return upper, max(end, upper + 2), names
        if best > at:
            warn(
                f"The first {best:,} lines were left out as notes. If that is wrong, set "
                "--skip-rows."
            )
        at = best
    if end > at + 1:
        lines_under = (
            "A line under the header was"
            if end == at + 2
            else f"{end - at - 1} lines under the header were"
        )
        warn(
            f"{lines_under} left out, being no data, but a line of units or questions. {_LITERALLY}"
        )
    return at, end, _with_row_names(records[at], records[end:][:_ROWS_JUDGED], width)


def _first_row(records: list[Record], at: int, profile: Profile) -> int:
    """Return the first record after the one at `at` that has the rows' kinds of field."""
    # Qualtrics has a line of questions, and then one of codes.
    codes = at + 2 < len(records) and any('"ImportId"' in field for field in records[at + 2])
    end = at + 1 + 2 * codes
    for line in range(end, min(at + _MOST_HEADER_LINES, len(records) - 1)):
        record, rest = records[line], records[line + 1 :][:_ROWS_JUDGED]
        dashes = set(record) - {""} == {"-"} and not any(set(row) <= {"", "-"} for row in rest)
        tops = profile.above_measures(record)
        # A word that comes again among the numbers stands for a missing value.
        is_new = not any(
            record[one] in column(rest, one) for one in profile.measured[:5] if one < len(record)
        )
        bracketed = len(tops) == 1 and tops[0][0] + tops[0][-1] in ("()", "[]")
        n_words = profile.has_words(record) if len(rest) >= 2 and is_new else 0
        is_bare = (
            len(profile.measured) > 2 and len(tops) == 1 and not any(_recurrences(record, rest))
        )
        is_fuller = n_filled(record) > n_filled(records[at]) and not any(map(is_measure, record))
        if (
            (dashes and len(rest) >= 3)
            or n_words > 1
            or (n_words and (bracketed or is_fuller or is_bare))
        ):
            end = line + 1
        elif (tops and not n_words) or not profile.measured or n_filled(record) > 1:
            break
    return end


def _two_levels(upper: Record, lower: Record, rows: list[Record]) -> Record | None:
    """Return the names of a header whose upper line spans columns that the lower tells apart."""
    if len(upper) != len(lower) or n_filled(upper) < 2:
        return None
    rows = rows[:_ROWS_JUDGED]
    answers = any(one in _ANSWER and one not in column(rows, at) for at, one in enumerate(lower))
    held = [at for at in range(len(upper)) if upper[at] or lower[at]]
    if not answers:
        # Neither line may name the columns by itself, and the lower may not be a row.
        alone = (
            len({line[at] for at in held[1:]} - {""}) == len(held) - 1
            and (line[held[0]] or line is upper or not upper[held[0]])
            for line in (upper, lower)
        )
        profile = Profile.of(rows)
        if (
            any(alone)
            or not profile.has_words(lower)
            or any(map(is_measure, profile.above_measures(lower)))
        ):
            return None
    names, span = [], ""
    for above, under in zip(upper, lower, strict=True):
        span = above or (span if under else "")
        names.append(": ".join(filter(None, [span, "" if under in _ANSWER else under])))
    return names
