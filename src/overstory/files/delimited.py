"""Split delimited text into named columns of fields."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import pyarrow as pa
from pyarrow import csv as arrow_csv

from overstory.errors import InputError, warn
from overstory.files import fields
from overstory.files.heading import RECORDS_SAMPLED, Heading, Sample, find_heading, usual_width
from overstory.files.numbers import NA_VALUES, are_plain_decimals
from overstory.tables import limits

_DELIMITERS = "\t;|,"
_ROWS_AT_ONCE = 20_000


def read_fields(
    text: bytes, delimiter: str | None, decimal: str | None, header: bool | None
) -> tuple[pa.Table, str]:
    """Return the fields under the header of UTF-8 text, and the delimiter.

    They are trimmed text, but for columns of plain decimals, which come as numbers.
    """
    csv.field_size_limit(max(csv.field_size_limit(), limits.FIELD_BYTES))
    if hint := re.match(rb'"?sep=([ -~\t])"?[\r\n]', text):  # Excel's way to declare the delimiter
        delimiter, text = delimiter or hint[1].decode(), text[hint.end() - 1 :]
    head = text[: max(1 << 20, 8 * text.find(b"\n"))]
    if len(head) < len(text):
        head = head[: max(head.rfind(b"\n"), head.rfind(b"\r")) + 1] or text
    limits.require_shape(0, max(map(re.split(rb"[\r\n]", head, maxsplit=1)[0].count, b"\t;|,")))
    delimiter = {r"\t": "\t", None: None}.get(delimiter, delimiter)
    if delimiter is None:
        delimiter = _find_delimiter(head)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '\r\n"':
        raise InputError(f"the delimiter must be one ASCII character, not '{delimiter}'.")

    sample = _sample(head, delimiter)
    if not sample and head.strip(b' \r\n\t"' + delimiter.encode()):
        limits.require_field(len(head), "of the header")
    heading = find_heading(sample, header)
    limits.require_shape(text.count(b"\n") if len(text) > limits.ROWS else 0, len(heading.names))
    start = sum(map(len, head.splitlines(keepends=True)[: heading.lines]))
    columns = _split_quickly(text, start, delimiter, heading, decimal)
    if columns is None:
        columns = _split_carefully(text[start:], delimiter, len(heading.names), heading.lines)
    return fields.tidy(heading.names, columns), delimiter


def _find_delimiter(head: bytes) -> str:
    regularity = {mark: _regularity(_sample(head, mark)) for mark in _DELIMITERS}
    best = max(regularity, key=regularity.__getitem__)
    if regularity[best] == 0:
        # Spaces part fields only among numbers. In one column of words they part words.
        spaced = _sample(head, " ")
        numbers = (
            sum(bool(re.fullmatch(r"-?[\d.]+(e.\d+)?", one)) for one in spaced[-1][0])
            if spaced
            else 0
        )
        if _regularity(spaced) == 1 and numbers > max(1, usual_width(spaced) / 2):
            grouped = all(re.fullmatch(r"\d{3}", field) for field in spaced[-1][0][1:])
            return best if grouped and len(spaced[0][0]) == 1 else " "
    return best


def _records(text: bytes, delimiter: str, strict: bool = False) -> Iterator[tuple[list[str], int]]:
    """Yield each record that holds anything, with the number of the line on which it ends."""
    lines = io.TextIOWrapper(io.BytesIO(text), "utf-8", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    for record in reader:
        if any(field.strip() for field in record):
            yield record, reader.line_num


def _sample(head: bytes, delimiter: str) -> Sample:
    sample: Sample = []
    try:
        for record in islice(_records(head, delimiter), RECORDS_SAMPLED):
            sample.append(record)
    except csv.Error:  # a field too long for the csv module, as the wrong delimiter makes
        pass
    return sample


def _regularity(sample: Sample) -> float:
    """Return the share of records that have the usual number of fields, if that is several."""
    width = usual_width(sample)
    return sum(len(record) == width for record, _ in sample) / len(sample) if width > 1 else 0


def _split_quickly(
    text: bytes, start: int, delimiter: str, heading: Heading, decimal: str | None
) -> list[pa.ChunkedArray] | None:
    """Return the columns of well-formed text, or None if it needs a closer look."""
    n_quotes = text.count(b'"', start)
    if delimiter == " " or n_quotes % 2 or (n_quotes and f'{delimiter} "'.encode() in text):
        return None
    as_text = {str(at): pa.string() for at in range(len(heading.names))}
    # As text, long decimals would take three times the memory.
    typed = {
        str(at): pa.float64()
        for at, column in enumerate(zip(*heading.rows, strict=False))
        if decimal != "," and str(at) in as_text and are_plain_decimals(column)
    }
    for types in [as_text | typed, as_text] if typed else [as_text]:
        try:
            return arrow_csv.read_csv(
                pa.BufferReader(pa.py_buffer(text)[start:]),
                arrow_csv.ReadOptions(column_names=list(types), block_size=1 << 24),
                arrow_csv.ParseOptions(delimiter=delimiter, newlines_in_values=n_quotes > 0),
                arrow_csv.ConvertOptions(column_types=types, null_values=sorted(NA_VALUES)),
            ).columns
        except pa.ArrowInvalid:
            continue
    return None


def _split_carefully(body: bytes, delimiter: str, width: int, above: int) -> list[pa.ChunkedArray]:
    rows: list[list[str]] = []
    blocks, short, line = [], [], 0
    try:
        for record, line in _records(body, delimiter, strict=body.count(b'"') % 2 == 1):
            if any(field.strip() for field in record[width:]):
                raise InputError(
                    f"line {above + line} has {len(record)} fields, and the header has {width}. "
                    f"Put quotes around fields that hold '{delimiter}', or set --delimiter."
                )
            if len(record) < width:
                short.append(above + line)
            rows.append(record[:width] + [""] * (width - len(record)))
            if len(rows) == _ROWS_AT_ONCE:
                blocks.append(fields.columns_of(rows, width))
                rows = []
    except csv.Error as error:
        if "limit" in str(error):
            limits.require_field(limits.FIELD_BYTES + 1, f"after line {above + line}")
        raise InputError(f"a quote after line {above + line} is not closed.") from None
    if short:
        warn(
            f"Lines with fewer fields than the header: {len(short):,}, the first being line "
            f"{short[0]}. The fields that they lack were read as missing values."
        )
    blocks.append(fields.columns_of(rows, width))
    return [
        pa.chunked_array([chunk for block in blocks for chunk in block[at].chunks], pa.string())
        for at in range(width)
    ]
