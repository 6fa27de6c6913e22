"""Split an ARFF file into its attributes and their fields, which keep their quotes.

In Weka's grammar, commas and spaces alike part the values, and % starts a comment. Other programs
leave spaces and apostrophes unquoted, so a line that does not fit is split at its commas alone.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from overstory.errors import InputError
from overstory.tables import limits

MISSING = "?"
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_KINDS = {
    **dict.fromkeys(("numeric", "real", "integer"), "numeric"),
    **{kind: kind for kind in ("string", "date", "relational")},
}
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.*)", re.I)
_LEVELS = re.compile(rf"\{{((?:{_QUOTED}|[^}}])*+)\}}")
_LEVEL_WORD = re.compile(rf"{_QUOTED}|[^\s,]+")
_COMMA_FIELD = re.compile(rf"\s*({_QUOTED}|[^,]*?)\s*(?:,|$)")
#: A value, a brace or a comment. The second pattern lets a value such as 10% go unquoted.
_TOKEN = re.compile(rf"{_QUOTED}|%.*|[{{}}]|[^\s,{{}}%]+")
_TOKEN_WITH_PERCENT = re.compile(rf"{_QUOTED}|%.*|[{{}}]|[^\s,{{}}]+")
_ONE_VALUE = rf"""^(?:{_QUOTED}|[^\s{{}}%'"]+)$"""
_IS_QUOTED = re.compile(_QUOTED)
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|[0-3][0-7]{2}|[0-7]{1,2}|.)")
_CONTROLS = {"a": "\a", "b": "\b", "f": "\f", "n": "\n", "r": "\r", "t": "\t", "v": "\v"}
_LINE = re.compile(rb"([^\r\n]*)(?:\r\n|\r|\n|\Z)")


class Attribute(NamedTuple):
    name: str
    #: "numeric", "nominal", "string", "date" or "relational".
    kind: str
    levels: tuple[str, ...] = ()
    date_pattern: str = "yyyy-MM-dd'T'HH:mm:ss"


@dataclass
class Rows:
    """The fields of each attribute, of which a sparse row gives only some."""

    count: int
    fields: list[pa.Array]
    #: The row of each field, or None if every attribute has a field in every row.
    positions: list[list[int]] | None = None
    #: The weight of each row that states one.
    weights: dict[int, float] = field(default_factory=dict)


def unquoted(token: str) -> str:
    """Return the text that a field stands for. Only within quotes does a backslash escape."""
    if not _IS_QUOTED.fullmatch(token):
        return token
    if "\\" not in token:
        return token[1:-1]
    # Java writes a character beyond the first 65,536 as two escapes, which UTF-16 joins.
    text = _ESCAPE.sub(_unescaped, token[1:-1])
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _unescaped(escape: re.Match[str]) -> str:
    code = escape[1]
    if len(code) == 5:
        return chr(int(code[1:], 16))
    return chr(int(code, 8)) if code[0] in "01234567" else _CONTROLS.get(code, code)


def split(text: bytes) -> tuple[list[Attribute], Rows]:
    attributes: list[Attribute] = []
    depth = 0  # the attributes inside a relational one are no columns
    for number, match in enumerate(_LINE.finditer(text), start=1):
        line = match[1].decode().strip()
        keyword = re.split(r"[\s%]", line, maxsplit=1)[0].lower()
        if keyword == "@data" and attributes:
            limits.require_shape(0, len(attributes))
            # Weka lets the first row share the keyword's line.
            body = text[match.start() + match[1].lower().index(b"@data") + len("@data") :]
            rows = _split_quickly(body, len(attributes)) or _split_lines(body, attributes, number)
            return attributes, rows
        if keyword == "@attribute":
            attribute = _attribute(line, number)
            attributes += [attribute] * (depth == 0)
            depth += attribute.kind == "relational"
        elif keyword == "@end":
            depth = max(depth - 1, 0)
        elif keyword and not keyword.startswith("@"):
            raise InputError(
                f"line {number} is neither a declaration nor a comment. Start it with %, or put "
                "@data above the rows."
            )
    raise InputError("an ARFF file needs lines of @attribute and then @data, and it lacks them.")


def _attribute(line: str, number: int) -> Attribute:
    if match := _ATTRIBUTE.match(line):
        name, declared = unquoted(match[1]), match[2]
        if levels := _LEVELS.match(declared):
            return Attribute(name, "nominal", _levels(levels[1]))
        word, *details = [*_tokens(declared, _TOKEN), ""]
        kind = _KINDS.get(word.lower().partition("[")[0])  # KEEL adds a range, as in real[0,1]
        if kind == "date" and details[0] not in ("", "{"):
            return Attribute(name, kind, date_pattern=" ".join(map(unquoted, details)).strip())
        if kind is not None:
            return Attribute(name, kind)
    raise InputError(
        f"line {number} does not give an attribute's name and then its type: numeric, string, "
        "date, or values in braces. Put quotes around a name that has spaces."
    )


def _levels(declared: str) -> tuple[str, ...]:
    has_commas = "," in _IS_QUOTED.sub("", declared)
    tokens = (_COMMA_FIELD if has_commas else _LEVEL_WORD).findall(declared)
    return tuple(dict.fromkeys(unquoted(token) for token in tokens if token not in ("", MISSING)))


def _tokens(line: str, pattern: re.Pattern[str]) -> list[str]:
    tokens = pattern.findall(line)
    return tokens[:-1] if tokens and tokens[-1].startswith("%") else tokens


def _split_quickly(body: bytes, width: int) -> Rows | None:
    """Split with Arrow, or return None unless every comma parts two simple values."""
    if b"%" in body:
        body = re.sub(rb"(?m)^[ \t]*%[^\r\n]*", b"", body)
    types = {str(at): pa.string() for at in range(width)}
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(body.strip()),
            arrow_csv.ReadOptions(column_names=list(types), block_size=1 << 24),
            arrow_csv.ParseOptions(quote_char=False),
            arrow_csv.ConvertOptions(column_types=types),
        )
        fields = [pc.ascii_trim_whitespace(column).combine_chunks() for column in table.columns]
    except pa.ArrowException:
        return None
    # One test of all the columns, since compiling the pattern for each would slow a wide table.
    are_simple = pc.match_substring_regex(pa.chunked_array(fields), _ONE_VALUE)
    return Rows(len(table), fields) if pc.all(are_simple).as_py() else None


