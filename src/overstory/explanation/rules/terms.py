"""The tests of which rules are made, in the language of the page's search box and of pandas."""

import json
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from overstory.explanation.rules.texts import Texts
from overstory.support.arrays import Array
from overstory.tables.columns.base import Column, OrderedColumn
from overstory.tables.columns.categories import level_name

_PLAIN = re.compile(r"[\w.]([\w.%/+-]| (?! ))*(?<! )")
_KEYWORD = re.compile(r"(^|\s)(and|or|not|in|is|missing|na|nan|null)($|\s)", re.I)


def _is_plain(text: str) -> bool:
    """Whether the search box reads a name or a level without quotes."""
    return bool(_PLAIN.fullmatch(text)) and not _KEYWORD.search(text)


def _in_backticks(name: str) -> str:
    return "`{}`".format(name.replace("`", "``"))


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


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
    """

    column: Column
    sign: str
    bound: float = 0.0
    levels: tuple[Any, ...] = ()
    or_missing: bool = False
    words: tuple[str, ...] = ()

    def matches(self, values: pd.Series) -> Array:
        if self.words:
            return Texts(self.column, values).containing(self.words) == (self.sign == "contains")
        missing = values.isna().to_numpy()
        if self.sign == "is":
            return missing == self.or_missing
        if self.levels:
            codes, distinct = pd.factorize(values)
            listed = set(map(level_name, self.levels))
            # A missing value has the code -1, which reads the False at the end.
            is_listed = np.array([*(level_name(value) in listed for value in distinct), False])
            passes = ~is_listed[codes] if self.sign == "not in" else is_listed[codes]
        else:
            numbers = self.column.encode(values)
            passes = {"<": np.less, ">": np.greater, "=": np.equal}[self.sign](numbers, self.bound)
        return passes | (missing & self.or_missing)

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
            name = _in_backticks(name)
        if self.words:
            return self._any_of([f"{name} contains {_quoted(word)}" for word in self.words])
        if self.sign == "is":
            return f"{name} is {'' if self.or_missing else 'not '}missing"
        words = [
            level if _is_plain(level) else _quoted(level) for level in map(level_name, self.levels)
        ]
        if not words:
            test = f"{self.sign} {self.ordered_column.bound_text(self.bound)}"
        elif len(words) == 1:
            test = f"{'=' if self.sign == 'in' else '!='} {words[0]}"
        else:
            test = f"{self.sign} ({', '.join(words)})"
        return f"({name} {test} or {name} is missing)" if self.or_missing else f"{name} {test}"

    @property
    def query(self) -> str:
        """The term as `pandas.DataFrame.query` reads it."""
        name = _in_backticks(self.column.source)
        if self.words:
            # Arrow's strings have another lower case for a few letters, such as a final sigma.
            contains = f'{name}.astype("object").str.lower().str.contains'
            # pandas takes a backtick for the start of a name, even inside a string.
            words = [_quoted(word).replace("`", "\\u0060") for word in self.words]
            return self._any_of([f"{contains}({word}, regex=False, na=False)" for word in words])
        if self.column.element is not None:
            name += f".str.get({self.column.element})"
        if self.sign == "is":
            return f"{name}.{'isna' if self.or_missing else 'notna'}()"
        if self.levels:
            test = f"{self.sign} {list(self.levels)!r}"
        else:
            test = f"{self.sign.replace('=', '==')} {self.ordered_column.bound_query(self.bound)}"
        return f"({name} {test} or {name}.isna())" if self.or_missing else f"{name} {test}"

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
