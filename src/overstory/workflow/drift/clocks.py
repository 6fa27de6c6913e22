"""Tell the dates and counters that only move on from the columns that can drift."""

import re

import numpy as np

from overstory.support.arrays import Array
from overstory.tables.columns.dates import DateColumn
from overstory.tables.columns.durations import DurationColumn
from overstory.tables.columns.numbers import NumberColumn
from overstory.workflow.drift.sides import Variable

_CALENDAR_NAME = re.compile(
    r"(?i:year|yr|quarter|month|week|day|period|epoch|(.*[ _.])?(date|timestamp)|.*ed_at)"
)
#: Dates have moved on if this share of the new ones are later than all the old.
_LATER = 0.02
#: A counter may skip up to so many times its old range between the two tables.
_LONGEST_SKIP = 3
_FEWEST_STEPS = 5


def is_sorted(values: Array) -> bool:
    """Tell whether values only rise or only fall, but for a stray one."""
    steps = np.diff(values[np.isfinite(values)])
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    return bool(min(rises, falls) <= 0.01 * max(rises, falls))


def moves_on(variable: Variable, n_old: int) -> bool:
    """Tell whether a column only says when a row came, so that it differs in any later rows."""
    column, values = variable
    if column.width or not isinstance(column, DateColumn | DurationColumn | NumberColumn):
        return False
    old, new = (side[np.isfinite(side)] for side in np.split(values, [n_old]))
    if not (len(old) and len(new)) or min(old.min(), new.min()) == max(old.max(), new.max()):
        return False
    are_apart = new.min() >= old.max() or new.max() <= old.min()
    is_later = (new > old.max()).mean() > _LATER and np.median(new) > np.median(old)
    if isinstance(column, DateColumn):
        return bool(are_apart or is_later)
    if _CALENDAR_NAME.fullmatch(column.name):
        return bool(are_apart or is_later or (is_sorted(old) and is_sorted(new)))
    counts_up = len(np.unique(old)) > _FEWEST_STEPS and old[-1] > old[0] and is_sorted(old)
    follows = 0 <= new.min() - old.max() <= _LONGEST_SKIP * np.ptp(old)
    return bool(counts_up and follows and is_sorted(new) and new[-1] >= new[0])


def time_order(clocks: list[Variable], n_old: int, n_rows: int) -> Array:
    """Return the old rows and then the new, each by the finest clock or else as they came."""
    if not clocks:
        return np.arange(n_rows)
    finest = max((clock.values for clock in clocks), key=lambda values: len(np.unique(values)))
    return np.lexsort((finest, np.arange(n_rows) >= n_old))
