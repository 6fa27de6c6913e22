"""Find the columns of fields that are numbers, as people write them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from overstory.errors import InputError, warn

#: Words for a missing value in any column. `None`, `?` and `-` can be real levels of text.
TEXT_NA_VALUES = ("", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "null", "NULL", "<NA>")
#: Words that mean a missing value in a column of numbers.
NA_VALUES = frozenset(
    [
        *TEXT_NA_VALUES,
        *("?", "-", "--", ".", "\u2013", "\u2014", "None", "none", "na", "n.a.", "Null", "NAN"),
        *("#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NULL!", "#NAME?", "\\N"),
    ]
)
_NUMBER_NA_VALUES = pa.array(sorted(NA_VALUES))
_PLAIN = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?")
_NOTHING = pa.scalar(None, pa.string())
_SIGNS = "[$€£¥₹%]"
_SPACES = " '\u2019\u00a0\u202f"
_MOSTLY = 0.95


@dataclass(frozen=True)
class _Readings:
    """A column as numbers under each decimal mark that fits all its fields."""

    fields: pa.ChunkedArray
    by_mark: dict[str, pa.ChunkedArray]

    def depends_on_mark(self) -> bool:
        return len(self.by_mark) == 2 and not self.by_mark["."].equals(self.by_mark[","])


def are_plain_decimals(fields: Sequence[str]) -> bool:
    """Tell whether some fields are numbers with a point that cannot be a thousands separator."""
    present = [field for field in fields if field not in NA_VALUES]
    proven = any(len(field.partition(".")[2]) not in (0, 3) for field in present)
    return proven and all(map(_PLAIN.fullmatch, present))


def parse_numbers(fields: pa.Table, delimiter: str, decimal: str | None) -> pd.DataFrame:
    """Return the fields as a frame in which the columns of numbers are numeric."""
    if decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark must be '.' or ',', not '{decimal}'.")
    # A comma-separated file has no decimal commas unless it proves otherwise.
    dots = decimal == "." or (decimal is None and delimiter == ",")
    readings = {
        name: _readings(name, column, dots)
        for name, column in zip(fields.column_names, fields.columns, strict=True)
    }
    mark = decimal or _decimal_mark(readings, delimiter)
    columns = [
        reading.by_mark.get(mark, next(iter(reading.by_mark.values()), reading.fields))
        for reading in readings.values()
    ]
    return pa.table(columns, fields.column_names).to_pandas()


def _decimal_mark(readings: dict[str, _Readings], delimiter: str) -> str:
    """Return the mark that settles columns such as 1.234, from the columns that leave no doubt."""
    doubtful = [name for name, reading in readings.items() if reading.depends_on_mark()]
    proven = {next(iter(r.by_mark)) for r in readings.values() if len(r.by_mark) == 1}
    if not doubtful or delimiter == ",":
        return "."
    if len(proven) == 1:
        return proven.pop()
    fields = readings[doubtful[0]].fields
    example = fields.filter(pc.match_substring_regex(fields, r"\d[.,]\d"))[0]
    raise InputError(
        f"'{example}' in column '{doubtful[0]}' can be read with a decimal mark or a thousands "
        "separator. Set --decimal to '.' or ','."
    )


def _readings(name: str, fields: pa.ChunkedArray, dots: bool) -> _Readings:
    if pa.types.is_floating(fields.type):
        return _Readings(fields, {".": fields})
    values = pc.if_else(pc.is_in(fields, _NUMBER_NA_VALUES), _NOTHING, fields)
    if values.null_count == len(values):
        words = pc.any(pc.invert(pc.is_in(fields, pa.array(TEXT_NA_VALUES)))).as_py()
        return _Readings(fields, {} if words else dict.fromkeys(".,", values.cast(pa.float64())))
    if _is_code(values):
        return _Readings(fields, {})
    plain = _cast(values)
    if plain is not None and (dots or pa.types.is_integer(plain.type)):
        return _Readings(fields, dict.fromkeys(".,", plain))

    distinct = pc.unique(values).drop_null()
    bare = _undecorated(distinct)
    by_mark = {} if plain is None else {".": plain}
    for mark in ".,":
        fits = pc.match_substring_regex(bare, _pattern(mark))
        if mark not in by_mark and pc.all(fits).as_py():
            digits = pc.replace_substring_regex(bare, f"[{_group_marks(mark)}]|^\\+", "")
            by_mark[mark] = pc.take(
                _cast(pc.replace_substring(digits, mark, ".")), pc.index_in(values, distinct)
            )
    if not by_mark:
        _warn_of_stray_text(name, values, bare, distinct)
    return _Readings(fields, by_mark)


def _is_code(values: pa.ChunkedArray) -> bool:
    """Tell whether reading the fields as numbers would lose something: 007, 0x1F, 20 digits."""
    padded = values.filter(pc.starts_with(values, "0"))
    if pc.any(pc.match_substring_regex(padded, r"^0(\d+$|[xX])")).as_py():
        return True
    long = values.filter(pc.greater(pc.binary_length(values), 15))
    exact = values.null_count == 0 and pa.types.is_integer(getattr(_cast(long), "type", pa.null()))
    return len(long) > 0 and not exact and bool(pc.all(pc.utf8_is_digit(values)).as_py())


def _cast(values: pa.ChunkedArray) -> pa.ChunkedArray | None:
    for kind in (pa.int64(), pa.float64()):
        try:
            values[:50].cast(kind)  # a cast that fails does so only after trying every field
            return values.cast(kind)
        except pa.ArrowInvalid:
            continue
    return None


def _undecorated(values: pa.Array) -> pa.Array:
    """Strip currency and percent signs, and spell digits and minus signs in ASCII."""
    wide = pc.match_substring_regex(values, "^[\uff0b-\uff19]+$")
    values = pc.if_else(wide, pc.utf8_normalize(values, "NFKC"), values)
    for pattern, replacement in (
        (f"[{_SPACES}]*{_SIGNS}[{_SPACES}]*", ""),
        ("^\u2212", "-"),
        (r"^\((.+)\)$", r"-\1"),
    ):
        values = pc.replace_substring_regex(values, pattern, replacement)
    return values


def _group_marks(mark: str) -> str:
    return ("," if mark == "." else ".") + _SPACES


def _pattern(mark: str) -> str:
    group = f"[{_group_marks(mark)}]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}})"
    return rf"^[+-]?({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?$"


def _warn_of_stray_text(
    name: str, values: pa.ChunkedArray, bare: pa.Array, distinct: pa.Array
) -> None:
    numeric = pc.or_(*(pc.match_substring_regex(bare, _pattern(mark)) for mark in ".,"))
    strays = distinct.filter(pc.invert(numeric))
    if (
        0 < len(strays) < len(distinct)
        and pc.mean(pc.is_in(values.drop_null(), strays)).as_py() <= 1 - _MOSTLY
    ):
        warn(
            f"Column '{name}' is mostly numbers, but was read as text because it holds "
            f"'{strays[0]}'. Empty or correct such fields to use it as numbers."
        )
