"""Split delimited text into named columns of fields."""

import csv
import re
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from overstory.errors import InputError, warn
from overstory.files.options import Options
from overstory.files.text import dialect, fields, footing
from overstory.files.text.heading import Heading, find_heading
from overstory.files.text.records import Profile, Record, Sample
from overstory.files.values.marks import NA_VALUES
from overstory.runtime.progress import notice
from overstory.tables import limits

_ROWS_AT_ONCE = 20_000
#: With more columns, looking at each one's fields would take far longer than reading them.
_WIDE = 200
_PLAIN = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d+)?([eE][+-]?\d+)?")
_LINE = rb"[^\r\n]*(?:\r\n|\r|\n)"


def read_fields(text: bytes, options: Options) -> tuple[pa.Table, str]:
    """Return the fields under the header of UTF-8 text, and the delimiter.

    They are trimmed text, but for columns of plain decimals, which come as numbers.
    """
    text, found, above = _table_text(text, options)
    text, delimiter = _one_character(text, found)
    head = dialect.head_of(text)
    sample = dialect.sample_of(head, delimiter)
    if not sample and head.strip(b' \r\n\t"' + delimiter.encode()):
        limits.require_field(len(head), "of the header")
    if (end := _end_of_table(text, delimiter, sample)) < len(head):
        sample = dialect.sample_of(text[:end], delimiter)
    heading = find_heading(sample, options.header, options.skip_rows is not None)
    limits.require_shape(text.count(b"\n") if len(text) > limits.ROWS else 0, len(heading.names))
    start = sum(map(len, head.splitlines(keepends=True)[: heading.lines]))
    body = _Body(text, start, end, delimiter, len(heading.names))
    columns = body.split_quickly(_plain_columns(heading, body, options))
    if body.n_quotes and (columns is None or len(columns[0]) < body.n_lines):
        columns = body.with_stray_quotes(heading.rows) or columns
    if columns is None:
        columns = body.split_carefully(above + heading.lines)
    elif body.width == 1 and (n_blank := body.n_lines - len(columns[0])) > 0 and not body.n_quotes:
        warn(f"Empty lines, which were left out: {n_blank:,}. Write NA for a missing value.")
    return fields.tidy(heading.names, columns), found


def _table_text(text: bytes, options: Options) -> tuple[bytes, str, int]:
    """Return the text less what is skipped at its start, its delimiter, and the lines skipped."""
    delimiter, above = options.delimiter, options.skip_rows or 0
    if above:
        if above > len(text) or not (skipped := re.match(b"(?:%s){%d}" % (_LINE, above), text)):
            raise InputError(f"it has no more than the {above:,} lines that --skip-rows skips.")
        text = text[skipped.end() :]
    if hint := re.match(rb'"?sep=([ -~\t])"?[\r\n]', text):  # Excel's way to declare the delimiter
        delimiter, text = delimiter or hint[1].decode(), text[hint.end() - 1 :]
    comments, text = dialect.split_comments(dialect.with_usual_quotes(text))
    head = dialect.head_of(text)
    limits.require_shape(0, max(map(re.split(rb"[\r\n]", head, maxsplit=1)[0].count, b"\t;|,")))
    delimiter = dialect.find_delimiter(head) if delimiter is None else dialect.checked(delimiter)
    if comments and (sample := dialect.sample_of(head, delimiter)):
        kept = dialect.commented_lines(comments, sample, delimiter)
        if n_comments := len(comments.splitlines()) - len(kept.splitlines()):
            notice(f"Lines of comment, which were skipped: {n_comments:,}.")
        text, above = kept + text, above + n_comments
    return text, delimiter, above


def _one_character(text: bytes, delimiter: str) -> tuple[bytes, str]:
    if delimiter != dialect.SPACES:
        return text, delimiter
    # With as many single spaces on each line, two in a row stand around a missing value.
    lines = dialect.head_of(text).splitlines()[:200]
    counts, widths = (
        {count(line) for line in lines}
        for count in (lambda one: one.count(b" "), lambda one: len(one.split()))
    )
    if len(counts) == 1 < len(widths) and b'"' not in text and b"\t" not in text:
        return text.replace(b" ", b"\t"), "\t"
    return dialect.with_tabs(text), "\t"


def _end_of_table(text: bytes, delimiter: str, sample: Sample) -> int:
    lines = text[-(1 << 15) :].splitlines(keepends=True)[len(text) > 1 << 15 :]
    last: list[Record] = []
    for line in reversed(lines[-footing.LINES_JUDGED :]):
        if line.count(b'"') % 2:  # part of a longer record
            break
        last.insert(0, next((one for one, _ in dialect.sample_of(line, delimiter)), []))
    count = footing.count_footer(last, sample)
    return len(text) - sum(map(len, lines[len(lines) - count :]))


