"""Find how a text file parts and quotes its fields."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from overstory.errors import InputError
from overstory.files.text.records import (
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
    sample: Sample = []
    if delimiter == SPACES:
        head, delimiter = with_tabs(head), "\t"
    trimmed = ((list(map(str.strip, record)), line) for record, line in records_of(head, delimiter))
    with suppress(csv.Error):  # a field too long for the csv module, as the wrong delimiter makes
        for record in islice((one for one in trimmed if any(one[0])), RECORDS_SAMPLED):
            sample.append(record)
    return sample


def with_tabs(text: bytes) -> bytes:
    """Return text whose columns are aligned by spaces, with one tab between its fields."""
    if b'"' in text:
        text = re.sub(rb'("[^"\r\n]*")|[ \t]+', lambda found: found[1] or b"\t", text)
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
        text = re.sub(
            quoted,
            lambda one: b'%s"%s"' % (one[1], one[2].replace(b"''", b"'").replace(b'"', b'""')),
            text,
        )
    return text


def checked(delimiter: str) -> str:
    delimiter = {r"\t": "\t", "tab": "\t", "space": SPACES}.get(delimiter, delimiter)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '\r\n"':
        raise InputError(f"the delimiter must be one ASCII character, not '{delimiter}'.")
    return delimiter


def split_comments(text: bytes) -> tuple[bytes, bytes]:
    """Return the lines of comment with which a file starts, and the rest."""
    found = _COMMENTS.match(text)
    end = found.end() if found and found[0].strip() and text[found.end() :][:1000].strip() else 0
    return text[:end], text[end:]


def commented_lines(comments: bytes, sample: Sample, delimiter: str) -> bytes:
    """Return the end of the comments, if that is the table's header or its first rows."""
    lines, width = comments.rstrip().splitlines(keepends=True), usual_width(sample)
    records = [record for record, _ in sample]
    profile = Profile.of(records)
    if not lines or profile.has_words(records[0]):
        return b""
    # NumPy writes "# " before a header. In "# of items" and "#CHROM" the mark is part of a name.
    for line in (re.sub(rb"^\s*(#+|%|//) +(?!of )", b"", lines[-1]), lines[-1]):
        own = [record for record, _ in sample_of(line, delimiter)]
        if not own or len(own[0]) != width:
            continue
        if profile.above_measures(own[0]) and not profile.has_words(own[0]) and line is lines[-1]:
            return comments
        if profile.has_words(own[0]) or (
            not profile.measured
            and max(one.count(" ") for one in own[0]) < 2
            and (width > 1 or line is lines[-1])
        ):
            return line + comments[len(comments.rstrip()) :]
    return b""


def find_delimiter(head: bytes) -> str:
    samples = {mark: sample_of(head, mark) for mark in _DELIMITERS if mark.encode() in head}
    regularity = {mark: _regularity(sample) for mark, sample in samples.items()} or {",": 0.0}
    best = max(regularity, key=regularity.__getitem__)
    rows = [record for record, _ in samples[best][-20:]] if regularity[best] else []
    fields = [field for row in rows for field in row[:50]]
    crowded = sum(
        bool(_SPACED_NUMBERS.search(one)) and not _GROUPED.fullmatch(one) for one in fields
    )
    if b" " not in head or crowded < len(rows) / 2:
        return best
    spaced = sample_of(head, SPACES)
    if _regularity(spaced) < max(regularity[best], 0.75):
        return best
    records = [record for record, _ in spaced]
    n_measured, width = len(Profile.of(records).measured), usual_width(spaced)
    if rows:
        return SPACES if n_measured > len(Profile.of(rows).measured) else best
    # In one column, spaces part words, thousands, or the pieces of a date.
    whole = (" ".join(one) for one in records[1:][-5:])
    if (
        all(_GROUPED.fullmatch(one) or DATE_LIKE.fullmatch(one) for one in whole)
        and len(records[0]) < width
    ):
        return best
    has_header = any(
        len(one) in (width, max(width - 1, 2)) and not any(map(NUMBER.fullmatch, one))
        for one in records[:5]
    )
    is_quoted = re.search(rb'" +\S|\S +"', head) and all(len(one) == width for one in records[1:])
    return (
        SPACES
        if n_measured > max(1, width / 2)
        or (has_header and (n_measured or (is_quoted and head.lstrip().startswith(b'"'))))
        else best
    )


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
