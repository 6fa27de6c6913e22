"""What is known of one region."""

from dataclasses import dataclass

from overstory.explanation.rules.rule import Rule
from overstory.tables.targets.base import Mix

#: From this stability on, a region is called stable.
STABLE = 0.75


@dataclass(frozen=True)
class Region:
    """A group on the map, and what describes it."""

    size: int
    #: Its share of all the rows on the map.
    share: float
    #: Whether the rows thin out all around it. If not, it is part of a continuum.
    separate: bool
    #: How well it recurs when the rows are resampled, from 0 to 1.
    stability: float
    #: For a subregion, the number of the region that holds it.
    parent: int | None
    #: The positions on the map of a few rows that are typical of it.
    examples: tuple[int, ...]
    rule: Rule
    #: For each column that sets it apart, words such as "high age". A subregion's set it apart
    #: from its siblings.
    marks: dict[str, str]
    #: The target among its labelled rows.
    mix: Mix
    #: The words of its texts that are rare in other rows, or in a subregion's siblings, best first.
    keywords: tuple[str, ...] = ()
    #: The texts of its `examples`, from the column that gives its first keyword.
    example_texts: tuple[str, ...] = ()

    @property
    def is_stable(self) -> bool:
        return self.stability >= STABLE

    @property
    def distinctive(self) -> str:
        return ", ".join(self.marks.values())
