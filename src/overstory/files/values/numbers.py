"""Find the columns of fields that are numbers, as people write them."""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import repeat

import pyarrow as pa
import pyarrow.compute as pc

from overstory.errors import InputError, listing, warn
from overstory.files.options import Options, Saved
from overstory.files.values import notation, spelling
from overstory.files.values.marks import NA_VALUES, TEXT_NA_VALUES, WEAK_NA_VALUES
from overstory.runtime.progress import notice
from overstory.tables.columns.categories import level_name

_NUMBER_NA_VALUES = pa.array(sorted(NA_VALUES))
_NOTHING = pa.scalar(None, pa.string())
#: With fewer rows, a column is not worth a thread.
_LONG = 20_000
_MOSTLY = 0.95
_MOST_DOUBTS = 4
_MOST_CODES = 60


@dataclass
class _Readings:
    """A column as numbers under each decimal mark that fits all its fields."""

    name: str
    fields: pa.ChunkedArray
    by_mark: dict[str, pa.ChunkedArray] = field(default_factory=dict)
    doubt: str | None = None
    #: Whether the numbers have lost a unit or a flag.
    trimmed: bool = False

    def depends_on_mark(self) -> bool:
        dot, comma = self.by_mark.get("."), self.by_mark.get(",")
        return dot is not None and comma is not None and dot is not comma and not dot.equals(comma)

    def proves(self) -> str | None:
        return next(iter(self.by_mark)) if len(self.by_mark) == 1 else None

    def example(self) -> str:
        return self.fields.filter(pc.match_substring_regex(self.fields, r"\d[.,]\d"))[0].as_py()


def parse_numbers(fields: pa.Table, delimiter: str | None, options: Options) -> Saved:
    """Return the fields as a frame in which the columns of numbers are numeric.

    With no `delimiter` they are a workbook's or JSON's, whose own numbers show no decimal mark.
    """
    if options.decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark must be '.' or ',', not '{options.decimal}'.")
    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        apply = pool.map if len(fields) > _LONG else map
        readings = list(
            apply(_readings, fields.column_names, fields.columns, repeat(delimiter is not None))
        )
    levels = options.levels
    mark = options.decimal or _decimal_mark(
        [one for one in readings if one.name not in levels], delimiter, options
    )
    columns = []
    for one in readings:
        column = one.by_mark.get(mark or ".", next(iter(one.by_mark.values()), one.fields))
        if one.name in levels and _has_levels(one.fields, column, levels[one.name]):
            column, one.doubt = one.fields, None
        columns.append(column)
    _report(readings)
    return Saved(
        pa.table(columns, fields.column_names).to_pandas(),
        reading={"decimal": mark},
        originals={one.name: one.fields for one in readings if one.trimmed},
    )


def _report(readings: list[_Readings]) -> None:
    doubtful = [one for one in readings if one.doubt]
    for one in doubtful[:_MOST_DOUBTS]:
        warn(f"Column '{one.name}' {one.doubt}")
    if others := [one.name for one in doubtful[_MOST_DOUBTS:]]:
        warn(f"There are like doubts of {listing(others)}.")
    if trimmed := [one.name for one in readings if one.trimmed]:
        notice(f"Read as numbers, without their units or flags: {listing(trimmed)}.")


def _has_levels(fields: pa.ChunkedArray, numbers: pa.ChunkedArray, levels: tuple[str, ...]) -> bool:
    """Tell whether a model knows a column's fields better as they are typed than as numbers."""
    if not pa.types.is_string(fields.type) or numbers is fields:
        return False
    typed, parsed = (set(map(level_name, pc.unique(one).to_pylist())) for one in (fields, numbers))
    return len(typed.intersection(levels)) >= len(parsed.intersection(levels))


def _decimal_mark(readings: list[_Readings], delimiter: str | None, options: Options) -> str | None:
    """Return the mark that settles columns such as 1.234, from the columns that leave no doubt."""
    commas = [one for one in readings if one.proves() == ","]
    lists = [one for one in commas if _are_choices(one.fields, delimiter == ",")]
    if len(lists) == len(commas):  # no other column has decimal commas
        for one in lists:
            one.doubt = (
                f"was read as text, since '{one.example()}' may list choices. If that is a decimal "
                "comma, pass --decimal ','."
            )
            one.by_mark = {}
    proven = {one.proves() for one in readings} - {None}
    if len(proven) == 2:
        one = next(one for one in commas if one.by_mark)
        one.doubt = (
            f"was read with decimal commas, as in '{one.example()}', though other columns have "
            "points."
        )
    doubtful = [one for one in readings if one.depends_on_mark()]
    if len(proven) == 1:
        return proven.pop()
    if not doubtful or options.remembered.get("decimal"):
        return options.remembered.get("decimal")
    if delimiter in (
        ",",
        " ",
        None,
    ):  # such a file has no decimal commas unless it proves otherwise
        return "."
    raise InputError(
        f"'{doubtful[0].example()}' in column '{doubtful[0].name}' can be read with a decimal mark "
        "or a thousands separator. Set --decimal to '.' or ','."
    )


