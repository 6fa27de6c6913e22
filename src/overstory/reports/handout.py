"""The words of a handout: the page or two that `--report` and the explorer's Report button give.

The PDF and the explorer only lay these out, so the two say the same.
"""

from dataclasses import dataclass
from typing import NamedTuple

from overstory.reports.trust import Level


class Gauge(NamedTuple):
    """A bar from `start` to `end`, and a `mark` for all the rows. Each is from 0 to 1."""

    start: float
    end: float
    mark: float


@dataclass(frozen=True)
class Opening:
    """How far to trust the map. The `headline` is empty if there are only `reasons`."""

    heading: str
    level: Level
    headline: str
    reasons: list[str]
    warnings: list[str]


@dataclass(frozen=True)
class RegionLine:
    name: str
    rule: str
    size: str
    standing: str
    #: Its figures for each target, beside those of all the rows. The `gauge` shows the first.
    rates: list[str]
    gauge: Gauge | None


@dataclass(frozen=True)
class RegionTable:
    heading: str
    #: The titles of the names, the sizes and, if there are any, the rates.
    titles: list[str]
    lines: list[RegionLine]
    #: What to say when there is room for only 0, 1, 2... of the `lines`. It may be empty.
    omissions: list[str]
    notes: list[str]


@dataclass(frozen=True)
class Driver:
    """A column that drives the map. The `length` of its bar is from 0 to 1."""

    name: str
    score: str
    length: float


@dataclass(frozen=True)
class DriverList:
    heading: str
    lines: list[Driver]
    notes: list[str]


@dataclass(frozen=True)
class Passage:
    heading: str
    notes: list[str]


@dataclass(frozen=True)
class Handout:
    """Its parts are in the order in which they are read."""

    title: str
    subtitle: str
    opening: Opening
    map: Passage
    regions: RegionTable
    drivers: DriverList
    making: Passage
    #: The columns that colour a picture beside that of the regions. The first that suits is used.
    colours: list[str]
