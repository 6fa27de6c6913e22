"""Find the columns of fields that are numbers or durations, as people write them."""

import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import repeat

import pyarrow as pa
import pyarrow.compute as pc

from overstory.errors import InputError, listing, warn
from overstory.files.options import Options, Saved
from overstory.files.values import amounts, durations, notation, resaved, serials, spelling, unread
from overstory.files.values.marks import NA_VALUES, TEXT_NA_VALUES, WEAK_NA_VALUES
from overstory.runtime.progress import notice
from overstory.tables.columns.categories import level_name

_NUMBER_NA_VALUES = pa.array(sorted(NA_VALUES))
_NOTHING = pa.scalar(None, pa.string())
#: With fewer rows, a column is not worth a thread.
_ROWS_FOR_THREADS = 20_000
#: A column of text with this share of numbers was probably meant to be numeric.
_MOSTLY = 0.95
_MOST_DOUBTS = 4
#: A column with more distinct values is not taken for codes or choices.
_MOST_CODES = 60
#: The notations of numbers that a model remembers, beside those of `durations`.
_WITH_SUFFIX = "suffix"
_WITH_UNIT = "unit"
#: What is expected of a model's other numbers, and of its dates and categories.
_NUMBER = "number"
_TEXT = "text"


@dataclass
class _Readings:
    """A column as numbers under each decimal mark that fits all its fields."""

    name: str
    fields: pa.ChunkedArray
    by_mark: dict[str, pa.ChunkedArray] = field(default_factory=dict)
    #: The end of a warning that starts with the column's name.
    doubt: str | None = None
    #: How the numbers are written, if new rows could not always show that by themselves.
    notation: str | None = None
    unit: str | None = None
    #: Whether output must be written from the fields, which have more than the numbers keep.
    keeps_fields: bool = False

    def depends_on_mark(self) -> bool:
        dot = self.by_mark.get(".")
        comma = self.by_mark.get(",")
        return dot is not None and comma is not None and dot is not comma and not dot.equals(comma)

    def proven_mark(self) -> str | None:
        """Return the decimal mark, if only one fits."""
        return next(iter(self.by_mark)) if len(self.by_mark) == 1 else None

    def values(self, mark: str) -> pa.ChunkedArray:
        """Return the numbers under this mark, or else under the other, or else the text."""
        if mark in self.by_mark:
            return self.by_mark[mark]
        return next(iter(self.by_mark.values()), self.fields)

    def example(self) -> str:
        """Return a field that has a point or a comma between digits."""
        return self.fields.filter(pc.match_substring_regex(self.fields, r"\d[.,]\d"))[0].as_py()


def parse_numbers(fields: pa.Table, delimiter: str | None, options: Options) -> Saved:
    """Return the fields as a frame in which the columns of numbers are numeric.

    With no `delimiter` they are a workbook's or JSON's, whose own numbers show no decimal mark.
    """
    if options.decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark must be '.' or ',', not '{options.decimal}'.")
    from_text = delimiter is not None
    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        apply = pool.map if len(fields) > _ROWS_FOR_THREADS else map
        names = fields.column_names
        expected = map(_expected_notations(options).get, names)
        columns = list(apply(_readings, names, fields.columns, repeat(from_text), expected))
    levels = options.levels
    mark = options.decimal
    if mark is None:
        mark = _decimal_mark(
            [column for column in columns if column.name not in levels], delimiter, options
        )
    kinds = options.kinds
    trained_units = options.remembered.get("units", {})
    arrays = []
    for column in columns:
        values = column.values(mark or ".")
        if column.name in levels and _has_levels(column.fields, values, levels[column.name]):
            values = column.fields
            column.doubt = None
        elif kinds.get(column.name) == "date":
            values = _as_dates(values, column)
        elif (
            column.unit and (trained := trained_units.get(column.name, column.unit)) != column.unit
        ):
            column.doubt = (
                f"was in '{trained}' in training, and is now in '{column.unit}'. Nothing was "
                "converted."
            )
        arrays.append(values)
    _report(columns)
    notations = {column.name: column.notation for column in columns if column.notation}
    units = {column.name: column.unit for column in columns if column.unit}
    return Saved(
        pa.table(arrays, fields.column_names).to_pandas(),
        reading={"decimal": mark, "notations": notations, "units": units or None},
        originals={
            column.name: column.fields
            for column in columns
            if column.notation or column.keeps_fields
        },
    )


