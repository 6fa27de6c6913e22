"""Recognise the lines beside a header that are neither its names nor rows."""

import re
from collections import Counter

from overstory.files.text.records import Profile, Record, column_fields, is_measure, n_filled
from overstory.files.values.marks import NA_VALUES

_COLUMNS_JUDGED = 200
#: With fewer rows, a value that comes only once is no surprise.
_FEWEST_ROWS = 15
_NOTE = re.compile(
    r".*:|(last )?(updated|modified|revised|exported|generated|printed|prepared)( (on|at|by))?|"
    r"as (of|at)|(source|notes?|date|updated|last updated|report|title): .*",
    re.I,
)


def is_note(record: Record, below: Record) -> bool:
    """Tell whether a record, such as "Last updated:" and a date, is a note above the names."""
    label, *rest = [field for field in record if field]
    if not _NOTE.fullmatch(label) or any(field.endswith(":") for field in rest[:1]):
        return False
    has_figure = any(re.search(r"\d", field) for field in rest[:1])
    is_sparser = n_filled(record) < n_filled(below)
    # A column may be called "Updated" or "Name:", but a row then follows, and not names.
    are_names = all(field and not is_measure(field) for field in below[1 : n_filled(below)])
    return are_names and (is_sparser or (len(rest) == 1 and has_figure and label.endswith(":")))


def echoes_names(names: Record, record: Record, rows: list[Record]) -> bool:
    """Tell whether a record repeats some of the names above it, and is no row for that reason."""
    if record == names or len(rows) < 2:
        return False
    n_echoes = sum(
        name.casefold() == field.casefold()
        and field not in NA_VALUES
        and not is_measure(field)
        and field not in column_fields(rows, at)
        for at, (name, field) in enumerate(zip(names[:_COLUMNS_JUDGED], record, strict=False))
    )
    if n_echoes != 1:
        return n_echoes > 1
    # One echo may be chance, as in a list of a table's columns that starts with "name".
    n_strange, n_familiar = _count_levels(record, rows)
    return n_strange > 0 and not n_familiar


def is_unlike_rows(record: Record, rows: list[Record], profile: Profile) -> bool:
    """Tell whether a record has no number, date or category that the rows below it have."""
    measured = profile.measured_fields(record)
    if any(map(is_measure, measured)):
        return False
    n_strange, n_familiar = _count_levels(record, rows)
    return not n_familiar and n_strange >= (1 if profile.n_words(record) else 3)


def _count_levels(record: Record, rows: list[Record]) -> tuple[int, int]:
    """Count a record's fields that are strange to a column of categories, and those that are not.

    Only a column in which every other value comes several times can make a field strange.
    """
    n_strange = n_familiar = 0
    for at, field in enumerate(record[:_COLUMNS_JUDGED]):
        counts = Counter(column_fields(rows, at))
        if field in NA_VALUES or not counts or all(map(is_measure, counts)):
            continue
        if field in counts:
            n_familiar += 1
        elif counts.total() >= _FEWEST_ROWS and min(counts.values()) > 2:
            n_strange += 1
    return n_strange, n_familiar