def _plain_columns(heading: Heading, body: "_Body", options: Options) -> dict[int, bool]:
    """Return the columns that may be read as numbers at once, and whether each shows a point.

    As text, long decimals would take three times the memory.
    """
    if options.decimal == ",":
        return {}
    is_wide, text = body.width > _WIDE, options.levels
    rows = [row for row in heading.rows[: 3 if is_wide else 100] if len(row) >= body.width]
    plain, proven = {}, set()
    for at, (name, own) in enumerate(zip(heading.names, zip(*rows, strict=False), strict=False)):
        present = [field for field in own if field not in NA_VALUES]
        if name not in text and all(map(_PLAIN.fullmatch, present)):
            lengths = {len(field.partition(".")[2]) for field in present}
            plain[at] = any(lengths)
            # Three digits may follow a thousands separator, and 1.1 beside 1.10 may be a code.
            if lengths - {0, 3} and (
                is_wide or max(lengths) > 2 or 2 * len(set(present)) > len(present) > 40
            ):
                proven.add(at)
    unmarked = body.delimiter == "," or proven or not any(body.count(mark) for mark in (b".", b","))
    return plain if is_wide and unmarked else dict.fromkeys(proven, True)


class _Body:
    """The text of a table's rows, which is not copied unless it needs a closer look."""

    def __init__(self, text: bytes, start: int, end: int, delimiter: str, width: int) -> None:
        self.text, self.start, self.end = text, start, max(start, end)
        self.delimiter, self.width, self.n_quotes = delimiter, width, self.count(b'"')

    def count(self, mark: bytes) -> int:
        return self.text.count(mark, self.start, self.end)

    @property
    def n_lines(self) -> int:
        """The lines up to the last that holds anything."""
        trailing = len(tail := self.text[max(self.start, self.end - 1000) : self.end]) - len(
            tail.rstrip()
        )
        ends = (self.text.count(end, self.start, self.end - trailing) for end in (b"\n", b"\r"))
        return 1 + max(ends)

    def _read(
        self, numeric: Sequence[int] = (), quoted: bool = True
    ) -> list[pa.ChunkedArray] | None:
        types = {str(at): pa.string() for at in range(self.width)} | {
            str(at): pa.float64() for at in numeric
        }
        try:
            return arrow_csv.read_csv(
                pa.BufferReader(pa.py_buffer(self.text)[self.start : self.end]),
                arrow_csv.ReadOptions(
                    column_names=list(types), block_size=1 << (26 if self.width > _WIDE else 22)
                ),
                arrow_csv.ParseOptions(
                    delimiter=self.delimiter,
                    quote_char=quoted and '"',
                    newlines_in_values=quoted and self.n_quotes > 0,
                ),
                arrow_csv.ConvertOptions(column_types=types, null_values=sorted(NA_VALUES)),
            ).columns
        except pa.ArrowInvalid:
            return None

    def split_quickly(self, plain: dict[int, bool]) -> list[pa.ChunkedArray] | None:
        """Return the columns of well-formed text, or None if it needs a closer look."""
        if self.n_quotes % 2 or (self.n_quotes and self.count(f'{self.delimiter} "'.encode())):
            return None
        columns = self._read(list(plain)) if plain else None
        # Among numbers, a line of NA looks like a blank one.
        if columns is None or fields.blank_rows(columns) is not None:
            return self._read()
        for at in (at for at, has_point in plain.items() if not has_point):
            try:
                columns[at] = (
                    columns[at] if columns[at].null_count else columns[at].cast(pa.int64())
                )
            except pa.ArrowInvalid:  # it has fractions after all
                continue
        return columns

    def with_stray_quotes(self, rows: list[Record]) -> list[pa.ChunkedArray] | None:
        """Return the columns if every line is a whole row once its quotes are taken for text."""
        lone = re.compile(b'(?m)(^|%s)"(?=%s|\r|$)' % ((re.escape(self.delimiter).encode(),) * 2))
        is_likely = (
            self.delimiter in "\t|" or self.n_quotes % 2 == 0 or lone.search(self.text, self.start)
        )
        if self.width < 2 or not is_likely or (columns := self._read(quoted=False)) is None:
            return None
        records = list(
            map(list, zip(*(one[:1000].to_pylist() for one in columns[:_WIDE]), strict=True))
        )
        measured = Profile.of(rows).measured
        if any(
            '"' in record[at] and record[at] != '"' and record[at].count('"') % 2
            for record in records
            for at in measured
        ):
            return None
        if not any(
            pc.any(pc.match_substring_regex(one, '^"([^"]|"")*$')).as_py() for one in columns
        ):
            return None
        warn(
            "Some quotes, such as ditto marks, are not closed on their line. They were read as "
            "text."
        )
        return [pc.replace_substring_regex(one, '^"(.*)"$', r"\1") for one in columns]

    def split_carefully(self, above: int) -> list[pa.ChunkedArray]:
        rows: list[Record] = []
        blocks, short, n_comments, line, width = [], [], 0, 0, self.width
        body = self.text[self.start : self.end]
        try:
            for record, line in dialect.records_of(body, self.delimiter, self.n_quotes % 2 == 1):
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
                    short.append(above + line)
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
