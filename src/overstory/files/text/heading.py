"""Find, in the first records of a table, where its names and its rows begin."""

import re
from typing import NamedTuple

import numpy as np

from overstory.errors import InputError, listing, warn
from overstory.files.text import subheading
from overstory.files.text.records import (
    NUMBER,
    Profile,
    Record,
    Sample,
    column_fields,
    is_measure,
    n_filled,
    usual_width,
)
from overstory.files.values.marks import NA_VALUES
from overstory.runtime.progress import notice

_COLUMNS_JUDGED = 200
_ROWS_JUDGED = 100
_MOST_HEADER_LINES = 40
#: What SurveyMonkey writes under a question that has one answer.
_ANSWER = ("Response", "Open-Ended Response")
_LITERALLY = "To read them as they stand, pass --header and --skip-rows."


class Heading(NamedTuple):
    """A table's column names, the number of lines above its rows, and its first rows."""

    names: list[str]
    lines: int
    rows: list[Record]


def find_heading(sample: Sample, header: bool | None, starts_here: bool = False) -> Heading:
    """Find the names and the first row. `starts_here` means that no line is a title."""
    if not sample:
        raise InputError("it is empty.")
    records = [record for record, _ in sample]
    profile = Profile.of(records)
    width = usual_width(sample)
    start = 0
    if not starts_here:
        start = _first_full(records, profile, width)
        if _is_wide_title(sample, start, profile):
            start += 1
        while header is not False and start + 2 < len(records):
            if not subheading.is_note(records[start], records[start + 1]):
                break
            start += 1
    below = records[start + 1 :][:_ROWS_JUDGED]
    if header is False or (header is None and _is_a_row(records[start], below, width)):
        has_no_header = header is False
        while start and _is_sparse_row(
            records[start - 1], records[start:], profile, width, has_no_header
        ):
            start -= 1
        _report_titles(start)
        names = [f"column_{number + 1}" for number in range(max(len(records[start]), width))]
        return Heading(names, _lines_above(sample, start), records[start:])
    if starts_here and header:
        end = start + 1
        names = _with_row_names(records[start], below, width)
    else:
        start, end, names = _whole_header(records, start, profile, width)
    _report_titles(start)
    return Heading(names, _lines_above(sample, end), records[end:])


def _lines_above(sample: Sample, position: int) -> int:
    """Return the number of the line on which the record before `position` ends."""
    if position == 0:
        return 0
    _, line = sample[position - 1]
    return line


def _is_wide_title(sample: Sample, position: int, profile: Profile) -> bool:
    """Recognise a title as wide as the table by the blank line between it and the names."""
    if position + 2 >= len(sample):
        return False
    (_, title_line), (names, names_line), (row, row_line) = sample[position : position + 3]
    # A record is numbered by its last line, and a field may hold line breaks.
    has_gap_after_title = names_line - "".join(names).count("\n") > title_line + 1
    has_gap_after_names = row_line - "".join(row).count("\n") > names_line + 1
    names_every_measure = profile.n_words(names) == len(profile.measured) > 0
    return has_gap_after_title and not has_gap_after_names and names_every_measure


def _report_titles(count: int) -> None:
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
            len(later) == width and profile.n_words(later)
            for later in records[at + 1 : at + _MOST_HEADER_LINES]
        )
        is_full = len(record) >= width - 1 and (count > most / 2 or unnamed_index)
        if is_full and not is_title and not is_prose:
            return at
    raise InputError("no line looks like a header. Say how many come before it, with --skip-rows.")


def _with_row_names(names: Record, rows: list[Record], width: int) -> Record:
    """Add an empty name for the column of row names, which R leaves out of the header."""
    lacks_one = len(names) == width - 1 and any(len(row) == width and row[-1] for row in rows)
    return ["", *names] if lacks_one else names


def _recurrences(first: Record, rows: list[Record]) -> list[bool]:
    """Tell, for each column of categories, whether the field of `first` is one of its levels."""
    different_rows = [row for row in rows if row != first]
    recurrences = []
    for at, candidate in enumerate(first[:_COLUMNS_JUDGED]):
        fields = column_fields(different_rows, at)
        has_repeats = len(fields) > 0 and 2 * len(set(fields)) <= len(fields)
        if has_repeats and candidate not in NA_VALUES and not all(map(NUMBER.fullmatch, fields)):
            recurrences.append(candidate in fields)
    return recurrences


