"""Read JSON Lines, or one JSON array of objects."""

import json
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd
import pyarrow as pa

from overstory.errors import InputError
from overstory.files.numbers import parse_numbers
from overstory.tables import limits


def looks_like_json(text: bytes) -> bool:
    """Comments and fences before it do not make it delimited text: `read` names their line."""
    return (
        re.match(rb'(\s*(//|#|```)[^\n]*\n)*\s*(\[\s*)?\{\s*("[^\n]*"\s*:|\})', text[:10_000])
        is not None
    )


def read(text: bytes, decimal: str | None) -> pd.DataFrame:
    """Nested objects become columns such as `size.width`, and a list becomes text."""
    columns: dict[str, list[Any]] = {}
    n_rows = 0
    for record in _objects(text):
        for name, value in dict(_flattened(record)).items():
            column = columns.setdefault(name, [])
            column += [None] * (n_rows - len(column)) + [value]
        n_rows += 1
        limits.require_shape(n_rows, len(columns))
        limits.require_unpacked(8 * n_rows * len(columns))
    if not columns:
        raise InputError("it is empty.")
    typed = {
        name: _typed(name, column + [None] * (n_rows - len(column)), decimal)
        for name, column in columns.items()
    }
    return pd.DataFrame(typed)


def _objects(text: bytes) -> Iterator[dict[str, Any]]:
    whole = text.lstrip().startswith(b"[")
    for number, line in enumerate([text] if whole else text.splitlines(), 1):
        try:
            parsed = json.loads(line) if line.strip() else None
        except (ValueError, RecursionError) as error:
            where = getattr(error, "lineno", 1) if whole else number
            raise InputError(f"line {where} is not valid JSON. Give one object a line.") from None
        for record in [] if parsed is None else parsed if whole else [parsed]:
            if not isinstance(record, dict):
                raise InputError(f"line {number} holds JSON that is not an object of fields.")
            yield record


def _flattened(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in record.items():
        if isinstance(value, dict) and prefix.count(".") < 20:
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            name = (prefix + name).encode(errors="replace").decode()
            yield name, json.dumps(value) if isinstance(value, list | dict) else value


def _typed(name: str, values: list[Any], decimal: str | None) -> pd.Series:
    """Text goes the way of a CSV's fields, since JSON often has numbers in quotes."""
    kinds = set(map(type, values))
    if kinds <= {float, type(None)} or kinds == {bool}:
        return pd.Series(values, dtype=bool if kinds == {bool} else float)
    fields = [b"" if one is None else str(one).strip().encode(errors="replace") for one in values]
    limits.require_field(max(map(len, fields)), f"of '{name}'")
    return parse_numbers(pa.table([pa.array(fields, pa.string())], [name]), ",", decimal)[name]