def _expected_notations(options: Options) -> dict[str, str]:
    """Return how a model's training rows had each column. One fitted on a frame has only kinds."""
    by_kind = {"number": _NUMBER, "date": _TEXT, "duration": durations.OPEN}
    if options.remembered and "notations" not in options.remembered:
        by_kind["number"] = _WITH_UNIT  # An older model took a word such as "million" for a unit.
    expected = {name: by_kind[kind] for name, kind in options.kinds.items() if kind in by_kind}
    return expected | dict.fromkeys(options.levels, _TEXT) | options.remembered.get("notations", {})


def _as_dates(values: pa.ChunkedArray, column: _Readings) -> pa.ChunkedArray:
    """Return new rows of a model's dates as times, if they are all a spreadsheet's serials."""
    if not (pa.types.is_integer(values.type) or pa.types.is_floating(values.type)):
        return values
    text = values.cast(pa.string())
    if not _all_match(text, f"^{serials.SERIAL.pattern}$"):
        return values
    column.keeps_fields = True
    column.doubt = (
        f"held dates in training, so numbers such as '{text.drop_null()[0]}' were read as a "
        "spreadsheet's serial numbers."
    )
    return pa.chunked_array([pa.array(serials.as_times(values.to_pandas()), from_pandas=True)])


def _report(columns: list[_Readings]) -> None:
    doubtful = [column for column in columns if column.doubt]
    for column in doubtful[:_MOST_DOUBTS]:
        warn(f"Column '{column.name}' {column.doubt}")
    if unreported := [column.name for column in doubtful[_MOST_DOUBTS:]]:
        warn(f"More columns may have been misread: {listing(unreported)}. Check their values.")
    for notations, how in (
        ([_WITH_UNIT], "numbers, without their units or flags"),
        ([_WITH_SUFFIX], "numbers, with K for a thousand, M for a million and so on"),
        ([durations.HOURS, durations.MINUTES, durations.OPEN], "durations"),
    ):
        if names := [column.name for column in columns if column.notation in notations]:
            notice(f"Read as {how}: {listing(names)}.")


def _has_levels(fields: pa.ChunkedArray, numbers: pa.ChunkedArray, levels: tuple[str, ...]) -> bool:
    """Tell whether a model's levels match a column's text at least as well as its numbers."""
    if not pa.types.is_string(fields.type) or numbers is fields:
        return False

    def n_matches(values: pa.ChunkedArray) -> int:
        return len(set(map(level_name, _as_objects(pc.unique(values)))).intersection(levels))

    return n_matches(fields) >= n_matches(numbers)


def _as_objects(values: pa.Array) -> list[object]:
    """Return the values as a frame would hold them."""
    return list(values.to_pandas()) if pa.types.is_duration(values.type) else values.to_pylist()


def _decimal_mark(columns: list[_Readings], delimiter: str | None, options: Options) -> str | None:
    """Return the mark that settles columns such as 1.234, from the columns that leave no doubt."""
    with_commas = [column for column in columns if column.proven_mark() == ","]
    # Commas are taken to list choices only if no other column has decimal commas.
    if all(_are_choices(column.fields, delimiter == ",") for column in with_commas):
        for column in with_commas:
            column.doubt = (
                f"was read as text, since '{column.example()}' may list choices. If that is a "
                "decimal comma, pass --decimal ','."
            )
            column.by_mark = {}
    proven = {column.proven_mark() for column in columns} - {None}
    if len(proven) == 1:
        return proven.pop()
    if len(proven) == 2:
        with_commas[0].doubt = (
            f"was read with decimal commas, as in '{with_commas[0].example()}', though other "
            "columns have points."
        )
    ambiguous = [column for column in columns if column.depends_on_mark()]
    remembered = options.remembered.get("decimal")
    if not ambiguous or remembered:
        return remembered
    # Such a file has no decimal commas unless a column proves otherwise.
    if delimiter in (",", " ", None):
        return "."
    raise InputError(
        f"'{ambiguous[0].example()}' in column '{ambiguous[0].name}' can be read with a decimal "
        "mark or a thousands separator. Set --decimal to '.' or ','."
    )


