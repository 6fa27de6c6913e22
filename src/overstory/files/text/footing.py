"""Find where a table ends, and its notes and totals begin."""

import re
from itertools import takewhile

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
    width = usual_width(sample)
    if width < 2:
        return 0
    rows = [record for record, _ in sample]
    n_suspect = min(len(last), len(rows) // 2)
    profile = Profile.of(rows[: len(rows) - n_suspect])
    labels = [_label(row) for row in rows] + [_label(row) for row in last if row not in rows]

    def is_footer(record: Record, after_blank: bool) -> bool:
        """After a blank line, less evidence is needed that a record is not a row."""
        label = _label(record)
        if labels.count(label) > 1 or is_measure(label) or label in NA_VALUES:
            return False
        figures = [field for field in record if field and field != label]
        is_summary = _SUMMARY.match(label) if after_blank else _TOTAL.fullmatch(label.rstrip(":"))
        if is_summary and all(field in NA_VALUES or is_measure(field) for field in figures):
            return True
        if any(map(is_measure, figures)) and len(record) == width and n_filled(record) > width / 2:
            return False
        has_words = profile.n_words(record) > 0
        is_sentence = len(record) == 1 and " " in label
        if not figures and (after_blank or has_words or is_sentence):
            return True
        return bool(_NOTE.match(label)) and (n_filled(record) != width or has_words)

    # Move the table's end up past all that might be footer. Then move it down again over the
    # records that follow the rows with no blank line, and fail the stricter test.
    end = len(last)
    while end and (not any(last[end - 1]) or is_footer(last[end - 1], after_blank=True)):
        end -= 1
    while not all(is_footer(record, after_blank=False) for record in takewhile(any, last[end:])):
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
    """Return the first field that is not empty."""
    return next(filter(None, record), "")


def adds_up(table: pd.DataFrame) -> bool:
    """Tell whether the last row holds the sums of the others, under any label or none."""
    if len(table) < 5:
        return False
    last = table.iloc[-1:, :50].select_dtypes("number", exclude="timedelta")
    last = last.loc[:, (last.notna() & (last != 0)).to_numpy()[0]]
    is_named_total = any(
        _TOTAL.match(field) for field in table.iloc[-1, :50] if isinstance(field, str)
    )
    totals = last.iloc[0].astype(float)
    if not is_named_total:
        # A sum is no less than its terms, so a few rows can save adding up the whole table.
        nearby_rows = table[last.columns].iloc[-9:-1].astype(float)
        if (nearby_rows > totals).any(axis=None):
            return False
    terms = table[last.columns].iloc[:-1].astype(float)
    with np.errstate(all="ignore"):
        is_sum = np.isclose(terms.sum(), totals, rtol=1e-4, atol=0) & ((terms != 0).sum() > 3)
    if is_named_total:
        return bool(is_sum.any())
    return bool(is_sum.sum() >= 2 and is_sum.all() and (terms >= 0).all(axis=None))
