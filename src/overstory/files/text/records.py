"""Records, which are lines split into fields, and what a sample of them shows of the columns."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import TypeAlias

from overstory.files.values.marks import NA_VALUES
from overstory.tables.columns.dates import DATE_LIKE

Record: TypeAlias = list[str]
#: The first records that are not blank, with trimmed fields, each with the number of its last line.
Sample: TypeAlias = list[tuple[Record, int]]

RECORDS_SAMPLED = 1000
NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eEdD][+-]?\d+)?")
_MEASURE = re.compile(
    rf"{NUMBER.pattern}|[+-]?inf|[-+(<>$\u20ac\u00a3\u2212 ]*\d[\d.,:/' \u00a0T+Z-]*[%)\u20ac ]*",
    re.I,
)
#: Durations as pandas and Python write them.
DAYS_AND_CLOCK = re.compile(r"-?\d+ days?,? \+?\d\d?:\d\d:\d\d(\.\d+)?")
_AMOUNT = re.compile(r"[-(]?[$\u20ac\u00a3] ?\d[\d.,]* ?([kmb]|[mb]n)\)?", re.I)
_COLUMNS_JUDGED = 200
_ROWS_JUDGED = 50


def usual_width(sample: Sample) -> int:
    """Return the commonest number of fields. Lines of one field above all the others are titles."""
    widths = [len(record) for record, _ in sample]
    n_titles = next((at for at, width in enumerate(widths) if width > 1), 0)
    counts = Counter(widths[n_titles:])
    is_table_below = counts.total() > 1 and 2 * counts[1] < counts.total()
    if not is_table_below:
        counts = Counter(widths)
    return max(counts, key=lambda width: (counts[width], width), default=0)


def n_filled(record: Record) -> int:
    return len(record) - record.count("")


def is_measure(field: str) -> bool:
    """Tell whether a field is a number, a date or a duration, in some notation."""
    shapes = (_MEASURE, DATE_LIKE, DAYS_AND_CLOCK, _AMOUNT)
    return len(field) < 50 and any(shape.fullmatch(field) for shape in shapes)


@dataclass(frozen=True)
class Profile:
    """Typical rows of a table, and the positions of its `measured` columns: numbers or dates."""

    rows: list[Record]
    measured: list[int]

    @classmethod
    def of(cls, records: list[Record]) -> "Profile":
        """Judge by the last records, which are the least likely to be titles or names."""
        n_judged = min(max(len(records) // 3, 1), _ROWS_JUDGED)
        rows = records[-n_judged:]
        measured = []
        for at in range(min(max(map(len, rows), default=0), _COLUMNS_JUDGED)):
            fields = column_fields(rows, at)
            if fields and sum(map(is_measure, fields)) >= 0.7 * len(fields):
                measured.append(at)
        return cls(rows, measured)

    def measured_fields(self, record: Record) -> list[str]:
        """Return a record's fields in the measured columns, less those that are missing."""
        return [
            record[at] for at in self.measured if at < len(record) and record[at] not in NA_VALUES
        ]

    def n_words(self, record: Record) -> int:
        """Count a record's words in the measured columns, or return 0 unless most are words."""
        fields = self.measured_fields(record)
        n_words = sum(not re.match(r"\W*\d|[+-]?inf$", field, re.I) for field in fields)
        return n_words if n_words > 0.6 * len(fields) else 0


def column_fields(rows: list[Record], at: int) -> list[str]:
    """Return a column's fields, less those that are missing."""
    return [row[at] for row in rows if at < len(row) and row[at] not in NA_VALUES]
