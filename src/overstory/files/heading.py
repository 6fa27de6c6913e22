"""Find, in the first records of a table, where its names and its rows begin."""

import re
from collections import Counter
from typing import NamedTuple, TypeAlias

import numpy as np

from overstory.errors import InputError, warn
from overstory.files.numbers import NA_VALUES

#: Records that hold anything, each with the number of the line on which it ends.
Sample: TypeAlias = list[tuple[list[str], int]]

RECORDS_SAMPLED = 100
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")
_COLUMNS_JUDGED = 200


class Heading(NamedTuple):
    """The rows start after `lines`, and `rows` are the first of them."""

    names: list[str]
    lines: int
    rows: list[list[str]]


def usual_width(sample: Sample) -> int:
    counts = Counter(len(record) for record, _ in sample)
    return max(counts, key=lambda width: (counts[width], width), default=0)


def find_heading(sample: Sample, header: bool | None) -> Heading:
    if not sample:
        raise InputError("it is empty.")
    at, first = _first_full(sample)
    rows = [[field.strip() for field in record] for record, _ in sample[at + 1 :]]
    if header is False or (header is None and _is_a_row(first, rows)):
        names = [f"column_{at + 1}" for at in range(len(first))]
        # A first row with many missing values is no title.
        if at and header is False and len(sample[0][0]) == len(first):
            at = 0
        return Heading(names, sample[at - 1][1] if at else 0, rows)
    if _are_units(rows):
        example = next((field for field in rows[0] if field not in NA_VALUES), "-")
        warn(f"The line under the header ('{example}') was left out, as a line of units.")
        return Heading(first, sample[at + 1][1], rows[1:])
    return Heading(first, sample[at][1], rows)


def _first_full(sample: Sample) -> tuple[int, list[str]]:
    """Return the first record that fills most of the table's width. Titles above it do not."""
    width = usual_width(sample)
    filled = [sum(bool(field.strip()) for field in record) for record, _ in sample]
    for at, ((record, _), count) in enumerate(zip(sample, filled, strict=True)):
        unnamed_index = not record[0].strip() and count == max(filled) - 1
        if len(record) >= width - 1 and (count > max(filled) / 2 or unnamed_index):
            if len(record) == width - 1 and any(len(r) == width and r[-1] for r, _ in sample):
                if len(record) == 1 and max(filled) > 1 and len(sample) > 2:
                    continue
                record = ["", *record]  # R leaves the column of row names out of the header
            return at, [field.strip() for field in record]
    raise InputError("no line looks like a header. Give it a first line of column names.")


def _by_kind(first: list[str], rows: list[list[str]]) -> tuple[list[str], list[bool]]:
    """Return the fields of `first` above numbers, and whether each above a category is a level."""
    above_numbers, recurs = [], []
    for at, top in enumerate(first[:_COLUMNS_JUDGED]):
        fields = [row[at] for row in rows if at < len(row) and row[at] not in NA_VALUES]
        if fields and all(map(_NUMBER.fullmatch, fields)):
            above_numbers.append(top)
        elif 2 * len(set(fields)) <= len(fields) > 0 and top not in NA_VALUES:
            recurs.append(top in fields)
    return above_numbers, recurs


def _is_a_row(first: list[str], rows: list[list[str]]) -> bool:
    """Tell data from names that are numbers. Those, as years and wavelengths do, run in order."""
    above_numbers, recurs = _by_kind(first, rows)
    tops = [field for field in above_numbers if field not in NA_VALUES]
    if not tops or not all(map(_NUMBER.fullmatch, tops)) or (recurs and not any(recurs)):
        return False
    numbers = np.array([float(field.replace(",", ".")) for field in tops]).clip(-1e300, 1e300)
    steps, whole = np.diff(numbers), all(map(str.isdigit, tops))
    in_order = (steps > 0).all() or (steps < 0).all()
    if recurs or not in_order or not (whole or len(tops) > 5):
        warn(
            "The first line looks like data, so the columns were named column_1, column_2, ... "
            "If it does name them, pass --header."
        )
        return True
    if not (whole and len(set(steps)) == 1 and (len(tops) > 2 or steps[0] == 1)):
        warn("The first line has numbers, and was taken for names. If it is data: --no-header.")
    return False


def _are_units(rows: list[list[str]]) -> bool:
    if len(rows) < 4:
        return False
    if set(rows[0]) - {""} == {"-"} and not any(set(row) <= {"", "-"} for row in rows[1:]):
        return True  # a dash stands for no unit
    tops = [field for field in _by_kind(rows[0], rows[1:])[0] if field not in NA_VALUES]
    return len(tops) > 1 and not any(re.match(r"\W*\d|[+-]?inf", field, re.I) for field in tops)
