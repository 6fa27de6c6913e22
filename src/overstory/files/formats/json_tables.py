"""Read JSON Lines, and the layouts in which one JSON value holds a table."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from overstory.errors import InputError, listing, warn
from overstory.files.options import TEXT_OPTIONS, Options, Saved
from overstory.files.parsing import parse_fields
from overstory.files.source import Source
from overstory.files.text.records import Profile
from overstory.runtime.progress import notice
from overstory.tables import limits
from overstory.tables.names import distinct_names

_START = re.compile(rb'(\s*(//|#)[^\n]*\n)*+\s*((\[\s*)?\{\s*("[^\n]*"\s*:|\})|\[\s*\[)')
_LINES = re.compile(rb"\s*\{[^\r\n]*\},?[ \t]*[\r\n]\s*\{")
_MOST_NESTING = 20
_ROWS_JUDGED = 100
#: A float holds every integer below this exactly.
_EXACT_BELOW = 2**53


def is_json(source: Source) -> bool:
    """Recognise JSON, after any lines of comment, unless the user has given a delimiter."""
    if source.options.delimiter is not None:
        return False
    below = _without_lines(source.text, source.options.skip_rows or 0)
    return any(_START.match(text[:10_000]) for text in (source.text, below))


def read(source: Source) -> Saved:
    return parse_fields(_read_fields(source.text, source.options), None, source.options)


def _without_lines(text: bytes, n_lines: int) -> bytes:
    """Make the first lines blank, so that errors still give the right line numbers."""
    if not n_lines:
        return text
    n_lines = min(n_lines, len(text))
    return b"\n" * n_lines + b"".join(text.split(b"\n", n_lines)[n_lines:])


def _without_comments(text: bytes) -> bytes:
    return re.sub(
        rb"\A(\s*(//|#)[^\r\n]*)+", lambda comments: b"\n" * comments[0].count(b"\n"), text
    )


def _read_fields(text: bytes, options: Options) -> pa.Table:
    """Nested objects become columns such as `size.width`, and a list of words becomes text.

    Text is later parsed as a CSV's fields are, since JSON often has numbers in quotes.
    """
    usable = set(TEXT_OPTIONS) - {"header"}
    # Lines can be skipped above the JSON or among JSON Lines, but not inside one value.
    if not _START.match(text[:10_000]) or _LINES.match(_without_comments(text)):
        text = _without_lines(text, options.skip_rows or 0)
        if not text or text.isspace():
            raise InputError("it has no lines below those that --skip-rows skips.")
    elif options.skip_rows:
        usable.remove("skip_rows")
    text = _without_comments(text)
    if _LINES.match(text):
        table = _read_quickly(text) or _of_records(list(_lines(text)))
    elif _is_grid(value := _parsed(text, 0)):
        table = _of_grid(value, options.header)
        usable.add("header")
    else:
        table = _of_value(value)
    options.report_unused(usable)
    if not table.num_columns or not table.num_rows:
        raise InputError("it is empty.")
    limits.require_shape(table.num_rows, table.num_columns)
    return table


def _parsed(text: bytes, lines_above: int) -> Any:
    with suppress(ValueError, RecursionError):
        return json.loads(text)
    try:  # again, without trailing commas
        return json.loads(re.sub(rb'("(?:[^"\\]|\\.)*+")|,(?=\s*(?:[]}]|\Z))', rb"\1", text))
    except (ValueError, RecursionError) as error:
        line = lines_above + getattr(error, "lineno", 1)
        raise InputError(f"line {line} is not valid JSON. Give one object a line.") from None


def _lines(text: bytes) -> Iterator[dict[str, Any]]:
    for above, line in enumerate(text.splitlines()):
        if not line.strip():
            continue
        record = _parsed(line, above)
        if not isinstance(record, dict):
            raise InputError(f"line {above + 1} holds JSON that is not an object of fields.")
        yield record


def _read_quickly(text: bytes) -> pa.Table | None:
    """Read JSON Lines with Arrow, or return None if they need Python's slower parser."""
    from pyarrow import json as arrow_json

    def read_lines(lines: bytes, schema: pa.Schema | None) -> pa.Table:
        return arrow_json.read_json(
            pa.BufferReader(lines),
            arrow_json.ReadOptions(block_size=1 << 22),
            arrow_json.ParseOptions(explicit_schema=schema),
        )

    head_end = text.find(b"\n", 1 << 16) + 1
    try:
        head = read_lines(text[:head_end] if head_end else text, None).schema
        # Lines that share few keys would make a table far larger than the file.
        if head.names and len(head) * text.count(b"\n") > 4 * len(text) + 1_000_000:
            return None
        # Arrow would take some text for times, and drop their zones.
        times = [(field.name, pa.string()) for field in head if pa.types.is_timestamp(field.type)]
        table = read_lines(text, pa.schema(times))
        later_names = [name for name in table.column_names if name not in head.names]
        table = table.select([*head.names, *later_names])
    except (pa.ArrowException, UnicodeError):
        return None
    for _ in range(_MOST_NESTING):
        table = table.flatten()
    columns = []
    for column in table.columns:
        if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
            if _may_be_rounded(column):
                return None
        elif pa.types.is_string(column.type):
            column = pc.utf8_trim_whitespace(column).fill_null("")
        else:
            column = _as_column(column.to_pylist())
        columns.append(column)
    return pa.table(columns, distinct_names(table.column_names))


def _may_be_rounded(column: pa.ChunkedArray) -> bool:
    """Tell whether a column is, or would become, floats too large to hold integers exactly."""
    largest = pc.max(pc.abs(column)).as_py()
    becomes_float = column.null_count > 0 or not pa.types.is_integer(column.type)
    return largest is not None and largest >= _EXACT_BELOW and becomes_float


