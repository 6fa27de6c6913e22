"""A map's regions, with their rules and names."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from overstory.explanation.regions.basins import Basins
from overstory.explanation.regions.evidence import Either, Evidence, Thinning, differing
from overstory.explanation.regions.merging import find_regions
from overstory.explanation.regions.naming import Region, name_regions, region_in_words
from overstory.explanation.rules.binned import Binned
from overstory.explanation.rules.rule import Rule
from overstory.explanation.rules.search import find_rule
from overstory.layouts.spectral import reined_in
from overstory.layouts.territory import NO_REGION, Territory
from overstory.reports.map_result import MapResult
from overstory.support.arrays import Array
from overstory.tables import stream
from overstory.tables.preprocessing.metrics import stand_ins
from overstory.tables.sampling import subsample_rows
from overstory.tables.schema import PassthroughSchema
from overstory.tables.targets.base import Mix, Target

#: Regions are found in a sample, which is smaller for a wide table.
_FEWEST_ROWS, _MOST_ROWS = 2000, 5000
_MOST_VALUES = 3_000_000
#: A column sets a region apart from this many standard deviations on.
_DISTINCTIVE = 0.5


@dataclass(frozen=True)
class Atlas:
    """The regions of one map, largest first."""

    #: Each row's region.
    labels: Array
    regions: list[Region]
    territory: Territory
    #: None if there is no target, or if it is hidden.
    target: Target | None

    @property
    def names(self) -> list[str]:
        return list(self.territory.names)

    @classmethod
    def of(cls, result: MapResult, hidden: Collection[str], is_noise: bool) -> "Atlas":
        """Find regions in a sample of the rows, and extend them to the rest. Noise has none."""
        n_rows = len(result.points)
        target = result.target
        if target is not None and target.name in hidden:
            target = None
        sample = _Sample(result, hidden)
        points = result.points[sample.rows]

        sample_labels = np.full(len(points), NO_REGION)
        if not is_noise and n_rows >= 20:
            sample_labels = _find_groups(result, sample)
        if sample_labels.max() == NO_REGION:
            nowhere = Territory(points[:0], sample_labels[:0], names=(), columns_in_name=())
            return cls(np.full(n_rows, NO_REGION), regions=[], territory=nowhere, target=target)

        unnamed = Territory(points, sample_labels, names=("",), columns_in_name=())
        labels = unnamed.regions_of(result.points)
        labels[sample.rows] = sample_labels
        sizes = np.bincount(labels[labels != NO_REGION])
        largest_first = np.argsort(-sizes, kind="stable")
        regions = [
            Region(
                size=int(sizes[label]),
                rule=sample.rule_for(sample_labels == label),
                marks=_distinctive_marks(sample.table, sample_labels == label),
                mix=Mix({}, None) if target is None else target.mix(labels == label),
            )
            for label in largest_first
        ]
        # Number the regions by size. NO_REGION is -1, so it reads the entry at the end.
        labels = np.append(np.argsort(largest_first), NO_REGION)[labels]

        target_names = [] if target is None else [target.name]
        territory = Territory(
            points=points,
            labels=labels[sample.rows],
            names=tuple(name_regions(regions, target)),
            columns_in_name=tuple((*region.columns, *target_names) for region in regions),
        )
        return cls(labels, regions, territory, target)

    def in_words(self, most: int | None) -> list[str]:
        """Return a line for each region, or for the `most` largest."""
        lines = [region_in_words(region, self.target) for region in self.regions[:most]]
        if n_smaller := len(self.regions) - len(lines):
            lines.append(f"and {n_smaller:,} smaller")
        return lines or ["none: the table shows no clear groups"]


class _Sample:
    """The rows among which regions are sought. Their bins and rules are made on first use."""

    def __init__(self, result: MapResult, hidden: Collection[str]) -> None:
        self._result = result
        self._hidden = hidden
        self._rules: dict[bytes, Rule] = {}
        affordable_rows = _MOST_VALUES // stream.values_a_row(result.features)
        most_rows = int(np.clip(affordable_rows, _FEWEST_ROWS, _MOST_ROWS))
        self.rows = subsample_rows(len(result.points) - result.n_new, most_rows)

    @cached_property
    def table(self) -> Binned:
        return binned(self._result, self.rows, self._hidden)

    def rule_for(self, selected: Array) -> Rule:
        key = selected.tobytes()
        if key not in self._rules:
            self._rules[key] = find_rule(self.table, selected)
        return self._rules[key]


def _find_groups(result: MapResult, sample: _Sample) -> Array:
    """Return the region of each of the sample's rows."""

    def have_separate_rules(in_first: Array, in_second: Array) -> bool:
        """Groups with the same target stay apart if a short rule fits each, and none fits both."""
        fewest_rows = max(15, len(sample.rows) / 100)
        if not result.info.supervised or min(in_first.sum(), in_second.sum()) < fewest_rows:
            return False
        f1_apart = min(sample.rule_for(in_first).f1, sample.rule_for(in_second).f1)
        return f1_apart >= 0.85 and sample.rule_for(in_first | in_second).f1 < f1_apart - 0.05

    basins = Basins.of(result.points[sample.rows])
    return find_regions(basins, _evidence(result, sample.rows, basins.labels), have_separate_rules)


def binned(
    result: MapResult, rows: Array, hidden: Collection[str], weights: Array | None = None
) -> Binned:
    """Return the rows at some positions, ready for the search for a rule."""
    schema = result.model.schema_
    table = stream.rows_of(result.features, rows)
    if isinstance(schema, PassthroughSchema):  # Rules are in the user's columns, not a pipeline's.
        schema = result.fit_own_schema(table)[0]
    return Binned(schema, table, hidden, np.ones(len(rows)) if weights is None else weights)


def _evidence(result: MapResult, rows: Array, labels: Array) -> Evidence:
    """Return the test of groups that suits a map: by its target, by its features, or by either."""
    target = result.target
    if target is not None and result.info.supervised:
        return differing(target.of_rows(rows), labels)
    space, points = result.as_points
    thinning = Thinning(reined_in(stand_ins(points[rows], space.metric)), labels)
    if target is None or not target.is_categorical:
        return thinning
    return Either(thinning, differing(target.of_rows(rows), labels))


def _distinctive_marks(table: Binned, selected: Array) -> dict[str, str]:
    """Return words such as "high age" for up to three columns that set a region apart."""
    contrasts = table.contrasts(selected)
    # What a region has much of says more than what it lacks.
    strengths = np.where(contrasts > 0, contrasts, -0.7 * contrasts)
    marks = {}
    for position in np.argsort(-strengths, kind="stable")[:3]:
        if abs(contrasts[position]) >= _DISTINCTIVE:
            column = table.columns[position]
            low, high = column.extremes
            marks[column.source] = f"{high if contrasts[position] > 0 else low} {column.name}"
    return marks
