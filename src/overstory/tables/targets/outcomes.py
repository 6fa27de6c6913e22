"""Labels that are each a time, and whether an event happened then or the row was cut short."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from overstory.errors import InputError, listing
from overstory.store.records import stored
from overstory.support.arrays import Array
from overstory.tables.columns.categories import level_name
from overstory.tables.frames import Columns

_HAPPENED = {"1", "true", "t", "yes", "y", "event", "dead", "died", "death", "deceased"}
_CUT_SHORT = {"0", "false", "f", "no", "n", "censored", "alive", "living"}


@stored("OutcomeColumns", "time event value")
class OutcomeColumns(NamedTuple):
    """The names of the two columns. `value`, if given, is the one that marks an event."""

    time: str
    event: str
    value: str | None = None

    @property
    def event_in_words(self) -> str:
        return self.event if self.value is None else f"{self.event} = {self.value}"

    @property
    def title(self) -> str:
        return f"risk of {self.event_in_words}"

    def read(self, columns: Columns) -> pd.Series:
        return outcomes_of(columns[self.time], columns[self.event], self)


@dataclass(frozen=True, slots=True)
class Outcome:
    """One row's label. As in R, a time that was cut short is written with a plus."""

    time: float
    event: bool
    columns: OutcomeColumns

    def __repr__(self) -> str:
        return f"{self.time:g}{'' if self.event else '+'}"


def outcomes_of(time: pd.Series, event: pd.Series, columns: OutcomeColumns) -> pd.Series:
    """Return a label for each row, which is missing if its time or its event is."""
    if len(time) != len(event):
        raise InputError(f"There are {len(time):,} times, and {len(event):,} events.")
    times = _times(time, columns.time)
    events = _events(event, columns)
    is_known = ~np.isnan(times + events)
    return as_outcomes(is_known, times[is_known], events[is_known], columns).set_axis(time.index)


def as_outcomes(is_known: Array, times: Array, events: Array, columns: OutcomeColumns) -> pd.Series:
    labels = np.full(len(is_known), None, object)
    pairs = zip(times.tolist(), events.astype(bool).tolist(), strict=True)
    labels[is_known] = [Outcome(time, event, columns) for time, event in pairs]
    return pd.Series(labels, name=columns.title)


def times_and_events(labels: Any) -> tuple[Array, Array]:
    """Return those of labels of which none is missing."""
    return (
        np.array([label.time for label in labels], float),
        np.array([label.event for label in labels], bool),
    )


def _times(time: pd.Series, name: str) -> Array:
    if pd.api.types.is_timedelta64_dtype(time.dtype):
        time = time / pd.Timedelta(days=1)
    if pd.api.types.is_datetime64_any_dtype(time.dtype):
        raise InputError(
            f"'{name}' holds dates. Give how long each row was followed: its end less its start."
        )
    times = pd.to_numeric(time.astype(object), errors="coerce").to_numpy(float, na_value=np.nan)
    is_bad = time.notna().to_numpy() & ~(np.isfinite(times) & (times >= 0))
    if is_bad.any():
        raise InputError(f"'{name}' holds '{time[is_bad].iloc[0]}', which is no time of 0 or more.")
    return times


def _events(event: pd.Series, columns: OutcomeColumns) -> Array:
    """Return 1 for an event, 0 for a row that was cut short, and NaN for a missing value."""
    codes, distinct = pd.factorize(event)
    levels = [level_name(level).strip().lower() for level in distinct]
    happened = _HAPPENED if columns.value is None else {columns.value.strip().lower()}
    if columns.value is None and not set(levels) <= _HAPPENED | _CUT_SHORT:
        name = columns.event
        shown = sorted(map(level_name, distinct))
        raise InputError(
            f"'{name}' holds {listing(shown)}, and it is not clear which mark an event. Say so, "
            f"as in --event '{name}={shown[-1]}'; in Python, pass True and False."
        )
    return np.array([*(level in happened for level in levels), np.nan], float)[codes]
