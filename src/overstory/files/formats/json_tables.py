"""Read JSON Lines, and the layouts in which one JSON value holds a table."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from overstory.errors import InputError, listing, warn
from overstory.tables import limits
from overstory.tables.names import distinct_names

_DEEPEST = 20
_EXACT = 2**53


def looks_like_json(text: bytes) -> bool:
    """Comments before it do not make it delimited text."""
    start = rb'(\s*(//|#)[^\n]*\n)*+\s*((\[\s*)?\{\s*("[^\n]*"\s*:|\})|\[\s*\[)'
    return re.match(start, text[:10_000]) is not None


def read_fields(text: bytes) -> pa.Table:
    """Nested objects become columns such as `size.width`, and a list of words becomes text.

    Text goes the way of a CSV's fields, since JSON often has numbers in quotes.
    """
    text = re.sub(
        rb"\A(\s*(//|#)[^\r\n]*)+", lambda comments: b"\n" * comments[0].count(b"\n"), text
    )
    if re.match(rb"\s*\{[^\r\n]*\},?[ \t]*[\r\n]\s*\{", text):
        table = _read_quickly(text) or _of_records(list(_lines(text)))
    else:
        table = _of_value(_parsed(text, 0))
    if not table.num_columns or not table.num_rows:
        raise InputError("it is empty.")
    limits.require_shape(table.num_rows, table.num_columns)
    return table


def _parsed(text: bytes, lines_above: int) -> Any:
    with suppress(ValueError, RecursionError):
        return json.loads(text)
    try:  # once more, without any comma that comes last
        return json.loads(re.sub(rb'("(?:[^"\\]|\\.)*+")|,(?=\s*(?:[]}]|\Z))', rb"\1", text))
    except (ValueError, RecursionError) as error:
        line = lines_above + getattr(error, "lineno", 1)
        raise InputError(f"line {line} is not valid JSON. Give one object a line.") from None


def _lines(text: bytes) -> Iterator[dict[str, Any]]:
    for above, line in enumerate(text.splitlines()):
        if line.strip() and not isinstance(record := _parsed(line, above), dict):
            raise InputError(f"line {above + 1} holds JSON that is not an object of fields.")
        if line.strip():
            yield record


def _read_quickly(text: bytes) -> pa.Table | None:
    """Return JSON Lines whose fields keep their types, or None if they need a closer look."""
    from pyarrow import json as arrow_json

    def read(some: bytes, schema: pa.Schema | None) -> pa.Table:
        return arrow_json.read_json(
            pa.BufferReader(some),
            arrow_json.ReadOptions(block_size=1 << 22),
            arrow_json.ParseOptions(explicit_schema=schema),
        )

    try:
        # Left to itself, it would take text for times, and drop their zones.
        head = read(text[: text.find(b"\n", 1 << 16) + 1 or None], None).schema
        if head.names and len(head) * text.count(b"\n") > 4 * len(text) + 1_000_000:
            return None
        table = read(
            text,
            pa.schema([(one.name, pa.string()) for one in head if pa.types.is_timestamp(one.type)]),
        )
        table = table.select(
            [*head.names, *(one for one in table.column_names if one not in head.names)]
        )
    except (pa.ArrowException, UnicodeError):
        return None
    for _ in range(_DEEPEST):
        table = table.flatten()
    columns = []
    for column in table.columns:
        is_number = pa.types.is_integer(column.type) or pa.types.is_floating(column.type)
        largest = pc.max(pc.abs(column)).as_py() if is_number else 0
        if (
            largest is not None
            and largest >= _EXACT
            and (column.null_count or not pa.types.is_integer(column.type))
        ):
            return None
        if pa.types.is_string(column.type):
            column = pc.utf8_trim_whitespace(column).fill_null("")
        elif not is_number:
            column = _typed(column.to_pylist())
        columns.append(column)
    return pa.table(columns, distinct_names(table.column_names))


def _of_value(value: Any) -> pa.Table:
    """Tell pandas' layouts apart: records, values, split, table, columns and index."""
    if isinstance(value, list):
        if all(isinstance(one, list) for one in value):
            return _of_records(
                [{f"column_{at + 1}": field for at, field in enumerate(row)} for row in value]
            )
        if not all(isinstance(one, dict) for one in value):
            raise InputError("its JSON array holds things that are not objects of fields.")
        return _of_records(value)
    names, rows = value.get("columns"), value.get("data")
    if (
        isinstance(names, list)
        and isinstance(rows, list)
        and all(isinstance(row, list) and len(row) == len(names) for row in rows)
    ):
        names = distinct_names(map(str, names))
        return _with_index(
            _of_records([dict(zip(names, row, strict=True)) for row in rows]), value.get("index")
        )
    lists = {name: one for name, one in value.items() if isinstance(one, list) and one}
    if tables := [name for name, one in lists.items() if all(isinstance(row, dict) for row in one)]:
        longest = max(tables, key=lambda name: len(lists[name]))
        if len(tables) > 1:
            warn(
                f"The JSON holds several tables: {listing(tables)}. The longest, '{longest}', was "
                "read."
            )
        return _of_records(lists[longest])
    if len(lists) == len(value) > 0 and len(set(map(len, lists.values()))) == 1:
        return _of_records(
            [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
        )
    inner = [one for one in value.values() if isinstance(one, dict)]
    if len(inner) == 1 and any(isinstance(one, list | dict) for one in inner[0].values()):
        return _of_value(inner[0])
    return _of_objects(value) if len(inner) == len(value) > 0 else _of_records([value])


def _of_objects(outer: dict[str, dict[str, Any]]) -> pa.Table:
    inner = list(dict.fromkeys(key for one in outer.values() for key in one))
    turned = {key: {name: one.get(key) for name, one in outer.items()} for key in inner}

    def evidence(rows: dict[str, dict[str, Any]]) -> tuple[bool, bool]:
        """Rows are numbered, and unlike a column, hold both text and numbers."""
        kinds = (
            {isinstance(one, str) for one in row.values() if one is not None}
            for row in rows.values()
        )
        return any(len(own) > 1 for own in kinds), all(map(str.isdigit, rows))

    rows = max((turned, outer), key=lambda one: (evidence(one), len(one)))
    if evidence(turned) == evidence(outer):
        warn(
            "The JSON's keys may be of rows or of columns. The more numerous were taken for rows; "
            "if that is wrong, pass --transpose."
        )
    return _with_index(_of_records(list(rows.values())), list(rows))


def _with_index(table: pa.Table, index: Any) -> pa.Table:
    if (
        not isinstance(index, list)
        or len(index) != len(table)
        or all(str(one).isdigit() for one in index)
    ):
        return table
    return pa.table(
        [_typed(index), *table.columns], distinct_names(["Unnamed: 0", *table.column_names])
    )


def _of_records(records: list[dict[str, Any]]) -> pa.Table:
    flat = [dict(_flattened(one)) if dict in map(type, one.values()) else one for one in records]
    names = list(dict.fromkeys(name for record in flat for name in record))
    limits.require_shape(len(flat), len(names))
    limits.require_unpacked(16 * len(flat) * len(names))
    columns = [_typed([record.get(name) for record in flat]) for name in names]
    return pa.table(
        columns, distinct_names(name.encode(errors="replace").decode() for name in names)
    )


def _flattened(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in record.items():
        if isinstance(value, dict) and prefix.count(".") < _DEEPEST:
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _typed(values: list[Any]) -> pa.Array:
    kinds = set(map(type, values))
    if kinds == {bool}:
        return pa.array(values)
    if kinds <= {float, type(None)}:
        return pa.array(values, pa.float64())
    if kinds <= {int, float, type(None)} and all(
        one is None or abs(one) < _EXACT for one in values
    ):
        return pa.array(values)
    words = (
        ""
        if one is None
        else json.dumps(one, default=str)
        if isinstance(one, list | dict)
        else str(one)
        for one in values
    )
    fields = [one.strip().encode(errors="replace") for one in words]
    limits.require_field(max(map(len, fields)), "of the JSON")
    return pa.array(fields, pa.string())
