"""Join the tests of the columns, of their links and of the forest into one verdict."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from overstory.support.arrays import Array
from overstory.tables.groups import with_copies
from overstory.tables.sampling import subsample_rows
from overstory.workflow.drift.clocks import moves_on, time_order
from overstory.workflow.drift.columns import TINY, ColumnChange, compare_variable
from overstory.workflow.drift.forest import Told, tell_apart
from overstory.workflow.drift.links import Link, compare_links
from overstory.workflow.drift.sides import ABSENT, Sides, Variable
from overstory.workflow.drift.testing import Design
from overstory.workflow.drift.texts import compare_kept_text

#: Rows have drifted if the p-value is at most this.
LEVEL = 0.05
#: The shares of the false alarms that go to the columns, their links and the forest.
_FOR_COLUMNS, _FOR_LINKS, _FOR_FOREST = 0.6, 0.15, 0.25
#: With fewer independent rows on a side, finding no change says little.
FEWEST_UNITS = 30
_ROWS_FOR_FOREST = 4000
_ROWS_FOR_LINKS = 10_000
#: Trees could date a row by a column that has more of its variance between stretches than this.
_MOST_WANDER = 0.05
#: A link's change is put down to one of its columns, if that has an effect as large as this.
_EXPLAINS_A_LINK = 0.1


@dataclass(frozen=True)
class Changes:
    """`columns` are ranked, with p-values that allow for every test that was made."""

    sides: Sides
    design: Design
    p_value: float
    columns: list[ColumnChange]
    links: list[Link]
    clocks: list[Variable]
    auc: float | None

    @property
    def drifted(self) -> bool:
        return self.p_value <= LEVEL

    @property
    def moved(self) -> list[ColumnChange]:
        return [change for change in self.columns if change.p_value <= LEVEL]

    @property
    def wandering(self) -> list[str]:
        """The columns that differ, but by no more than they do between stretches of old rows."""
        return [each.name for each in self.columns if each.unordered <= LEVEL < each.p_value]

    @property
    def is_tiny(self) -> bool:
        are_tiny = all(is_tiny(change) for change in self.moved)
        return self.drifted and are_tiny and (self.auc or 0.5) < 0.5 + 2 * TINY

    @property
    def is_conclusive(self) -> bool:
        """Whether a change was found, or there was enough to compare that one could have been."""
        can_tell = self.design.n_units >= FEWEST_UNITS
        return self.drifted or (can_tell and bool(self.columns))


def is_tiny(change: ColumnChange) -> bool:
    return change.effect < TINY and not change.is_fault


def find_changes(sides: Sides, seed: int) -> Changes:
    are_clocks = [moves_on(variable, sides.n_old) for variable in sides.variables]
    clocks = [each for each, is_clock in zip(sides.variables, are_clocks, strict=True) if is_clock]
    others = [each for each, clock in zip(sides.variables, are_clocks, strict=True) if not clock]
    n_rows = sides.n_old + sides.n_new
    order = time_order(clocks, sides.n_old, n_rows)
    design = Design(sides.n_old, _units(sides, others), order, sides.totals, sides.lacks_new_groups)
    tested = [
        compare_variable(variable, design, is_clock)
        for variable, is_clock in zip(sides.variables, are_clocks, strict=True)
        if all(variable.column.source != text.name for text in sides.kept_texts)
    ]
    tested += [compare_kept_text(text, design) for text in sides.kept_texts]
    columns = _by_column(sides, tested)

    links: list[Link] = []
    told = None
    # Columns that were chosen for having moved would flatter any test of them together.
    if not sides.n_passed_over:
        numbers = [each for each in others if each.column.kind != "text"]
        links = _changed_links(numbers, design, columns, seed)
        wander = {change.name: change.wander for change in tested}
        steady = [each for each in numbers if wander[each.column.name] <= _MOST_WANDER]
        # Trees would know a new row's side from the rest of its group, if that is not named.
        if not (sides.lacks_new_groups and design.mates[1] > 0.5):
            in_order = any(change.wander for change in tested)
            told = tell_apart(*_sample(steady, design, _ROWS_FOR_FOREST, seed), in_order, seed)
    _credit_links(columns, links)
    p_value = min((change.p_value for change in columns.values()), default=1.0)
    if told is not None:
        _credit_forest(columns, told)
        p_value = min(p_value, told.p_value / _FOR_FOREST)
    for clock in clocks:
        if columns[clock.column.name].p_value > LEVEL:
            del columns[clock.column.name]
    ranked = sorted(columns.values(), key=lambda change: (change.p_value > LEVEL, -change.effect))
    auc = None if told is None else told.auc
    return Changes(sides, design, float(p_value), ranked, links, clocks, auc)


def sample_of_sides(design: Design, most: int, seed: int) -> Array:
    """Return, in order, at most so many rows of each side."""
    old = subsample_rows(design.n_old, most, seed=seed + 2)
    return np.concatenate([old, design.n_old + subsample_rows(design.n_new, most, seed=seed + 3)])


def _sample(
    variables: list[Variable], design: Design, most: int, seed: int
) -> tuple[list[Variable], Design]:
    rows = sample_of_sides(design, most, seed)
    return [Variable(column, values[rows]) for column, values in variables], design.of_rows(rows)


def _units(sides: Sides, variables: list[Variable]) -> Array:
    """Number the groups, with the exact copies of a row joined to it."""
    units = sides.groups
    if variables:
        codes = np.column_stack([pd.factorize(values)[0] for _, values in variables])
        units = with_copies(units, codes.astype(np.float32), None)
        # Long texts that are equal are copies, though one column alone could repeat by chance.
        if units is None and any(values.dtype == object for _, values in variables):
            units = np.unique(codes, axis=0, return_inverse=True)[1].ravel()
            units = np.where((codes < 0).all(axis=1), len(units) + np.arange(len(units)), units)
    return np.arange(sides.n_old + sides.n_new) if units is None else pd.factorize(units)[0]


def _by_column(sides: Sides, tested: list[ColumnChange]) -> dict[str, ColumnChange]:
    """Allow for the number of tests, and let the clearest of a text's topics speak for it."""
    n_parts = Counter(change.name for change in tested)
    columns: dict[str, ColumnChange] = {}
    for change in sorted(tested, key=lambda change: (change.p_value, -change.effect)):
        factor = n_parts[change.name] * (len(n_parts) + sides.n_passed_over) / _FOR_COLUMNS
        p_value, unordered = min(change.p_value * factor, 1), min(change.unordered * factor, 1)
        columns.setdefault(change.name, replace(change, p_value=p_value, unordered=unordered))
    for name, (was, now) in sides.reshaped.items():
        remark = f"now holds {now}, held {was}"
        if ABSENT in (was, now):
            remark = "a new column" if was == ABSENT else "the column is gone"
        columns[name] = ColumnChange(name, 0.0, 1.0, was, now, (remark,), is_fault=True)
    return columns


