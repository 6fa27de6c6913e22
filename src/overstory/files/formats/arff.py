"""Read Weka's ARFF files, giving each column the type that its attribute declares."""

import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from overstory.errors import InputError, listing, warn
from overstory.files.formats import arff_syntax, java_dates
from overstory.files.formats.arff_syntax import MISSING, Attribute, unquoted
from overstory.files.options import Saved
from overstory.files.source import Source
from overstory.support.arrays import Array
from overstory.tables import limits
from overstory.tables.names import distinct_names

_START = re.compile(rb"(?i)(\s*%[^\r\n]*)*+\s*@relation\s")
#: With more fields than this, the numbers of sparse rows are kept in sparse columns.
_MOST_DENSE_FIELDS = 20_000_000
_WEIGHT = "instance_weight"


def is_arff(source: Source) -> bool:
    return _START.match(source.text) is not None


def read(source: Source) -> Saved:
    attributes, rows = arff_syntax.split(source.text)
    limits.require_shape(rows.count, len(attributes))
    n_fields = rows.count * len(attributes)
    is_sparse = n_fields > max(_MOST_DENSE_FIELDS, 4 * sum(map(len, rows.fields)))
    limits.require_unpacked(n_fields * (0.1 if is_sparse else 8))
    names = distinct_names([*(attribute.name for attribute in attributes), _WEIGHT])
    columns: dict[str, Any] = {}
    for at, (attribute, fields) in enumerate(zip(attributes, rows.fields, strict=True)):
        given = slice(None) if rows.positions is None else np.array(rows.positions[at], np.intp)
        if attribute.kind == "numeric":
            numbers = np.zeros(rows.count)
            numbers[given] = _numbers(attribute.name, fields)
            columns[names[at]] = (
                pd.arrays.SparseArray(numbers, fill_value=0.0) if is_sparse else numbers
            )
        else:
            columns[names[at]] = _coded_column(attribute, fields, given, rows.count)
    nested = [
        names[at] for at, attribute in enumerate(attributes) if attribute.kind == "relational"
    ]
    if nested:
        warn(
            f"Relational attributes hold a table in each row, and were kept as text: "
            f"{listing(nested)}. To map their values, flatten them first."
        )
    if set(rows.weights.values()) <= {1}:
        return Saved(pd.DataFrame(columns), annotations=tuple(nested))
    weight = names[-1]
    columns[weight] = [rows.weights.get(row, 1.0) for row in range(rows.count)]
    warn(
        f"The rows have weights, which became the column '{weight}'. To use them, pass --weight "
        f"'{weight}'; in Python, take the column out and give it as sample_weight."
    )
    return Saved(pd.DataFrame(columns), annotations=(*nested, weight))


def _numbers(name: str, fields: pa.Array) -> Array:
    present = pc.if_else(pc.equal(fields, MISSING), pa.scalar(None, pa.string()), fields)
    try:
        return present.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return np.array([_number(name, field) for field in fields.to_pylist()], float)


def _number(name: str, field: str) -> float:
    """Read a number that is in quotes, or has one of Java's suffixes, as in 1.5f."""
    text = unquoted(field).strip()
    if text in (MISSING, ""):
        return np.nan
    try:
        return float(re.sub(r"(?<=[\d.])[dDfF]$", "", text).replace("_", " "))
    except ValueError:
        raise InputError(
            f"attribute '{name}' is numeric, but holds '{text}'. Write ? for a missing value."
        ) from None


def _coded_column(attribute: Attribute, fields: pa.Array, given: Array | slice, n_rows: int) -> Any:
    """Return a column that is not numeric, reading each distinct field only once.

    Where a sparse row gives no field, the value is the one that Weka stores as 0: the first level,
    or the start of 1970. A string is then missing.
    """
    coded = fields.dictionary_encode()
    values = [
        None if field == MISSING else unquoted(field) for field in coded.dictionary.to_pylist()
    ]
    limits.require_field(max(map(len, filter(None, values)), default=0), f"of '{attribute.name}'")
    codes = np.full(n_rows, len(values))
    codes[given] = coded.indices.to_numpy()
    if attribute.kind == "nominal":
        return _categories(attribute, [*values, next(iter(attribute.levels), None)]).take(codes)
    if attribute.kind == "date" and (times := _times(attribute, values)) is not None:
        return np.append(times, np.zeros(1, times.dtype))[codes]
    return np.array([*values, None], object)[codes]


def _categories(attribute: Attribute, values: list[str | None]) -> pd.Categorical:
    levels = set(attribute.levels)
    # A question mark in quotes is a level, if the header declares it.
    values = [None if value == MISSING and value not in levels else value for value in values]
    undeclared = [
        value for value in dict.fromkeys(values) if value not in levels and value is not None
    ]
    if undeclared:
        warn(
            f"Attribute '{attribute.name}' holds {listing(undeclared)}, which its declaration "
            "lacks. Each was read as one more category; check the spelling."
        )
    return pd.Categorical(values, [*attribute.levels, *undeclared])


def _times(attribute: Attribute, values: list[str | None]) -> Array | None:
    present = [None if value in (MISSING, "") else value for value in values]
    try:
        return java_dates.parse(present, attribute.date_pattern).to_numpy()
    except ValueError as error:
        warn(
            f"Attribute '{attribute.name}' was not read by its date pattern "
            f'"{attribute.date_pattern}", since {error}. It was read like a column of a CSV file, '
            "so check its values."
        )
        return None