def _are_choices(fields: pa.ChunkedArray, is_comma_delimited: bool) -> bool:
    """Tell whether fields such as 2,3 list a survey's ticked options, which come in order."""
    if len(distinct := pc.unique(fields)) > _MOST_CODES:
        return False
    present = [text for text in distinct.to_pylist() if text not in NA_VALUES]
    if not all(re.fullmatch(r"[1-9]\d?(,[1-9]\d?)?", text) for text in present):
        return False
    pairs = [tuple(map(int, text.split(","))) for text in present if "," in text]
    are_in_order = all(first < second for first, second in pairs)
    are_halves_or_quarters = all(second in (5, 25, 75) for _, second in pairs)
    is_likely = is_comma_delimited or 3 <= len(pairs) < len(present)
    return are_in_order and not are_halves_or_quarters and is_likely


def _readings(
    name: str, fields: pa.ChunkedArray, from_text: bool, expected: str | None
) -> _Readings:
    """Try to read a column as numbers, under each decimal mark. New rows are `expected` so."""
    column = _Readings(name, fields)
    if not pa.types.is_string(fields.type):
        # Floats that were already parsed from text show that the file has decimal points.
        marks = "." if from_text and pa.types.is_floating(fields.type) else ".,"
        column.by_mark = dict.fromkeys(marks, fields)
        return column
    # Each distinct field is judged only once.
    coded = fields.dictionary_encode().combine_chunks()
    dictionary = coded.dictionary
    composed = spelling.composed(dictionary)
    if composed is not dictionary:
        column.fields = pa.chunked_array([composed.take(coded.indices)])
        coded = column.fields.dictionary_encode().combine_chunks()
    is_present = pc.invert(pc.is_in(coded.dictionary, _NUMBER_NA_VALUES))
    distinct = coded.dictionary.filter(is_present)
    if len(distinct) == 0:
        if set(coded.dictionary.to_pylist()) <= set(TEXT_NA_VALUES):
            all_missing = pa.chunked_array([pa.nulls(len(fields), pa.float64())])
            column.by_mark = dict.fromkeys(".,", all_missing)
        return column
    has_digits = _any_match(distinct[:500], r"(?i)\d|inf|[\x{ff10}-\x{ff19}]")
    if not has_digits or _is_code(distinct, has_missing=len(distinct) < len(is_present)):
        column.doubt = spelling.near_repeats(distinct, len(fields))
        if has_digits:
            column.doubt = resaved.rounded_identifiers(name, distinct) or column.doubt
        return column
    # Find each row's position in `distinct`, which is null for a missing value.
    positions = pc.if_else(
        is_present, pc.cumulative_sum(is_present.cast(pa.int32()), start=-1), None
    )
    indices = positions.take(coded.indices) if positions.null_count else coded.indices
    row_positions = pa.chunked_array([indices])
    numbers = _in_any_notation(distinct, column, expected)
    if not numbers and serials.are_among_dates(distinct):
        return column  # Dates are read at a later stage.
    if not numbers:
        column.doubt = (
            column.doubt
            or _stray_text(row_positions, distinct)
            or durations.stray(distinct, row_positions)
            or resaved.made_dates(distinct)
            or (None if expected else unread.as_categories_of_fields(name, distinct, row_positions))
            or spelling.near_repeats(distinct, len(fields))
        )
    elif doubt := resaved.rounded_identifiers(name, distinct):
        column.doubt = doubt
        column.keeps_fields = True
        with suppress(pa.ArrowInvalid):  # raised for twenty digits or more
            numbers = {mark: values.cast(pa.int64()) for mark, values in numbers.items()}
    elif pair := _section_numbers(distinct, len(fields), numbers):
        column.doubt = (
            f"was read as text, since '{pair[0]}' and '{pair[1]}' may be different codes. If they "
            "are one number, spell them alike."
        )
        return column
    elif signs := notation.mixed_signs(distinct):
        column.doubt = (
            f"mixes {listing(signs, 3)}. The signs were dropped, and nothing was converted."
        )
    # Marks that share an array of numbers go on sharing one, which `depends_on_mark` sees at once.
    expanded = {id(values): pc.take(values, row_positions) for values in numbers.values()}
    column.by_mark = {mark: expanded[id(values)] for mark, values in numbers.items()}
    return column


