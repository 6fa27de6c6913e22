"""Split delimited text into named columns of cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from overstory.errors import InputError, warn

_DELIMITERS = "\t;|,"
_RECORDS_SAMPLED = 100
_TOTAL = re.compile(r"(grand )?totals?:?", re.IGNORECASE)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_cells(content: bytes, encoding: str | None, delimiter: str | None) -> tuple[pa.Table, str]:
    """Return the trimmed text of every cell under the header, and the delimiter."""
    text = _decode(content, encoding).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError("it is not text. Give a CSV, gzipped CSV or Parquet file.")
    if hint := re.match(r'"?sep=(.)"?[\r\n]', text):  # Excel's way to declare the delimiter
        delimiter, text = delimiter or hint[1], text[hint.end() - 1 :]
    if delimiter is None:
        delimiter = max(_DELIMITERS, key=lambda mark: _regularity(_sample(text, mark)))
    delimiter = "\t" if delimiter == r"\t" else delimiter
    if len(delimiter) != 1 or not delimiter.isascii():
        raise InputError(f"the delimiter must be one ASCII character, not '{delimiter}'.")

    header, header_end = _header(_sample(text, delimiter))
    lines = io.StringIO(text, newline="")
    for _ in range(header_end):
        lines.readline()
    body = lines.read()
    columns = _split_quickly(body, delimiter, len(header))
    if columns is None:
        columns = _split_carefully(body, delimiter, len(header), header_end)
    return _tidy(header, columns), delimiter


def distinct_names(names: Iterable[str]) -> list[str]:
    """Return the names, with each repeat numbered so that it collides with nothing."""
    names = list(names)
    taken, seen, result = set(names), set(), []
    for name in names:
        candidate, copy = name, 1
        while name in seen and candidate in taken:
            copy += 1
            candidate = f"{name} ({copy})"
        seen.add(name)
        taken.add(candidate)
        result.append(candidate)
    return result


def _decode(content: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    head = content[:200]
    if marked is None and head.count(0) > len(head) / 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    declared = encoding or marked
    try:
        return content.decode(declared or "utf-8")
    except LookupError:
        raise InputError(f"there is no encoding called '{encoding}'.") from None
    except UnicodeDecodeError:
        if declared:
            raise InputError(f"it is not {declared} text. Set --encoding.") from None
    if b"\0" in content:
        raise InputError("it is not text. Give a CSV, gzipped CSV or Parquet file.")
    guess = _guess_encoding(content)
    warn(f"The file is not valid UTF-8. It was read as {guess}; if that is wrong, set --encoding.")
    return content.decode(guess, errors="replace")


def _guess_encoding(content: bytes) -> str:
    from charset_normalizer import from_bytes

    patched = content.decode(errors="replace")
    if 2 * patched.count("\ufffd") < len(re.findall(r"[^\0-\x7f]", patched)):
        return "utf-8"  # with a few stray bytes
    # Accents that stand alone among ASCII letters mark Western European text, which is both the
    # commonest legacy form and the one that statistics on a few words get wrong.
    runs = re.findall(rb"[\x80-\xff]+", content)
    if sum(map(len, runs)) < 1.5 * len(runs) and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", content):
        return "cp1252"
    best = from_bytes(content).best()
    if best is None:
        raise InputError("its text encoding is not clear. Set --encoding, or save it as UTF-8.")
    return best.encoding


def _records(text: str, delimiter: str, strict: bool = False) -> Iterable[tuple[list[str], int]]:
    """Yield each record that holds anything, with the number of the line on which it ends."""
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    for record in reader:
        if any(cell.strip() for cell in record):
            yield record, reader.line_num


def _sample(text: str, delimiter: str) -> list[tuple[list[str], int]]:
    head = text[: max(1 << 20, 4 * text.find("\n"))]
    sample: list[tuple[list[str], int]] = []
    try:
        for record in islice(_records(head, delimiter), _RECORDS_SAMPLED):
            sample.append(record)
    except csv.Error:  # a cell too long for the csv module, as the wrong delimiter makes
        pass
    return sample


def _usual_width(sample: list[tuple[list[str], int]]) -> int:
    counts = Counter(len(record) for record, _ in sample)
    return max(counts, key=lambda width: (counts[width], width), default=0)


def _regularity(sample: list[tuple[list[str], int]]) -> float:
    """Return the share of records that have the usual number of cells, if that is several."""
    width = _usual_width(sample)
    return sum(len(record) == width for record, _ in sample) / len(sample) if width > 1 else 0


def _header(sample: list[tuple[list[str], int]]) -> tuple[list[str], int]:
    """Return the first record that fills most of the table's width. Titles above it do not."""
    if not sample:
        raise InputError("it is empty.")
    width = _usual_width(sample)
    filled = [sum(bool(cell.strip()) for cell in record) for record, _ in sample]
    for (record, line), count in zip(sample, filled, strict=True):
        unnamed_index = not record[0].strip() and count == max(filled) - 1
        if len(record) >= width - 1 and (count > max(filled) / 2 or unnamed_index):
            if len(record) == width - 1 and any(len(r) == width and r[-1] for r, _ in sample):
                if len(record) == 1 and max(filled) > 1 and len(sample) > 2:
                    continue
                record = ["", *record]  # R leaves the column of row names out of the header
            return [cell.strip() for cell in record], line
    raise InputError("no line looks like a header. Give it a first line of column names.")


