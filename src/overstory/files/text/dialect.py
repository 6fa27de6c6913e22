"""Find how a text file separates and quotes its fields."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from overstory.errors import InputError
from overstory.files.text.records import (
    DAYS_AND_CLOCK,
    NUMBER,
    RECORDS_SAMPLED,
    Profile,
    Record,
    Sample,
    usual_width,
)
from overstory.tables import limits
from overstory.tables.columns.dates import DATE_LIKE

#: As a delimiter, it stands for any run of spaces and tabs.
SPACES = " "
_DELIMITERS = "\t;|,"
_COMMENTS = re.compile(rb"(?:[ \t]*(?:(?:#|%|//)[^\r\n]*)?(?:\r\n|\r|\n))*")
_SPACED_NUMBERS = re.compile(rf"(^|\s){NUMBER.pattern}\s+{NUMBER.pattern}(\s|$)")
#: A number whose thousands are separated by spaces, as in 1 234 567.
_GROUPED = re.compile(r"\D{0,2}\d{1,3}( \d{3})+([.,]\d+)?\D{0,2}")


def head_of(text: bytes) -> bytes:
    """Return enough whole lines to judge a file by."""
    head = text[: max(1 << 19, 8 * text.find(b"\n"))]
    if len(head) == len(text):
        return text
    return head[: max(head.rfind(b"\n"), head.rfind(b"\r")) + 1] or text


def records_of(text: bytes, delimiter: str, strict: bool = False) -> Iterator[tuple[Record, int]]:
    """Yield each record, with the number of the line on which it ends."""
    csv.field_size_limit(max(csv.field_size_limit(), limits.FIELD_BYTES))
    lines = io.TextIOWrapper(io.BytesIO(text), "utf-8", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    for record in reader:
        yield record, reader.line_num


def sample_of(head: bytes, delimiter: str) -> Sample:
    """Return the first records that are not blank, with their fields trimmed."""
    sample: Sample = []
    if delimiter == SPACES:
        head = with_tabs(head)
        delimiter = "\t"
    trimmed = ((list(map(str.strip, record)), line) for record, line in records_of(head, delimiter))
    filled = ((record, line) for record, line in trimmed if any(record))
    # The wrong delimiter can make a field too long for the csv module. The records before it stay.
    with suppress(csv.Error):
        for numbered_record in islice(filled, RECORDS_SAMPLED):
            sample.append(numbered_record)
    return sample


def with_tabs(text: bytes) -> bytes:
    """Return text whose columns are aligned by spaces, with one tab between its fields."""
    if b'"' in text:
        text = re.sub(rb'("[^"\r\n]*")|[ \t]+', lambda match: match[1] or b"\t", text)
    elif b"  " in text or b"\t" in text:
        text = re.sub(rb"[ \t]+", b"\t", text)
    else:
        text = text.replace(b" ", b"\t")
    for end in (b"\n", b"\r"):
        text = text.replace(end + b"\t", end).replace(b"\t" + end, end)
    return text.strip(b"\t")


def with_usual_quotes(text: bytes) -> bytes:
    """Return the text with its fields in double quotes, and quotes inside them doubled."""
    if b"\\" in text and re.search(rb'[^"]\\"[^\t;|,"\r\n]', text):  # as R and MySQL write them
        text = text.replace(b'\\"', b'""')
    start = head_of(text)[:10_000]
    if b'"' not in start and re.search(rb"(?m)^'[^'\r\n]*'([\t;|,] ?'[^'\r\n]*')+\r?$", start):
        quoted = rb"(?m)(^|[\t;|,] ?)'((?:[^'\r\n]|'')*)'(?=[\t;|,\r]|$)"
        text = re.sub(quoted, _double_quoted, text)
    return text


def _double_quoted(match: re.Match[bytes]) -> bytes:
    separator, field = match.groups()
    return b'%s"%s"' % (separator, field.replace(b"''", b"'").replace(b'"', b'""'))


def given_delimiter(delimiter: str) -> str:
    """Return the character that the user means by a delimiter such as ";" or "tab"."""
    delimiter = {r"\t": "\t", "tab": "\t", "space": SPACES}.get(delimiter, delimiter)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '\r\n"':
        raise InputError(f"the delimiter must be one ASCII character, not '{delimiter}'.")
    return delimiter


def split_comments(text: bytes) -> tuple[bytes, bytes]:
    """Return the lines of comment with which a file starts, and the rest."""
    match = _COMMENTS.match(text)
    comments = match[0] if match else b""
    end = len(comments)
    if comments.strip() and text[end : end + 1000].strip():
        return comments, text[end:]
    return b"", text


def commented_lines(comments: bytes, sample: Sample, delimiter: str) -> bytes:
    """Return the end of the comments, if that is the table's header or its first rows."""
    lines = comments.rstrip().splitlines(keepends=True)
    width = usual_width(sample)
    records = [record for record, _ in sample]
    profile = Profile.of(records)
    if not lines or profile.n_words(records[0]):
        return b""
    # NumPy writes "# " before a header. In "# of items" and "#CHROM" the mark is part of a name.
    unmarked = re.sub(rb"^\s*(#+|%|//) +(?!of )", b"", lines[-1])
    for line in (unmarked, lines[-1]):
        line_records = [record for record, _ in sample_of(line, delimiter)]
        if not line_records or len(line_records[0]) != width:
            continue
        record = line_records[0]
        keeps_mark = line == lines[-1]
        has_words = profile.n_words(record) > 0
        if keeps_mark and profile.measured_fields(record) and not has_words:
            return comments  # they are rows whose first field starts with the mark
        has_short_names = all(field.count(" ") < 2 for field in record)
        heads_text = not profile.measured and has_short_names and (width > 1 or keeps_mark)
        if has_words or heads_text:
            return line + comments[len(comments.rstrip()) :]
    return b""