def _are_choices(fields: pa.ChunkedArray, likely: bool) -> bool:
    """Tell whether fields such as 2,3 are the options that were ticked, which come in order."""
    if len(distinct := pc.unique(fields)) > _MOST_CODES:
        return False
    present = [one for one in distinct.to_pylist() if one not in NA_VALUES]
    if not all(re.fullmatch(r"[1-9]\d?(,[1-9]\d?)?", one) for one in present):
        return False
    pairs = [tuple(map(int, one.split(","))) for one in present if "," in one]
    halves = all(second in (5, 25, 75) for _, second in pairs)
    return (
        all(first < second for first, second in pairs)
        and not halves
        and (likely or 3 <= len(pairs) < len(present))
    )


def _readings(name: str, fields: pa.ChunkedArray, from_text: bool) -> _Readings:
    found = _Readings(name, fields)
    if not pa.types.is_string(fields.type):
        found.by_mark = dict.fromkeys(
            "." if from_text and pa.types.is_floating(fields.type) else ".,", fields
        )
        return found
    # Each different field is judged once. A missing value has no position among them.
    coded = fields.dictionary_encode().combine_chunks()
    if (whole := spelling.composed(dictionary := coded.dictionary)) is not dictionary:
        found.fields = pa.chunked_array([whole.take(coded.indices)])
        coded = found.fields.dictionary_encode().combine_chunks()
    present = pc.invert(pc.is_in(coded.dictionary, _NUMBER_NA_VALUES))
    distinct = coded.dictionary.filter(present)
    if len(distinct) == 0:
        if set(coded.dictionary.to_pylist()) <= set(TEXT_NA_VALUES):
            found.by_mark = dict.fromkeys(
                ".,", pa.chunked_array([pa.nulls(len(fields), pa.float64())])
            )
        return found
    has_digits = pc.any(
        pc.match_substring_regex(distinct[:500], r"(?i)\d|inf|[\x{ff10}-\x{ff19}]")
    ).as_py()
    if not has_digits or _is_code(distinct, len(distinct) < len(present)):
        found.doubt = spelling.near_repeats(distinct, len(fields))
        return found
    positions = pc.if_else(present, pc.cumulative_sum(present.cast(pa.int32()), start=-1), None)
    where = pa.chunked_array(
        [positions.take(coded.indices) if positions.null_count else coded.indices]
    )
    numbers = _by_mark(distinct) or _without_extras(distinct, found)
    if not numbers:
        found.doubt = (
            found.doubt
            or _stray_text(where, distinct)
            or spelling.near_repeats(distinct, len(fields))
        )
    elif pair := _sections(distinct, len(fields), numbers):
        found.doubt = (
            f"was read as text, since '{pair[0]}' and '{pair[1]}' may be different codes. If they "
            "are one number, spell them alike."
        )
        return found
    elif signs := notation.mixed_signs(distinct):
        found.doubt = (
            f"mixes {listing(signs, 3)}. The signs were dropped, and nothing was converted."
        )
    taken = {id(one): pc.take(one, where) for one in numbers.values()}
    found.by_mark = {mark: taken[id(one)] for mark, one in numbers.items()}
    return found


def _by_mark(distinct: pa.Array) -> dict[str, pa.Array]:
    """Return some fields as numbers, under each decimal mark that fits them all."""
    plain = _cast(distinct)
    if plain is not None and pa.types.is_integer(plain.type):
        return dict.fromkeys(".,", plain)
    if (
        plain is not None
        and not pc.all(pc.match_substring_regex(distinct[:50], _pattern(","))).as_py()
    ):
        return {".": plain}
    found = {} if plain is None else {".": plain}
    if not any(
        pc.all(
            pc.match_substring_regex(notation.undecorated(distinct[:50]), _pattern(mark))
        ).as_py()
        is not False
        for mark in ".,"
    ):
        return found
    bare = notation.undecorated(distinct)
    for mark in ".,":
        if mark not in found and pc.all(pc.match_substring_regex(bare, _pattern(mark))).as_py():
            digits = pc.replace_substring_regex(bare, f"[{_group_marks(mark)}]|^\\+", "")
            if (numbers := _cast(pc.replace_substring(digits, mark, "."))) is not None:
                found[mark] = numbers
    return found


