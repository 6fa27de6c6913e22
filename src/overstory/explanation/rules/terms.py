"""The tests of which rules are made, in the language of the page's search box and of pandas."""

import json
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from overstory.support.arrays import Array
from overstory.tables.columns.base import Column, OrderedColumn
from overstory.tables.columns.categories import level_name

_PLAIN = re.compile(r"[\w.]([\w.%/+-]| (?! ))*(?<! )")
_KEYWORD = re.compile(r"(^|\s)(and|or|not|in|is|missing|na|nan|null)($|\s)", re.I)


def _is_plain(text: str) -> bool:
    return bool(_PLAIN.fullmatch(text)) and not _KEYWORD.search(text)


@dataclass(frozen=True)
class Term:
    """`sign` is "<", ">" or "=" with a `bound`; "in" or "not in" with `levels`; or "is" alone.

    With `or_missing`, a missing value passes too, as it always does "not in". "is" passes only
    those if that is set, and otherwise only the others.
    """

    column: Column
    sign: str
    bound: float = 0.0
    levels: tuple[Any, ...] = ()
    or_missing: bool = False

    def matches(self, values: pd.Series) -> Array:
        missing = values.isna().to_numpy()
        if self.sign == "is":
            return missing == self.or_missing
        if self.levels:
            codes, seen = pd.factorize(values)
            listed = set(map(level_name, self.levels))
            passes = np.array([*(level_name(one) in listed for one in seen), False])[codes] != (
                self.sign == "not in"
            )
        else:
            numbers = self.column.encode(values)
            passes = {"<": np.less, ">": np.greater, "=": np.equal}[self.sign](numbers, self.bound)
        return passes | (missing & self.or_missing)

    @property
    def ordered_column(self) -> OrderedColumn:
        """The column of a term that has a bound."""
        assert isinstance(self.column, OrderedColumn)
        return self.column

    @property
    def text(self) -> str:
        name = self.column.name
        name = name if _is_plain(name) else "`{}`".format(name.replace("`", "``"))
        if self.sign == "is":
            return f"{name} is {'' if self.or_missing else 'not '}missing"
        words = [
            one if _is_plain(one) else json.dumps(one, ensure_ascii=False)
            for one in map(level_name, self.levels)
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
        name = "`{}`".format(self.column.source.replace("`", "``"))
        name += "" if self.column.element is None else f".str.get({self.column.element})"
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
        words = list(map(level_name, self.levels))
        speaks = all(
            re.search(r"[^\W\d]{4}", one) and one.lower() not in ("true", "false", "none", "other")
            for one in words
        )
        if self.sign == "in" and speaks and len(words) <= 2:
            return "/".join(words)
        return Term(
            self.column, self.sign, self.bound, self.levels, self.sign == "is" and self.or_missing
        ).text.replace("`", "")