def find_delimiter(head: bytes) -> str:
    """Return the mark that splits the lines most regularly, or `SPACES` if those do better."""
    samples = {mark: sample_of(head, mark) for mark in _DELIMITERS if mark.encode() in head}
    regularity = {mark: _regularity(sample) for mark, sample in samples.items()} or {",": 0.0}
    best = max(regularity, key=regularity.__getitem__)
    rows = [record for record, _ in samples[best][-20:]] if regularity[best] else []
    fields = [field for row in rows for field in row[:50]]
    n_with_several_numbers = sum(
        bool(_SPACED_NUMBERS.search(field)) and not _GROUPED.fullmatch(field) for field in fields
    )
    if b" " not in head or n_with_several_numbers < len(rows) / 2:
        return best
    spaced = sample_of(head, SPACES)
    if _regularity(spaced) < max(regularity[best], 0.75):
        return best
    n_measured = len(Profile.of([record for record, _ in spaced]).measured)
    if rows:
        return SPACES if n_measured > len(Profile.of(rows).measured) else best
    return SPACES if _spaces_separate_columns(head, spaced, n_measured) else best


def _spaces_separate_columns(head: bytes, spaced: Sample, n_measured: int) -> bool:
    """Tell several columns from one whose spaces separate words, thousands or parts of a date."""
    records = [record for record, _ in spaced]
    width = usual_width(spaced)
    last_lines = [" ".join(record) for record in records[1:][-5:]]
    are_single_values = all(
        any(shape.fullmatch(line) for shape in (_GROUPED, DATE_LIKE, DAYS_AND_CLOCK))
        for line in last_lines
    )
    if are_single_values and len(records[0]) < width:
        return False
    if n_measured > max(1, width / 2):
        return True
    has_header = any(
        len(record) in (width, max(width - 1, 2)) and not any(map(NUMBER.fullmatch, record))
        for record in records[:5]
    )
    is_quoted = (
        head.lstrip().startswith(b'"')
        and re.search(rb'" +\S|\S +"', head) is not None
        and all(len(record) == width for record in records[1:])
    )
    return has_header and (n_measured > 0 or is_quoted)


def _regularity(sample: Sample) -> float:
    """Return the share of records that have the usual number of fields, if that is several.

    Titles count against it, but little, however many they are.
    """
    width = usual_width(sample)
    if width < 2:
        return 0.0
    fitting = [len(record) == width for record, _ in sample]
    n_above = fitting.index(True)
    return sum(fitting) / (len(fitting) - n_above + min(n_above, 3) / 2)
