"""The parts of which a name is made, and the wording of a rule's term as such a part."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from overstory.explanation.rules.terms import Term
from overstory.support.arrays import Array
from overstory.tables.columns.base import Column
from overstory.tables.columns.categories import CategoryColumn, level_name

#: A phrase is said of a region only if it is true of this share of the region's rows.
MOST = 0.6
#: A phrase with this clarity is used only if no other is true.
LAST_RESORT = 0.3

_YES = {"yes", "y", "true"}
_NO = {"no", "n", "false"}
_CLUSTERS = re.compile(r"clusters?([ _.]?(id|\d.*))?$|leiden|louvain|k-?means|snn_res", re.I)
#: Such a column may be coded as 0 and 1, and yet is no question: "no sex" would be nonsense.
_CODED = re.compile(
    r".{1,2}|.*\d\]?|(.*[ _.])?(sex|gender|class|label|type|kind|group|code|status|side|arm)", re.I
)
_PREDICATE = re.compile(r"(is|has|was)[ _.A-Z].*|(Is|Has|Was)[ _.A-Z].*|.*[a-z]{2}[a-df-z]ed")


@dataclass(frozen=True, eq=False)
class Phrase:
    """A few words about one column, such as "high age"."""

    text: str
    #: The table's column, whose values the words may give away.
    source: str
    #: A mask of the sample's rows of which it is true.
    holds: Array
    #: How well it reads, from 0 to 1. Of two phrases that tell as much, the clearer is used.
    clarity: float = 1.0
    is_marker: bool = False

    def strength(self, inside: Array, others: Array) -> float:
        """Return how much more often it is true of a group than of others, weighed by clarity."""
        return float(self.holds[inside].mean() - self.holds[others].mean()) * self.clarity


def phrase_of(
    term: Term, holds: Array, shared_levels: Collection[str] = (), is_flag: bool = False
) -> Phrase:
    """Word a term. `is_flag` says that its column holds only 0 and 1.

    `shared_levels` occur in several columns, so they need their column's name.
    """
    levels = list(map(level_name, term.levels))
    clarity = 1.0
    if term.sign == "not in":
        clarity *= 0.85
    if len(levels) > 2:
        clarity *= 0.85
    if _CLUSTERS.search(term.column.name) and all(level.isdigit() for level in levels):
        clarity = LAST_RESORT  # Another program's number for the group says nothing of it.
    text = _in_words(term, levels, shared_levels, is_flag)
    return Phrase(text, term.column.source, holds, clarity)


def levels_of(column: Column) -> tuple[str, ...]:
    return column.levels if isinstance(column, CategoryColumn) else ()


def _in_words(term: Term, levels: list[str], shared_levels: Collection[str], is_flag: bool) -> str:
    name = term.column.name
    if (answer := _answer(term, levels, is_flag)) is not None:
        return name if answer else f"{'not' if _PREDICATE.fullmatch(name) else 'no'} {name}"
    if not levels:
        return term.label
    listed = "/".join(levels)
    is_plain = len(levels) <= 2 and all(
        _speaks_for_itself(level, shared_levels) for level in levels
    )
    if term.sign == "in":
        return listed if is_plain else f"{name} = {listed}"
    is_double_negative = listed.lower().startswith("no")
    is_short = is_plain and len(levels) == 1 and not is_double_negative
    return f"not {listed}" if is_short else f"{name} != {listed}"


def _answer(term: Term, levels: list[str], is_flag: bool) -> bool | None:
    """Return whether a term says yes or no of its column, or None if it says something else."""
    if term.sign == "=" and is_flag and not _CODED.fullmatch(term.column.name):
        return bool(term.bound)
    if len(levels) != 1 or levels[0].lower() not in _YES | _NO:
        return None
    all_levels = {level.lower() for level in levels_of(term.column)}
    is_yes_or_no = all_levels <= _YES | _NO
    # Among other letters, N may be north. Beside a third level, "not no" need not mean yes.
    if not is_yes_or_no and (len(levels[0]) == 1 or term.sign == "not in"):
        return None
    return (levels[0].lower() in _YES) == (term.sign == "in")


def _speaks_for_itself(level: str, shared_levels: Collection[str]) -> bool:
    """Whether a level means something without its column's name."""
    if re.match(r"no[ _-]\w{4}", level, re.I):  # Such as "No internet service".
        return True
    is_vague = level.lower() in ("true", "false", "none", "other", "unknown", "normal", "high")
    return bool(re.search(r"[^\W\d_]{4}", level)) and not is_vague and level not in shared_levels
