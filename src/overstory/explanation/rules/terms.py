"""The tests of which rules are made, in the language of the page's search box and of pandas."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from overstory.explanation.rules.queries import Access, in_backticks, literal
from overstory.explanation.rules.texts import Texts
from overstory.support.arrays import Array
from overstory.tables.columns.base import Column, OrderedColumn
from overstory.tables.columns.categories import CategoryColumn
from overstory.tables.columns.displayed import RankColumn
from overstory.tables.columns.levels import distinct_values, level_name, positions_among
from overstory.tables.columns.numbers import is_single_precision

_PLAIN = re.compile(r"[\w.]([\w.%/+-]| (?! ))*(?<! )")
_KEYWORD = re.compile(r"(^|\s)(and|or|not|in|is|missing|na|nan|null)($|\s)", re.I)


def _is_plain(text: str) -> bool:
    """Whether the search box reads a name or a level without quotes."""
    return bool(_PLAIN.fullmatch(text)) and not _KEYWORD.search(text)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _written(level: object) -> str:
    name = level_name(level)
    return name if isinstance(level, int | float) or _is_plain(name) else _quoted(name)


def _speaks_for_itself(level: str) -> bool:
    """Whether a level is a word that means something without its column's name."""
    has_word = re.search(r"[^\W\d]{4}", level) is not None
    return has_word and level.lower() not in ("true", "false", "none", "other")


@dataclass(frozen=True)
class Term:
    """A test of one column.

    `sign` is "<", ">" or "=" with a `bound`; "in" or "not in" with `levels`; or "is" alone.
    With `or_missing`, a missing value passes too. It always passes "not in". The sign "is" means
    "is missing" with `or_missing`, and "is not missing" without.

    Of free text, `sign` is "contains", with `words` in lower case of which any will do, or it is
    "not contains", with one. A missing text contains nothing.

    Of ranked categories, `bound` is a level's position, and `ranked` has those that pass it.
    """

    column: Column
    sign: str
    bound: float = 0.0
    levels: tuple[Any, ...] = ()
    or_missing: bool = False
    words: tuple[str, ...] = ()
    ranked: tuple[Any, ...] = ()
    #: How pandas reaches the column in the table in which the term was found.
    access: Access | None = field(default=None, compare=False)

    def matches(self, values: pd.Series) -> Array:
        if self.words:
            return Texts(self.column, values).containing(self.words) == (self.sign == "contains")
        missing = values.isna().to_numpy()
        if self.sign == "is":
            return missing == self.or_missing
        if self.levels:
            codes, distinct = distinct_values(values)
            # A missing value has the code -1, which reads the False at the end.
            is_listed = np.append(self.are_listed(distinct), False)
            passes = ~is_listed[codes] if self.sign == "not in" else is_listed[codes]
        else:
            numbers = self.column.encode(values)
            bound = self.bound
            if is_single_precision(values):
                # As in pandas and on the page, 0.2 in single precision is not above 0.2.
                bound = float(np.float32(bound))
            passes = {"<": np.less, ">": np.greater, "=": np.equal}[self.sign](numbers, bound)
        return passes | (missing & self.or_missing)

    def are_listed(self, values: Sequence[object]) -> Array:
        """Mask the values that are among the `levels`, even if a postcode has become a number."""
        listed = set(map(level_name, self.levels))
        is_listed = np.array([level_name(value) in listed for value in values], bool)
        if isinstance(self.column, CategoryColumn):
            codes = positions_among(self.column.levels, self.levels)
            is_listed |= np.isin(positions_among(self.column.levels, values), codes[codes >= 0])
        return is_listed

    def passes(self, numbers: Array) -> Array:
        """As `matches`, for encoded values and a term whose levels are still codes."""
        missing = np.isnan(numbers)
        if self.sign == "is":
            return missing == self.or_missing
        if self.levels:
            passes = np.isin(numbers, self.levels, invert=self.sign == "not in")
        else:
            passes = numbers < self.bound if self.sign == "<" else numbers > self.bound
        return passes | (missing & self.or_missing)

    @property
    def ordered_column(self) -> OrderedColumn:
        """The column of a term that has a bound."""
        assert isinstance(self.column, OrderedColumn)
        return self.column

    @property
    def text(self) -> str:
        """The term as the explorer's search box reads it."""
        name = self.column.name
        if not _is_plain(name):
            name = in_backticks(name)
        if self.words:
            return self._any_of([f"{name} contains {_quoted(word)}" for word in self.words])
        if self.sign == "is":
            return f"{name} is {'' if self.or_missing else 'not '}missing"
        words = list(map(_written, self.levels))
        if not words:
            bound = self.ordered_column.bound_text(self.bound)
            is_level = isinstance(self.column, RankColumn)
            test = f"{self.sign} {_written(bound) if is_level else bound}"
        elif len(words) == 1:
            test = f"{'=' if self.sign == 'in' else '!='} {words[0]}"
        else:
            test = f"{self.sign} ({', '.join(words)})"
        return f"({name} {test} or {name} is missing)" if self.or_missing else f"{name} {test}"

    @property
    def query(self) -> str:
        """The term as `pandas.DataFrame.query` reads it."""
        name, compared = self.access or self._plain_access
        if self.words:
            # Arrow's strings have another lower case for a few letters, such as a final sigma.
            contains = f'{name}.astype("object").str.lower().str.contains'
            # pandas takes a backtick for the start of a name, even inside a string.
            words = [_quoted(word).replace("`", "\\u0060") for word in self.words]
            return self._any_of([f"{contains}({word}, regex=False, na=False)" for word in words])
        if self.sign == "is":
            return f"{name}.{'isna' if self.or_missing else 'notna'}()"
        if self.levels or self.ranked:
            listed = ", ".join(map(literal, self.levels or self.ranked))
            test = f"{self.sign if self.levels else 'in'} [{listed}]"
        else:
            test = f"{self.sign.replace('=', '==')} {self.ordered_column.bound_query(self.bound)}"
        test = f"{compared} {test}"
        return f"({test} or {name}.isna())" if self.or_missing else test

    @property
    def _plain_access(self) -> Access:
        name = in_backticks(self.column.source)
        if self.column.element is not None and not self.words:
            name += f".str.get({self.column.element})"
        return Access(name, name)

    @property
    def label(self) -> str:
        """The fewest words that a reader would still understand."""
        if self.words:
            return ("" if self.sign == "contains" else "without ") + "/".join(self.words)
        levels = list(map(level_name, self.levels))
        if self.sign == "in" and len(levels) <= 2 and all(map(_speaks_for_itself, levels)):
            return "/".join(levels)
        shortened = self if self.sign == "is" else replace(self, or_missing=False)
        return shortened.text.replace("`", "")

    def _any_of(self, tests: list[str]) -> str:
        """Join the tests of the `words`, which the search box and pandas do alike."""
        joined = tests[0] if len(tests) == 1 else f"({' or '.join(tests)})"
        return joined if self.sign == "contains" else f"not {joined}"
