"""Find where a table ends, and its notes and totals begin."""

import re

import numpy as np
import pandas as pd

from overstory.errors import warn
from overstory.files.text.records import Profile, Record, Sample, is_measure, n_filled, usual_width
from overstory.files.values.marks import NA_VALUES

LINES_JUDGED = 40
_TOTAL = re.compile(r"((grand|sub)[ -]?)?totals?|sum|mean|average|summe|gesamt|insgesamt", re.I)
_SUMMARY = re.compile(
    rf"({_TOTAL.pattern}|avg|median|min|max|count|n|sd|std|st\.? ?dev|sem?)\b", re.I
)
_NOTE = re.compile(
    r"[#*\u00a9\u2020(\[]|"
    r"(sources?|notes?|footnotes?|quelle|copyright|generated|exported|end of)\b",
    re.I,
)


def count_footer(last: list[Record], sample: Sample) -> int:
    """Return how many of a file's `last` records, blank ones included, are below its table."""
    width, rows = usual_width(sample), [record for record, _ in sample]
    if width < 2:
        return 0
    profile, end = Profile.of(rows[: -min(len(last), len(rows) // 2) or None]), len(last)
    labels = [_label(row) for row in rows] + [_label(row) for row in last if row not in rows]

    def is_below(record: Record, apart: bool) -> bool:
        label = _label(record)
        if labels.count(label) > 1 or is_measure(label) or label in NA_VALUES:
            return False
        figures = [field for field in record if field and field != label]
        if all(one in NA_VALUES or is_measure(one) for one in figures) and (
            _SUMMARY.match(label) if apart else _TOTAL.fullmatch(label.rstrip(":"))
        ):
            return True
        if any(map(is_measure, figures)) and len(record) == width and n_filled(record) > width / 2:
            return False
        alone = not figures and (
            apart or profile.has_words(record) > 0 or (len(record) == 1 and " " in label)
        )
        return alone or bool(
            _NOTE.match(label) and (n_filled(record) != width or profile.has_words(record))
        )

    # After a blank line, less is needed to show that a line is no row.
    while end and (not any(last[end - 1]) or is_below(last[end - 1], True)):
        end -= 1
    while (
        end < len(last)
        and any(last[end])
        and not all(is_below(one, False) for one in _run(last[end:]))
    ):
        end += 1
    count = sum(map(any, last[end:]))
    if count == 0 or (len(rows) <= len(last) and len(rows) - count < 2):
        return 0
    warn(
        f"Lines under the table that were left out, as notes or a line of totals: {count:,}. If "
        "one is a row, move it up."
    )
    return len(last) - end


def _label(record: Record) -> str:
    return next(filter(None, record), "")


def _run(records: list[Record]) -> list[Record]:
    """Return the records up to the first blank one."""
    return records[: next((at for at, one in enumerate(records) if not any(one)), None)]


def adds_up(table: pd.DataFrame) -> bool:
    """Tell whether the last row holds the sums of the others, under any label or none."""
    if len(table) < 5:
        return False
    last = table.iloc[-1:, :50].select_dtypes("number")
    last = last.loc[:, (last.notna() & (last != 0)).to_numpy()[0]]
    named = any(_TOTAL.match(one) for one in table.iloc[-1, :50] if isinstance(one, str))
    if not named and (
        table[last.columns].iloc[-9:-1].astype(float) > last.iloc[0].astype(float)
    ).any(axis=None):
        return False
    others = table[last.columns].iloc[:-1].astype(float)
    with np.errstate(all="ignore"):
        sums = np.isclose(others.sum(), last.iloc[0].astype(float), rtol=1e-4, atol=0) & (
            (others != 0).sum() > 3
        )
    return bool(
        sums.any() if named else sums.sum() >= 2 and sums.all() and (others >= 0).all(axis=None)
    )