def _is_a_row(first: Record, rows: list[Record], width: int) -> bool:
    """Tell data from names. Names that are numbers, as years and wavelengths are, run in order."""
    is_header_from_r = len(first) > 1 and _with_row_names(first, rows, width) != first
    if not rows or is_header_from_r:
        return False
    recurrences = _recurrences(first, rows)
    measured = Profile.of(rows).measured_fields(first)
    numbers = [field for field in measured if NUMBER.fullmatch(field)]
    if not all(map(is_measure, measured)):
        is_row = False
    elif not numbers and not recurrences:
        is_row = _is_written_alike(first, rows)
    elif not numbers:
        is_row = 2 * sum(recurrences) > len(recurrences)
    elif recurrences:
        is_row = any(recurrences)
    else:
        is_row = not _are_in_order(numbers)
    if is_row:
        warn(
            "The first line looks like data, so the columns were named column_1, column_2, ... "
            "If it does name them, pass --header."
        )
    elif numbers and len(numbers) == len(measured) and not recurrences and not _count_up(numbers):
        warn("The first line has numbers, and was taken for names. If it is data: --no-header.")
    return is_row


def _is_written_alike(first: Record, rows: list[Record]) -> bool:
    """Tell whether a record has amounts, dates or times, each in the notation of its column."""

    def shape(field: str) -> str:
        return re.sub(r"\d[\d.,]*", "0", field)

    filled = [at for at in Profile.of(rows).measured if at < len(first) and first[at]]
    return bool(filled) and all(
        shape(first[at]) in map(shape, column_fields(rows, at)) for at in filled
    )


def _as_floats(numbers: list[str]) -> np.ndarray:
    plain = (number.replace(",", ".").lower().replace("d", "e") for number in numbers)
    return np.array(list(map(float, plain))).clip(-1e300, 1e300)


def _are_in_order(numbers: list[str]) -> bool:
    """Tell whether numbers only rise or only fall, and are integers or too many for chance."""
    steps = np.diff(_as_floats(numbers))
    in_order = (steps > 0).all() or (steps < 0).all()
    return bool(in_order) and (all(map(str.isdigit, numbers)) or len(numbers) > 5)


def _count_up(numbers: list[str]) -> bool:
    """Tell whether numbers are evenly spaced integers, such as 0, 1, 2."""
    steps = set(np.diff(_as_floats(numbers)))
    return all(map(str.isdigit, numbers)) and len(steps) == 1 and (len(numbers) > 2 or steps == {1})


def _is_sparse_row(
    record: Record, rows: list[Record], profile: Profile, width: int, has_no_header: bool
) -> bool:
    """Tell whether a record with many missing values is a row rather than a title."""
    if len(record) != width or profile.n_words(record):
        return False
    if has_no_header or any(map(is_measure, record)):
        return True
    return any(_recurrences(record, rows[:_ROWS_JUDGED]))


def _whole_header(
    records: list[Record], start: int, profile: Profile, width: int
) -> tuple[int, int, Record]:
    """Return where a header of one or more lines starts and ends, and the names that it gives."""
    end = _first_row(records, start, profile)
    is_from_qualtrics = any("ImportId" in field for line in records[start:end] for field in line)
    if not is_from_qualtrics:
        # The names are the fullest line. Notes stand above them, and units or questions below.
        fullest = max(range(start, end), key=lambda line: n_filled(records[line]))
        for upper in (fullest - 1, fullest):
            if not 0 <= upper < len(records) - 2:
                continue
            if names := _two_levels(records[upper], records[upper + 1], records[upper + 2 :]):
                warn(f"The header has two lines, which were joined into one. {_LITERALLY}")
                return upper, max(end, upper + 2), names
        if fullest > start:
            warn(
                f"The first {fullest:,} lines were left out as notes. If that is wrong, set "
                "--skip-rows."
            )
        start = fullest
    n_under = end - start - 1
    if n_under > 0:
        subject = f"{n_under} lines under the header were"
        if n_under == 1:
            subject = "A line under the header was"
        quoted = listing(filter(None, records[start + 1]), 3)
        warn(
            f"{subject} left out as units, questions or more names, rather than data: "
            f"{quoted}. {_LITERALLY}"
        )
    return start, end, _with_row_names(records[start], records[end:][:_ROWS_JUDGED], width)