def _split_quickly(body: str, delimiter: str, width: int) -> list[pa.ChunkedArray] | None:
    """Return the columns of well-formed text, or None if it needs a closer look."""
    if f'{delimiter} "' in body or body.count('"') % 2:
        return None
    names = [str(position) for position in range(width)]
    try:
        return arrow_csv.read_csv(
            pa.BufferReader(body.encode()),
            arrow_csv.ReadOptions(column_names=names, block_size=1 << 26),
            arrow_csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        ).columns
    except pa.ArrowInvalid:
        return None


def _split_carefully(body: str, delimiter: str, width: int, above: int) -> list[pa.ChunkedArray]:
    rows, short, line = [], [], 0
    try:
        for record, line in _records(body, delimiter, strict=body.count('"') % 2 == 1):
            if any(cell.strip() for cell in record[width:]):
                raise InputError(
                    f"line {above + line} has {len(record)} cells, and the header has {width}. "
                    f"Put quotes around cells that hold '{delimiter}', or set --delimiter."
                )
            if len(record) < width:
                short.append(above + line)
            rows.append(record[:width] + [""] * (width - len(record)))
    except csv.Error:
        raise InputError(f"a quote after line {above + line} is not closed.") from None
    if short:
        warn(
            f"Lines with fewer cells than the header: {len(short):,}, the first being line "
            f"{short[0]}. The cells that they lack were read as gaps."
        )
    return [pa.chunked_array([[row[at] for row in rows]], pa.string()) for at in range(width)]


def _tidy(header: list[str], columns: list[pa.ChunkedArray]) -> pa.Table:
    """Trim the cells, and drop blank rows, a line of totals and trailing separators."""
    columns = [pc.utf8_trim_whitespace(column) for column in columns]
    kept = [
        (name or f"Unnamed: {position}", column)
        for position, (name, column) in enumerate(zip(header, columns, strict=True))
        if name or pc.any(pc.not_equal(column, "")).as_py()
    ]
    table = pa.table([column for _, column in kept], distinct_names(name for name, _ in kept))
    blank = pc.equal(table.column(0), "")
    for column in table.columns[1:]:
        if not pc.any(blank).as_py():
            break
        blank = pc.and_(blank, pc.equal(column, ""))
    if pc.any(blank).as_py():
        table = table.filter(pc.invert(blank))
    first = table.column(0)
    if (
        len(first) > 1
        and _TOTAL.fullmatch(first[-1].as_py())
        and pc.index(first, first[-1]).as_py() == len(first) - 1
    ):
        warn(f"The last line starts with '{first[-1]}', and was left out as a line of totals.")
        table = table[:-1]
    if table.num_rows == 0:
        raise InputError("it has a header and no rows.")
    return table
