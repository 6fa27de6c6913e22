"""Describe the groups of a partition: their rules, distinctive columns, examples and names."""

from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np

from overstory.explanation.regions.naming import name_regions
from overstory.explanation.regions.partition import Partition
from overstory.explanation.regions.region import Region
from overstory.explanation.rules.binned import Binned
from overstory.explanation.rules.rule import Rule
from overstory.explanation.rules.search import find_rule
from overstory.reports.map_result import MapResult
from overstory.support.arrays import Array
from overstory.tables import stream
from overstory.tables.schema import PassthroughSchema
from overstory.tables.targets.base import Mix, Target

#: A column sets a region apart from this many standard deviations on.
_DISTINCTIVE = 0.5


class Described(NamedTuple):
    regions: list[Region]
    names: list[str]
    #: For each region, the columns whose values its name may give away.
    columns_in_name: list[tuple[str, ...]]


class Describer:
    """Describes groups from a sample of the `rows`. Its bins and rules are made on first use."""

    def __init__(
        self, result: MapResult, rows: Array, hidden: Collection[str], target: Target | None
    ) -> None:
        self._result = result
        self._rows = rows
        self._hidden = hidden
        self._target = target
        self._rules: dict[bytes, Rule] = {}

    @cached_property
    def _table(self) -> Binned:
        return binned(self._result, self._rows, self._hidden)

    def rule_for(self, selected: Array) -> Rule:
        """Return the rule for a mask of the sample's rows."""
        key = selected.tobytes()
        if key not in self._rules:
            self._rules[key] = find_rule(self._table, selected)
        return self._rules[key]

    def describe(self, partition: Partition) -> Described:
        """`partition` has a label for every row on the map."""
        target = self._target
        regions = []
        for label in range(len(partition.separate)):
            members = partition.labels == label
            regions.append(
                Region(
                    size=int(members.sum()),
                    share=float(members.mean()),
                    separate=bool(partition.separate[label]),
                    stability=float(partition.stability[label]),
                    parent=None if partition.parents is None else int(partition.parents[label]),
                    examples=tuple(np.flatnonzero(members)[:3].tolist()),
                    rule=self.rule_for(members[self._rows]),
                    marks=_distinctive_marks(self._table, members[self._rows]),
                    mix=Mix({}, None) if target is None else target.mix(members),
                )
            )
        target_names = [] if target is None else [target.name]
        columns = [(*region.columns, *target_names) for region in regions]
        return Described(regions, name_regions(regions, target), columns)


def binned(
    result: MapResult, rows: Array, hidden: Collection[str], weights: Array | None = None
) -> Binned:
    """Return the rows at some positions, ready for the search for a rule."""
    schema = result.model.schema_
    table = stream.rows_of(result.features, rows)
    if isinstance(schema, PassthroughSchema):  # Rules are in the user's columns, not a pipeline's.
        schema = result.fit_own_schema(table)[0]
    return Binned(schema, table, hidden, np.ones(len(rows)) if weights is None else weights)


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