def _first_row(records: list[Record], start: int, profile: Profile) -> int:
    """Return the position of the first record after `start` that has the rows' kinds of field."""
    end = start + 1
    # Under the names, Qualtrics writes a line of questions and then a line of codes.
    if start + 2 < len(records) and any('"ImportId"' in field for field in records[start + 2]):
        end += 2
    for line in range(end, min(start + _MOST_HEADER_LINES, len(records) - 1)):
        record = records[line]
        below = records[line + 1 :][:_ROWS_JUDGED]
        is_dashes = set(record) - {""} == {"-"} and not any(set(row) <= {"", "-"} for row in below)
        measured = profile.measured_fields(record)
        # A word that comes again among the numbers stands for a missing value.
        recurs = any(
            record[at] in column_fields(below, at)
            for at in profile.measured[:5]
            if at < len(record)
        )
        n_words = profile.n_words(record) if len(below) >= 2 and not recurs else 0
        # A single word may be a slip in a row, so it needs one of these three signs as well.
        is_bracketed = len(measured) == 1 and measured[0][0] + measured[0][-1] in ("()", "[]")
        is_alone = (
            len(profile.measured) > 2
            and len(measured) == 1
            and not any(_recurrences(record, below))
        )
        is_fuller = n_filled(record) > n_filled(records[start]) and not any(map(is_measure, record))
        is_words = n_words > 1 or (n_words == 1 and (is_bracketed or is_alone or is_fuller))
        is_second_header = line == start + 1 and (
            subheading.echoes_names(records[start], record, below)
            or (not recurs and subheading.is_unlike_rows(record, records[line + 1 :], profile))
        )
        if is_words or is_second_header or (is_dashes and len(below) >= 3):
            end = line + 1
        elif (measured and not n_words) or not profile.measured or n_filled(record) > 1:
            break
    return end


def _two_levels(upper: Record, lower: Record, rows: list[Record]) -> Record | None:
    """Return the names of a header whose upper line spans columns that the lower tells apart."""
    if len(upper) != len(lower) or n_filled(upper) < 2 or subheading.is_note(upper, lower):
        return None
    rows = rows[:_ROWS_JUDGED]
    is_survey = any(
        field in _ANSWER and field not in column_fields(rows, at) for at, field in enumerate(lower)
    )
    if not is_survey:
        # Names that stand on both lines show that the two are one header.
        is_echo = subheading.echoes_names(upper, lower, rows)
        tells_apart = len(set(upper) - {""}) < len(set(lower) - {""})
        if _either_suffices(upper, lower) and not (is_echo and tells_apart):
            return None
        profile = Profile.of(rows)
        is_row = not profile.n_words(lower) or any(map(is_measure, profile.measured_fields(lower)))
        if is_row and not is_echo:
            return None
    names = []
    spanning = ""
    for above, under in zip(upper, lower, strict=True):
        if above or not under:
            spanning = above
        detail = "" if under in (*_ANSWER, above) else under
        names.append(": ".join(filter(None, [spanning, detail])))
    # An upper line that tells no columns apart is a note, above names of which some repeat.
    if not is_survey and all(lower) and len(set(names)) == len(set(lower)) < len(lower):
        return None
    return names


def _either_suffices(upper: Record, lower: Record) -> bool:
    """Tell whether either line alone has a distinct name for each named column after the first."""
    named = [at for at in range(len(upper)) if upper[at] or lower[at]]

    def names_the_rest(line: Record) -> bool:
        return len({line[at] for at in named[1:]} - {""}) == len(named) - 1

    # The upper line may leave the first column unnamed, as an index. The lower one may not.
    return names_the_rest(upper) or (names_the_rest(lower) and bool(lower[named[0]]))