def _has_moved(change: ColumnChange) -> bool:
    return change.p_value <= LEVEL and change.effect >= _EXPLAINS_A_LINK


def _changed_links(
    variables: list[Variable], design: Design, columns: dict[str, ColumnChange], seed: int
) -> list[Link]:
    """Return the links that changed, between columns that have not changed much themselves."""
    steady = [each for each in variables if not _has_moved(columns[each.column.name])]
    links = compare_links(*_sample(steady, design, _ROWS_FOR_LINKS, seed))
    links = [link._replace(p_value=link.p_value / _FOR_LINKS) for link in links]
    return [link for link in links if link.p_value <= LEVEL]


def _credit_links(columns: dict[str, ColumnChange], links: list[Link]) -> None:
    """Put each changed link down to the column with more of them, or to both if they tie."""
    counts = Counter(name for link in links for name in link[:2])
    credited = set()
    for link in links:
        for name, other in (link[:2], link[1::-1]):
            if counts[name] < counts[other] or name in credited:
                continue
            credited.add(name)
            remark = f"correlation with {other} {link.after:.2f}, was {link.before:.2f}"
            effect = abs(link.after - link.before) / 2
            columns[name] = _with_cause(columns[name], link.p_value, effect, remark)


def _credit_forest(columns: dict[str, ColumnChange], told: Told) -> None:
    """Name the forest's leading columns, if it finds far more change than any one column shows."""
    p_value = told.p_value / _FOR_FOREST
    effect = 2 * told.auc - 1
    effects = [change.effect for change in columns.values() if change.p_value <= LEVEL]
    if p_value > LEVEL or max(effects, default=0) > effect / 2:
        return
    leading = told.leading_columns()
    # A column that has moved no longer fits the others, so the trees lean on those too.
    if any(_has_moved(columns[name]) for name in leading):
        return
    for name in leading:
        if columns[name].p_value > LEVEL:
            remark = "with the other columns, it tells new rows from old"
            columns[name] = _with_cause(columns[name], p_value, effect, remark)


def _with_cause(change: ColumnChange, p_value: float, effect: float, remark: str) -> ColumnChange:
    remarks = (*change.remarks, remark) if change.p_value <= LEVEL else (remark,)
    return replace(
        change,
        p_value=min(change.p_value, p_value),
        effect=max(change.effect, effect),
        remarks=remarks,
    )