def _any_match(values: pa.Array, pattern: str) -> bool | None:
    """Tell whether any value matches. The answer is None if all are missing."""
    return pc.any(pc.match_substring_regex(values, pattern)).as_py()


def _all_match(values: pa.Array, pattern: str) -> bool | None:
    """Tell whether every value that is present matches. The answer is None if all are missing."""
    return pc.all(pc.match_substring_regex(values, pattern)).as_py()


def _by_mark(distinct: pa.Array) -> dict[str, pa.Array]:
    """Return the fields as numbers, under each decimal mark that fits them all."""
    by_mark = {}
    plain = _cast(distinct)
    if plain is not None:
        if pa.types.is_integer(plain.type):
            return dict.fromkeys(".,", plain)
        by_mark["."] = plain
        if not _all_match(distinct[:50], _pattern(",")):
            return by_mark
    # The first few fields usually rule out both marks, which saves stripping them all.
    first_bare = notation.undecorated(distinct[:50])
    if all(_all_match(first_bare, _pattern(mark)) is False for mark in ".,"):
        return by_mark
    bare = notation.undecorated(distinct)
    for mark in ".,":
        if mark not in by_mark and _all_match(bare, _pattern(mark)):
            digits = pc.replace_substring_regex(bare, f"[{_group_marks(mark)}]|^\\+", "")
            if (numbers := _cast(pc.replace_substring(digits, mark, "."))) is not None:
                by_mark[mark] = numbers
    return by_mark


def _in_any_notation(
    distinct: pa.Array, column: _Readings, expected: str | None
) -> dict[str, pa.Array]:
    """As `_by_mark`, for numbers with a suffix or a unit too, and for durations.

    A field such as 5m may be any of those, so new rows get only the `expected` reading.
    """
    if expected in durations.NOTATIONS:
        return _as_durations(distinct, column, expected) or _by_mark(distinct)
    if numbers := _by_mark(distinct):
        return numbers
    if expected in (_WITH_UNIT, _TEXT):
        return _without_extras(distinct, column, expected == _WITH_UNIT)
    spelt = amounts.with_exponents(distinct, expected == _WITH_SUFFIX)
    if spelt is not None and (numbers := _by_mark(spelt)):
        column.notation = _WITH_SUFFIX
        return numbers
    numbers = _without_extras(distinct, column, is_expected=False)
    return numbers if numbers or expected else _as_durations(distinct, column, None)


def _as_durations(
    distinct: pa.Array, column: _Readings, expected: str | None
) -> dict[str, pa.Array]:
    times = durations.read(column.name, distinct, expected)
    if times is None:
        return {}
    column.notation = times.notation
    column.doubt = times.doubt
    return dict.fromkeys(".,", times.values)


def _without_extras(
    distinct: pa.Array, column: _Readings, is_expected: bool
) -> dict[str, pa.Array]:
    """As `_by_mark`, once a unit, flags, or a letter that stands for a missing value is gone."""
    if pc.mean(pc.match_substring_regex(distinct[:500], r"^\W?\d")).as_py() < 0.5:
        return {}
    stripped, units = notation.without_suffixes(distinct, is_expected)
    if len(units) > 1:
        column.doubt = (
            f"was read as text, since its numbers are in several units: {listing(units)}."
        )
    missing_marks = list(NA_VALUES)
    if len(distinct) > 12:
        missing_marks += WEAK_NA_VALUES
    values = distinct if stripped is None else stripped
    values = pc.if_else(pc.is_in(values, pa.array(missing_marks)), _NOTHING, values)
    numbers = _by_mark(values) if stripped is not None or values.null_count else {}
    if numbers:
        column.notation = _WITH_UNIT
        column.unit = units[0] if units else None
    return numbers