def _split_lines(body: bytes, attributes: list[Attribute], first_line: int) -> Rows:
    """Split rows of any form, a line at a time."""
    width = len(attributes)
    has_percent = any("%" in level for attribute in attributes for level in attribute.levels)
    pattern = _TOKEN_WITH_PERCENT if has_percent else _TOKEN
    fields: list[list[str]] = [[] for _ in attributes]
    positions: list[list[int]] = [[] for _ in attributes]
    weights = {}
    row = 0
    for number, raw in enumerate(body.splitlines(), start=first_line):
        line = raw.decode()
        tokens = _tokens(line, pattern)
        if not tokens:
            continue
        if len(tokens) > 3 and tokens[-3] == "{" and tokens[-1] == "}":
            weights[row] = _weight(tokens[-2], number)
            tokens, line = tokens[:-3], line[: line.rindex("{")].rstrip(", \t")
        if tokens[0] == "{":
            values = _sparse_row(tokens, width, number)
        else:
            values = enumerate(_dense_row(tokens, line, width, number))
        for at, value in values:
            fields[at].append(value)
            positions[at].append(row)
        row += 1
    if not row:
        raise InputError("it has a header and no rows.")
    return Rows(row, [pa.array(values, pa.string()) for values in fields], positions, weights)


def _weight(token: str, number: int) -> float:
    try:
        return float(token)
    except ValueError:
        raise InputError(f"line {number} ends with the weight '{token}', not a number.") from None


def _dense_row(tokens: list[str], line: str, width: int, number: int) -> list[str]:
    if len(tokens) != width or ",," in line:
        at_commas = [match[1] for match in _COMMA_FIELD.finditer(line.strip())]
        if not line.rstrip().endswith(","):
            at_commas.pop()  # the pattern also matches the nothing at the line's end
        if len(at_commas) == width:
            tokens = [token or MISSING for token in at_commas]
    if any(token[0] in "'\"" and not _IS_QUOTED.fullmatch(token) for token in tokens):
        raise InputError(f"a quote on line {number} is not closed.")
    if len(tokens) != width:
        raise InputError(
            f"line {number} has {len(tokens):,} values, and there are {width:,} attributes. Write "
            "? for a missing value, and put quotes around one that holds a comma or a space."
        )
    return tokens


def _sparse_row(tokens: list[str], width: int, number: int) -> Iterator[tuple[int, str]]:
    indices, values = tokens[1:-1:2], tokens[2:-1:2]
    if tokens[-1] == "}" and len(indices) == len(values) and all(map(str.isdecimal, indices)):
        row = dict(zip(map(int, indices), values, strict=True))
        if len(row) == len(values) and max(row, default=0) < width:
            return iter(row.items())
    raise InputError(
        f"line {number} is not a sparse row such as {{0 1.5, 3 yes}}, in which each index, from 0 "
        f"to {width - 1}, comes at most once."
    )