def _without_extras(distinct: pa.Array, found: _Readings) -> dict[str, pa.Array]:
    """As `_by_mark`, once a unit, flags, or a letter that stands for a missing value is gone."""
    if pc.mean(pc.match_substring_regex(distinct[:500], r"^\W?\d")).as_py() < 0.5:
        return {}
    bare, units = notation.without_suffixes(distinct)
    if units:
        found.doubt = f"was read as text, since its numbers are in several units: {listing(units)}."
    marks = [*NA_VALUES, *WEAK_NA_VALUES * (len(distinct) > 12)]
    left = distinct if bare is None else bare
    left = pc.if_else(pc.is_in(left, pa.array(marks)), _NOTHING, left)
    numbers = _by_mark(left) if bare is not None or left.null_count else {}
    found.trimmed = bool(numbers)
    return numbers


def _is_code(distinct: pa.Array, has_missing: bool) -> bool:
    """Tell whether reading the fields as numbers would lose something: 007, +4420..., 20 digits."""
    if pc.any(pc.match_substring_regex(distinct, r"^(0\d+$|0[xX]|\+\d{9,}$)")).as_py():
        return True
    long = distinct.filter(pc.greater(pc.binary_length(distinct), 15))
    if not len(long) or not pc.all(pc.match_substring_regex(distinct, r"^-?\d+$")).as_py():
        return False
    return has_missing or not pa.types.is_integer(getattr(_cast(long), "type", pa.null()))


def _sections(distinct: pa.Array, n_rows: int, numbers: dict[str, pa.Array]) -> list[str]:
    """Return two fields such as 1.1 and 1.10, if they are the numbers of different sections."""
    if len(distinct) > min(_MOST_CODES, n_rows / 2) or "." not in numbers:
        return []
    present = distinct.to_pylist()
    if not all(re.fullmatch(r"\d+(\.[1-9]\d?)?", one) for one in present):
        return []
    return next(([one, f"{one}0"] for one in present if "." in one and f"{one}0" in present), [])


def _cast(values: pa.Array) -> pa.Array | None:
    for kind in (pa.int64(), pa.float64()):
        try:
            values[:50].cast(kind)  # a cast that fails does so only after trying every field
            return values.cast(kind)
        except pa.ArrowInvalid:
            continue
    return None


def _group_marks(mark: str) -> str:
    return ("," if mark == "." else ".") + notation.SPACES


def _pattern(mark: str) -> str:
    group = f"[{_group_marks(mark)}]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}})"
    return rf"^[+-]?(({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?|(?i:inf))$"


def _stray_text(where: pa.ChunkedArray, distinct: pa.Array) -> str | None:
    """Say what keeps a column that is mostly numbers from being read as such."""

    def are_numbers(some: pa.Array) -> list[pa.Array]:
        bare = notation.undecorated(some)
        return [pc.match_substring_regex(bare, _pattern(mark)) for mark in ".,"]

    if not pc.any(pc.or_(*are_numbers(distinct[:500]))).as_py():
        return None
    dots, commas = are_numbers(distinct)
    strays = distinct.filter(pc.invert(pc.or_(dots, commas)))
    if len(strays) == 0:
        one, other = (distinct.filter(pc.invert(fits))[0] for fits in (commas, dots))
        return f"was read as text, since '{one}' and '{other}' have different decimal marks."
    share = 1 - pc.mean(pc.invert(pc.or_(dots, commas)).take(where)).as_py()
    # Codes such as tickets have many strays, and a scale such as 1, 2, 3+ has few numbers.
    bounds = pc.all(pc.match_substring_regex(strays, r"^[<>≤≥~]|\d[+*]+$")).as_py()
    has_fractions = pc.any(pc.match_substring_regex(distinct, r"\d\.\d")).as_py()
    is_quantity = has_fractions or len(distinct) - len(strays) >= 8
    if share >= _MOSTLY or (share >= 0.3 and is_quantity and (bounds or len(strays) <= 3)):
        return (
            f"is mostly numbers, but was read as text because it holds '{strays[0]}'. Empty or "
            "correct such fields to use it as numbers."
        )
    return None
