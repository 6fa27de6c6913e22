"""Split delimited text into named columns of fields."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from overstory.errors import InputError, warn
from overstory.files.options import Options, Saved
from overstory.files.parsing import parse_fields
from overstory.files.samples import with_assumed_header
from overstory.files.source import Source
from overstory.files.text import dialect, fields, footing
from overstory.files.text.heading import Heading, find_heading
from overstory.files.text.records import Profile, Record, Sample
from overstory.files.values.marks import NA_VALUES
from overstory.files.values.resaved import is_rounded_identifier
from overstory.runtime.progress import notice
from overstory.tables import limits

_ROWS_AT_ONCE = 20_000
_TAIL_BYTES = 1 << 15
#: With more columns, looking at each one's fields would take far longer than reading them.
_WIDE = 200
_PLAIN = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d+)?([eE][+-]?\d+)?")
_LINE = rb"[^\r\n]*(?:\r\n|\r|\n)"


def read(source: Source) -> Saved:
    table, delimiter = read_fields(source.text, with_assumed_header(source.options))
    return parse_fields(table, delimiter, source.options)


def read_fields(text: bytes, options: Options) -> tuple[pa.Table, str]:
    """Return the fields under the header of UTF-8 text, and the delimiter.

    The fields are trimmed text, except in columns of plain decimals, which come as numbers.
    """
    text, file_delimiter, n_skipped = _table_text(text, options)
    text, delimiter = _with_one_character_delimiter(text, file_delimiter)
    head = dialect.head_of(text)
    sample = dialect.sample_of(head, delimiter)
    # Text that gives no record has a first field too long for the csv module.
    if not sample and head.strip(b' \r\n\t"' + delimiter.encode()):
        limits.require_field(len(head), "of the header")
    if (end := _end_of_table(text, delimiter, sample)) < len(head):
        sample = dialect.sample_of(text[:end], delimiter)
    heading = find_heading(sample, options.header, options.skip_rows is not None)
    limits.require_shape(text.count(b"\n") if len(text) > limits.ROWS else 0, len(heading.names))
    start = sum(map(len, head.splitlines(keepends=True)[: heading.lines]))
    body = _Body(text, start, end, delimiter, len(heading.names))
    columns = body.split_quickly(_plain_columns(heading, body, options))
    # Fewer rows than lines may mean that a stray quote has swallowed some.
    if body.n_quotes and (columns is None or len(columns[0]) < body.n_lines):
        columns = body.with_stray_quotes(heading.rows) or columns
    if columns is None:
        columns = body.split_carefully(n_skipped + heading.lines)
    elif body.width == 1 and (n_blank := body.n_lines - len(columns[0])) > 0 and not body.n_quotes:
        warn(f"Empty lines, which were left out: {n_blank:,}. Write NA for a missing value.")
    return fields.tidy(heading.names, columns), file_delimiter


def _table_text(text: bytes, options: Options) -> tuple[bytes, str, int]:
    """Return the text less what is skipped at its start, its delimiter, and the lines skipped."""
    delimiter = options.delimiter
    n_skipped = options.skip_rows or 0
    if n_skipped:
        text = _after_lines(text, n_skipped)
    if hint := re.match(rb'"?sep=([ -~\t])"?[\r\n]', text):  # Excel's way to declare the delimiter
        delimiter = delimiter or hint[1].decode()
        text = text[hint.end() - 1 :]
    comments, text = dialect.split_comments(dialect.with_usual_quotes(text))
    head = dialect.head_of(text)
    first_line = re.split(rb"[\r\n]", head, maxsplit=1)[0]
    limits.require_shape(0, max(first_line.count(mark) for mark in b"\t;|,"))
    if delimiter is None:
        delimiter = dialect.find_delimiter(head)
    else:
        delimiter = dialect.given_delimiter(delimiter)
    if comments and (sample := dialect.sample_of(head, delimiter)):
        kept = dialect.commented_lines(comments, sample, delimiter)
        if n_comments := len(comments.splitlines()) - len(kept.splitlines()):
            notice(f"Lines of comment, which were skipped: {n_comments:,}.")
        text = kept + text
        n_skipped += n_comments
    return text, delimiter, n_skipped


def _after_lines(text: bytes, n_lines: int) -> bytes:
    if n_lines <= len(text) and (skipped := re.match(b"(?:%s){%d}" % (_LINE, n_lines), text)):
        return text[skipped.end() :]
    raise InputError(f"it has no more than the {n_lines:,} lines that --skip-rows skips.")


def _with_one_character_delimiter(text: bytes, delimiter: str) -> tuple[bytes, str]:
    """Return the text and its delimiter, with tabs in place of spaces that separate columns."""
    if delimiter != dialect.SPACES:
        return text, delimiter
    # If every line has the same number of spaces, two in a row stand around a missing value.
    lines = dialect.head_of(text).splitlines()[:200]
    space_counts = {line.count(b" ") for line in lines}
    word_counts = {len(line.split()) for line in lines}
    if len(space_counts) == 1 and len(word_counts) > 1 and b'"' not in text and b"\t" not in text:
        return text.replace(b" ", b"\t"), "\t"
    return dialect.with_tabs(text), "\t"


def _end_of_table(text: bytes, delimiter: str, sample: Sample) -> int:
    """Return the offset at which any notes and totals under the table begin."""
    lines = text[-_TAIL_BYTES:].splitlines(keepends=True)
    if len(text) > _TAIL_BYTES:
        lines = lines[1:]  # the first may be only the end of a line
    last: list[Record] = []
    for line in reversed(lines[-footing.LINES_JUDGED :]):
        if line.count(b'"') % 2:  # part of a longer record
            break
        last.insert(0, next((record for record, _ in dialect.sample_of(line, delimiter)), []))
    n_footer = footing.count_footer(last, sample)
    return len(text) - sum(map(len, lines[len(lines) - n_footer :]))


def _plain_columns(heading: Heading, body: "_Body", options: Options) -> dict[int, bool]:
    """Return the columns that may be read as numbers at once, and whether each shows a point.

    As text, long decimals would take three times the memory.
    """
    if options.decimal == ",":
        return {}
    is_wide = body.width > _WIDE
    levels = options.levels
    n_judged = 3 if is_wide else 100
    rows = [row for row in heading.rows[:n_judged] if len(row) >= body.width]
    has_point = {}
    proven_decimals = set()
    columns = zip(*rows, strict=False)
    for at, (name, column) in enumerate(zip(heading.names, columns, strict=False)):
        present = [field for field in column if field not in NA_VALUES]
        if name in levels or not all(map(_PLAIN.fullmatch, present)):
            continue
        if any(is_rounded_identifier(name, field) for field in present):
            continue
        decimal_places = {len(field.partition(".")[2]) for field in present}
        has_point[at] = any(decimal_places)
        if decimal_places <= {0, 3}:  # three digits may follow a thousands separator
            continue
        # Among few values with short decimals, 1.1 and 1.10 may be different codes.
        is_varied = len(present) > 40 and 2 * len(set(present)) > len(present)
        if is_wide or max(decimal_places) > 2 or is_varied:
            proven_decimals.add(at)
    is_mark_clear = (
        body.delimiter == ","
        or bool(proven_decimals)
        or not any(body.count(mark) for mark in (b".", b","))
    )
    return has_point if is_wide and is_mark_clear else dict.fromkeys(proven_decimals, True)


class _Body:
    """The text of a table's rows, which is not copied unless it needs the slow parser."""

    def __init__(self, text: bytes, start: int, end: int, delimiter: str, width: int) -> None:
        self.text = text
        self.start = start
        self.end = max(start, end)
        self.delimiter = delimiter
        self.width = width
        self.n_quotes = self.count(b'"')

    def count(self, mark: bytes) -> int:
        return self.text.count(mark, self.start, self.end)

    @property
    def n_lines(self) -> int:
        """The number of lines up to the last that is not blank."""
        tail = self.text[max(self.start, self.end - 1000) : self.end]
        end = self.end - (len(tail) - len(tail.rstrip()))
        return 1 + max(self.text.count(newline, self.start, end) for newline in (b"\n", b"\r"))

    def _read(
        self, numeric: Sequence[int] = (), quoted: bool = True
    ) -> list[pa.ChunkedArray] | None:
        """Split the text with Arrow, or return None if Arrow finds it malformed."""
        types = {str(at): pa.string() for at in range(self.width)}
        types |= {str(at): pa.float64() for at in numeric}
        block_size = 1 << 26 if self.width > _WIDE else 1 << 22
        try:
            return arrow_csv.read_csv(
                pa.BufferReader(pa.py_buffer(self.text)[self.start : self.end]),
                arrow_csv.ReadOptions(column_names=list(types), block_size=block_size),
                arrow_csv.ParseOptions(
                    delimiter=self.delimiter,
                    quote_char='"' if quoted else False,
                    newlines_in_values=quoted and self.n_quotes > 0,
                ),
                arrow_csv.ConvertOptions(column_types=types, null_values=sorted(NA_VALUES)),
            ).columns
        except pa.ArrowInvalid:
            return None

    def split_quickly(self, plain: dict[int, bool]) -> list[pa.ChunkedArray] | None:
        """Return the columns of well-formed text, or None if it needs the slow parser."""
        if self.n_quotes % 2 or (self.n_quotes and self.count(f'{self.delimiter} "'.encode())):
            return None
        columns = self._read(list(plain)) if plain else None
        # Read as numbers, a line of NA cannot be told from a blank one, so it is read as text.
        if columns is None or fields.blank_rows(columns) is not None:
            return self._read()
        for at, has_point in plain.items():
            if not has_point and not columns[at].null_count:
                with suppress(pa.ArrowInvalid):  # raised if later rows have fractions
                    columns[at] = columns[at].cast(pa.int64())
        return columns

    def with_stray_quotes(self, rows: list[Record]) -> list[pa.ChunkedArray] | None:
        """Return the columns if every line is a whole row once its quotes are taken for text."""
        delimiter = re.escape(self.delimiter).encode()
        lone_quote = re.compile(b'(?m)(^|%s)"(?=%s|\r|$)' % (delimiter, delimiter))
        is_likely = (
            self.delimiter in "\t|"
            or self.n_quotes % 2 == 0
            or lone_quote.search(self.text, self.start)
        )
        if self.width < 2 or not is_likely or (columns := self._read(quoted=False)) is None:
            return None
        # Half of a pair of quotes beside a number shows that a quoted field was cut in two.
        first_fields = [column[:1000].to_pylist() for column in columns[:_WIDE]]
        measured = Profile.of(rows).measured
        for record in zip(*first_fields, strict=True):
            if any(record[at] != '"' and record[at].count('"') % 2 for at in measured):
                return None
        unclosed = '^"([^"]|"")*$'
        if not any(
            pc.any(pc.match_substring_regex(column, unclosed)).as_py() for column in columns
        ):
            return None
        warn(
            "Some quotes, such as ditto marks, are not closed on their line. They were read as "
            "text."
        )
        return [pc.replace_substring_regex(column, '^"(.*)"$', r"\1") for column in columns]

    def split_carefully(self, above: int) -> list[pa.ChunkedArray]:
        """Split ragged text with Python's slow parser. The file has `above` lines before it."""
        rows: list[Record] = []
        blocks = []
        short_lines = []
        n_comments = 0
        line = 0
        width = self.width
        body = self.text[self.start : self.end]
        is_strict = self.n_quotes % 2 == 1
        try:
            for record, line in dialect.records_of(body, self.delimiter, is_strict):
                is_long = any(field.strip() for field in record[width:])
                if len(record) != width and not "".join(record).strip():
                    continue
                if (is_long or len(record) < width) and re.match(r"#( |#|$)", record[0].strip()):
                    n_comments += 1
                    continue
                if is_long:
                    raise InputError(
                        f"line {above + line} has {len(record)} fields, and the header has "
                        f"{width}. Put quotes around fields that hold '{self.delimiter}', or set "
                        "--delimiter or --skip-rows."
                    )
                if len(record) < width:
                    short_lines.append(above + line)
                rows.append(record[:width] + [""] * (width - len(record)))
                if len(rows) == _ROWS_AT_ONCE:
                    blocks.append(fields.columns_of(rows, width))
                    rows = []
        except csv.Error as error:
            if "limit" in str(error):
                limits.require_field(limits.FIELD_BYTES + 1, f"after line {above + line}")
            raise InputError(f"a quote after line {above + line} is not closed.") from None
        if n_comments:
            warn(f"Lines among the rows that start with #, and were left out: {n_comments:,}.")
        if short_lines:
            warn(
                f"Lines with fewer fields than the header: {len(short_lines):,}, the first being "
                f"line {short_lines[0]}. The fields that they lack were read as missing values."
            )
        blocks.append(fields.columns_of(rows, width))
        return [
            pa.chunked_array([chunk for block in blocks for chunk in block[at].chunks], pa.string())
            for at in range(width)
        ]