def _is_code(distinct: pa.Array, has_missing: bool) -> bool:
    """Tell whether reading the fields as numbers would lose something: 007, +4420..., 20 digits."""
    if _any_match(distinct, r"^(0\d+$|0[xX]|\+\d{9,}$)"):
        return True
    long = distinct.filter(pc.greater(pc.binary_length(distinct), 15))
    if not len(long) or not _all_match(distinct, r"^-?\d+$"):
        return False
    if has_missing:  # the column would be floats, which round long integers
        return True
    numbers = _cast(long)
    return numbers is None or not pa.types.is_integer(numbers.type)


def _section_numbers(distinct: pa.Array, n_rows: int, numbers: dict[str, pa.Array]) -> list[str]:
    """Return two fields such as 1.1 and 1.10, if they are the numbers of different sections."""
    if len(distinct) > min(_MOST_CODES, n_rows / 2) or "." not in numbers:
        return []
    present = distinct.to_pylist()
    if not all(re.fullmatch(r"\d+(\.[1-9]\d?)?", text) for text in present):
        return []
    for text in present:
        if "." in text and f"{text}0" in present:
            return [text, f"{text}0"]
    return []


def _cast(values: pa.Array) -> pa.Array | None:
    """Return plainly written numbers as integers or else floats, or None if they are not."""
    for dtype in (pa.int64(), pa.float64()):
        try:
            values[:50].cast(dtype)  # fail early, since a cast tries every field before it raises
            return values.cast(dtype)
        except pa.ArrowInvalid:
            continue
    return None


def _group_marks(mark: str) -> str:
    """Return the characters that may separate thousands, given the decimal mark."""
    return ("," if mark == "." else ".") + notation.SPACES


def _pattern(mark: str) -> str:
    """Return the pattern of a number whose digits may be grouped as 1,234,567 or 12,34,567."""
    group = f"[{_group_marks(mark)}]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}})"
    return rf"^[+-]?(({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?|(?i:inf))$"


def _stray_text(row_positions: pa.ChunkedArray, distinct: pa.Array) -> str | None:
    """Say what keeps a column that is mostly numbers from being read as such."""

    def fits_each_mark(values: pa.Array) -> list[pa.Array]:
        bare = notation.undecorated(values)
        return [pc.match_substring_regex(bare, _pattern(mark)) for mark in ".,"]

    if not pc.any(pc.or_(*fits_each_mark(distinct[:500]))).as_py():
        return None
    fits_point, fits_comma = fits_each_mark(distinct)
    is_stray = pc.invert(pc.or_(fits_point, fits_comma))
    strays = distinct.filter(is_stray)
    if len(strays) == 0:
        with_point = distinct.filter(pc.invert(fits_comma))[0]
        with_comma = distinct.filter(pc.invert(fits_point))[0]
        return (
            f"was read as text, since '{with_point}' and '{with_comma}' have different decimal "
            "marks."
        )
    numeric_share = 1 - pc.mean(is_stray.take(row_positions)).as_py()
    # Codes such as tickets have many strays, and a scale such as 1, 2, 3+ has few numbers.
    are_bounds = _all_match(strays, r"^[<>≤≥~]|\d[+*]+$")
    are_exceptions = are_bounds or len(strays) <= 3
    is_quantity = _any_match(distinct, r"\d\.\d") or len(distinct) - len(strays) >= 8
    if numeric_share >= _MOSTLY or (numeric_share >= 0.3 and is_quantity and are_exceptions):
        return (
            f"is mostly numbers, but was read as text because it holds '{strays[0]}'. Empty or "
            "correct such fields to use it as numbers."
        )
    return None