def _of_value(value: Any) -> pa.Table:
    """Tell pandas' layouts apart: records, values, split, table, columns and index."""
    if isinstance(value, list):
        return _of_array(value)
    if _is_split_layout(value):
        names = distinct_names(map(str, value["columns"]))
        records = [dict(zip(names, row, strict=True)) for row in value["data"]]
        return _with_index(_of_records(records), value.get("index"))
    lists = {name: member for name, member in value.items() if isinstance(member, list) and member}
    tables = [name for name, rows in lists.items() if all(isinstance(row, dict) for row in rows)]
    if tables:
        longest = max(tables, key=lambda name: len(lists[name]))
        if len(tables) > 1:
            warn(
                f"The JSON holds several tables: {listing(tables)}. The longest, '{longest}', was "
                "read."
            )
        return _of_records(lists[longest])
    has_list_per_column = len(lists) == len(value) > 0 and len(set(map(len, lists.values()))) == 1
    if has_list_per_column:
        rows = zip(*lists.values(), strict=True)
        return _of_records([dict(zip(lists, row, strict=True)) for row in rows])
    objects = [member for member in value.values() if isinstance(member, dict)]
    if len(objects) == 1 and any(isinstance(member, list | dict) for member in objects[0].values()):
        return _of_value(objects[0])  # the outer object only wraps the table
    if len(objects) == len(value) > 0:
        return _of_objects(value)
    return _of_records([value])


def _of_array(rows: list[Any]) -> pa.Table:
    if not all(isinstance(row, dict) for row in rows):
        raise InputError("its JSON array holds things that are not objects of fields.")
    return _of_records(rows)


def _is_grid(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(row, list) for row in value)


def _of_grid(rows: list[list[Any]], header: bool | None) -> pa.Table:
    """Read an array of arrays, whose first is taken for names if it has words above numbers."""
    if header is None and len(rows) > 1 and all(isinstance(field, str) for field in rows[0]):
        below = [list(map(_as_text, row)) for row in rows[1 : _ROWS_JUDGED + 1]]
        header = Profile.of(below).n_words(rows[0]) > 0
        if header:
            notice("The JSON's first array was taken for the names. If it is a row: --no-header.")
    given = list(map(_as_text, rows[0])) if header else []
    given += [""] * (max(map(len, rows)) - len(given))
    names = distinct_names(name or f"column_{at + 1}" for at, name in enumerate(given))
    return _of_records([dict(zip(names, row, strict=False)) for row in rows[bool(header) :]])


def _is_split_layout(value: dict[str, Any]) -> bool:
    """Tell whether an object has names under "columns", and rows that fit them under "data"."""
    names = value.get("columns")
    rows = value.get("data")
    if not (isinstance(names, list) and isinstance(rows, list)):
        return False
    return all(isinstance(row, list) and len(row) == len(names) for row in rows)


def _of_objects(outer: dict[str, dict[str, Any]]) -> pa.Table:
    """Read an object of objects, whose outer keys may name either the rows or the columns."""
    inner_keys = dict.fromkeys(key for inner in outer.values() for key in inner)
    transposed = {
        key: {name: inner.get(key) for name, inner in outer.items()} for key in inner_keys
    }
    rows = max((transposed, outer), key=lambda layout: (_signs_of_rows(layout), len(layout)))
    if _signs_of_rows(transposed) == _signs_of_rows(outer):
        warn(
            "The JSON's keys may be of rows or of columns. The more numerous were taken for rows; "
            "if that is wrong, pass --transpose."
        )
    return _with_index(_of_records(list(rows.values())), list(rows))


def _signs_of_rows(objects: dict[str, dict[str, Any]]) -> tuple[bool, bool]:
    """Tell whether any object mixes text with other values, and whether all keys are numbers."""
    mixes_types = any(
        len({isinstance(value, str) for value in members.values() if value is not None}) > 1
        for members in objects.values()
    )
    return mixes_types, all(map(str.isdigit, objects))


def _with_index(table: pa.Table, index: Any) -> pa.Table:
    """Add the rows' labels as a first column, unless they only number the rows."""
    if not isinstance(index, list) or len(index) != len(table):
        return table
    if all(str(label).isdigit() for label in index):
        return table
    names = distinct_names(["Unnamed: 0", *table.column_names])
    return pa.table([_as_column(index), *table.columns], names)


def _of_records(records: list[dict[str, Any]]) -> pa.Table:
    flat = [
        dict(_flattened(record)) if dict in map(type, record.values()) else record
        for record in records
    ]
    names = list(dict.fromkeys(name for record in flat for name in record))
    limits.require_shape(len(flat), len(names))
    limits.require_unpacked(16 * len(flat) * len(names))
    columns = [_as_column([record.get(name) for record in flat]) for name in names]
    valid_names = (name.encode(errors="replace").decode() for name in names)
    return pa.table(columns, distinct_names(valid_names))


def _flattened(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in record.items():
        if isinstance(value, dict) and prefix.count(".") < _MOST_NESTING:
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _as_column(values: list[Any]) -> pa.Array:
    """Return booleans or numbers where that loses nothing, and otherwise text."""
    types = set(map(type, values))
    if types == {bool}:
        return pa.array(values)
    if types <= {float, type(None)}:
        return pa.array(values, pa.float64())
    is_numeric = types <= {int, float, type(None)}
    if is_numeric and all(value is None or abs(value) < _EXACT_BELOW for value in values):
        return pa.array(values)
    fields = [_as_text(value).strip().encode(errors="replace") for value in values]
    limits.require_field(max(map(len, fields)), "of the JSON")
    return pa.array(fields, pa.string())


def _as_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, list | dict):
        return json.dumps(value, default=str)
    return str(value)
