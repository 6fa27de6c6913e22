"""Rules for the rows that became commoner or rarer, measured on rows that did not choose them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from overstory.errors import silenced
from overstory.explanation.rules.binned import Binned
from overstory.explanation.rules.rule import Rule
from overstory.explanation.rules.search import find_rule
from overstory.support.arrays import Array
from overstory.tables.columns.dates import DateColumn
from overstory.tables.groups import folds_of
from overstory.tables.schema import Schema
from overstory.workflow.drift.changes import LEVEL, Changes, sample_of_sides

_MOST_ROWS = 10_000
_MOST_COLUMNS = 30
_ROUNDS = 3
_FEWEST_ROWS = 10
#: A rule adds nothing if its rows correlate with an earlier rule's by more than this, either way.
_MOST_ALIKE = 0.7


class Slice(NamedTuple):
    """`before` and `after` are the shares of the old and the new rows that match the rule."""

    rule: Rule
    before: float
    after: float
    p_value: float


def find_slices(changes: Changes, seed: int) -> list[Slice]:
    """Learn rules from half of the groups, and keep those that the other half bears out."""
    if changes.sides.is_transformed:  # A rule would not hold of the user's own values.
        return []
    moved = {change.name for change in changes.moved[:_MOST_COLUMNS]}
    moved |= {name for link in changes.links[:_MOST_COLUMNS] for name in link[:2]}
    moved -= {clock.column.name for clock in changes.clocks}
    sides = changes.sides
    columns = [
        DateColumn(column.name, 0) if isinstance(column, DateColumn) else column
        for column, _ in sides.variables
        if column.variable_name in moved and column.source in sides.table
    ]
    rows = sample_of_sides(changes.design, _MOST_ROWS, seed)
    is_learnt = folds_of(changes.design.units, 2, seed)[rows] == 0
    learning, measuring = rows[is_learnt], rows[~is_learnt]
    is_new = sides.is_new
    if not columns or not (_has_both(is_new[learning]) and _has_both(is_new[measuring])):
        return []
    design = changes.design.of_rows(measuring)
    measured = sides.table.iloc[measuring]
    slices: list[Slice] = []
    masks: list[Array] = []
    # Each round leaves out the columns of the earlier rules, so that it finds another change.
    for _ in range(_ROUNDS):
        used = set()
        names = tuple(dict.fromkeys(column.source for column in columns))
        table = sides.table[list(names)].iloc[learning]
        width = len(columns)
        schema = Schema(names, True, tuple(columns), np.zeros(width), np.ones(width), {}, {})
        for selected in (is_new[learning], ~is_new[learning]):
            if not (rule := _rule_for(schema, table, selected)).terms:
                continue
            used |= {term.column.source for term in rule.terms}
            matched = rule.matches(measured)
            outcome = design.compare(matched[:, None])
            p_value = min(float(outcome.p_values[0]) * 2 * _ROUNDS, 1)
            if p_value <= LEVEL and not any(_are_alike(matched, mask) for mask in masks):
                masks.append(matched)
                slices.append(Slice(rule, outcome.before[0], outcome.after[0], p_value))
        columns = [column for column in columns if column.source not in used]
        if not (used and columns):
            break
    return sorted(slices, key=lambda each: -abs(each.after - each.before))


def _has_both(is_new: Array) -> bool:
    return bool(min(is_new.sum(), (~is_new).sum()) >= _FEWEST_ROWS)


def _rule_for(schema: Schema, table: pd.DataFrame, selected: Array) -> Rule:
    """The sides weigh alike, so that the best rule is the one whose share differs most."""
    weights = np.where(selected, (~selected).sum(), selected.sum()).astype(float)
    with silenced():
        return find_rule(Binned(schema, table, (), weights), selected)


def _are_alike(first: Array, second: Array) -> bool:
    return bool(abs(np.corrcoef(first, second)[0, 1]) > _MOST_ALIKE)
