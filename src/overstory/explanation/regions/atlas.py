"""A map's regions, with their rules and names."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache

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

_MOST_ROWS, _FEWEST_ROWS, _MOST_VALUES = 5000, 2000, 3_000_000
#: A column sets a region apart from this many standard deviations on.
_DISTINCTIVE = 0.5


@dataclass(frozen=True)
class Atlas:
    """`labels` has each row's region."""

    labels: Array
    regions: list[Region]
    territory: Territory
    #: None if it is hidden.
    target: Target | None

    @property
    def names(self) -> list[str]:
        return list(self.territory.names)

    @classmethod
    def of(cls, result: MapResult, hidden: Collection[str], is_noise: bool) -> "Atlas":
        n_rows, target = len(result.points), result.target
        target = None if target is None or target.name in hidden else target
        room = _MOST_VALUES // stream.values_a_row(result.features)
        rows = subsample_rows(n_rows - result.n_new, int(np.clip(room, _FEWEST_ROWS, _MOST_ROWS)))
        points, columns = result.points[rows], cache(lambda: binned(result, rows, hidden))

        @cache
        def rule(mask: bytes) -> Rule:
            return find_rule(columns(), np.frombuffer(mask, bool))

        own = np.full(len(rows), NO_REGION)
        if not is_noise and n_rows >= 20:
            own = _groups(result, rows, lambda mask: rule(mask.tobytes()))
        if own.max() == NO_REGION:
            nowhere = Territory(points[:0], own[:0], (), ())
            return cls(np.full(n_rows, NO_REGION), [], nowhere, target)

        labels = Territory(points, own, ("",), ()).regions_of(result.points)
        labels[rows] = own
        sizes, regions = np.bincount(labels + 1)[1:], []
        order = np.argsort(-sizes, kind="stable")
        for region in order:
            mask = own == region
            mix = Mix({}, None) if target is None else target.mix(labels == region)
            marks = _distinctive(columns(), mask)
            regions.append(Region(int(sizes[region]), rule(mask.tobytes()), marks, mix))
        labels = np.append(np.argsort(order), NO_REGION)[labels]
        reads = tuple((*one.columns, *([target.name] if target else [])) for one in regions)
        territory = Territory(points, labels[rows], tuple(name_regions(regions, target)), reads)
        return cls(labels, regions, territory, target)

    def in_words(self, most: int | None) -> list[str]:
        """Return a line for each region, or for the `most` largest."""
        lines = [region_in_words(region, self.target) for region in self.regions[:most]]
        if n_more := len(self.regions) - len(lines):
            lines.append(f"and {n_more:,} smaller")
        return lines or ["none: the table shows no clear groups"]


def _groups(result: MapResult, rows: Array, rule: Callable[[Array], Rule]) -> Array:
    def have_own_rules(one: Array, other: Array) -> bool:
        """Two groups with one target are two if a short rule fits each, and none fits both."""
        if not result.info.supervised or min(one.sum(), other.sum()) < max(15, len(one) / 100):
            return False
        apart = min(rule(one).f1, rule(other).f1)
        return apart >= 0.85 and rule(one | other).f1 < apart - 0.05

    basins = Basins.of(result.points[rows])
    return find_regions(basins, _evidence(result, rows, basins.labels), have_own_rules)


def binned(
    result: MapResult, rows: Array, hidden: Collection[str], weights: Array | None = None
) -> Binned:
    schema, table = result.model.schema_, stream.rows_of(result.features, rows)
    if isinstance(schema, PassthroughSchema):  # rules are in the user's columns, not a pipeline's
        schema = result.fit_own_schema(table)[0]
    return Binned(schema, table, hidden, np.ones(len(rows)) if weights is None else weights)


def _evidence(result: MapResult, rows: Array, labels: Array) -> Evidence:
    target = result.target
    if target is not None and result.info.supervised:
        return differing(target.of_rows(rows), labels)
    space, points = result.as_points
    thinning = Thinning(reined_in(stand_ins(points[rows], space.metric)), labels)
    if target is None or not target.is_categorical:
        return thinning
    return Either(thinning, differing(target.of_rows(rows), labels))


def _distinctive(table: Binned, mask: Array) -> dict[str, str]:
    contrasts = table.contrasts(mask)
    # What a region has much of says more than what it lacks.
    order = np.argsort(-np.where(contrasts > 0, contrasts, -0.7 * contrasts), kind="stable")[:3]
    marks = {}
    for at in order:
        if abs(contrasts[at]) >= _DISTINCTIVE:
            column = table.columns[at]
            marks[column.source] = f"{column.extremes[int(contrasts[at] > 0)]} {column.name}"
    return marks
