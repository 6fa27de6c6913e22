"""A time to an event. It is learnt as martingale residuals, and scored by concordance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from overstory.errors import InputError
from overstory.store.records import stored
from overstory.store.shapes import Sizes
from overstory.support.arrays import Array
from overstory.support.percentages import percent
from overstory.tables.frames import Columns
from overstory.tables.targets.base import Mix, Target
from overstory.tables.targets.curves import concordance, kaplan_meier, martingale_residuals
from overstory.tables.targets.numeric import NumericTarget, number_in_words
from overstory.tables.targets.outcomes import OutcomeColumns, as_outcomes, times_and_events

_FEWEST_EVENTS = 3
#: By chance, concordance out of bag varies by about this over the root of the number of events.
_CHANCE_SPREAD = 0.47


@stored("SurvivalTarget", "name labelled values groups weights others times events names")
@dataclass(frozen=True)
class SurvivalTarget(NumericTarget):
    """A value is the row's event less the hazard that it met, so a higher one means sooner."""

    task = "survival"
    why_no_score = "no event among the rows comes before another row's time"

    times: Array
    events: Array
    names: OutcomeColumns

    @classmethod
    def of(cls, labels: pd.Series) -> "SurvivalTarget":
        """Read a column of `Outcome`, in which a missing value is a row with no label."""
        names = labels.dropna().iloc[0].columns
        times, events = times_and_events(labels.dropna())
        if events.sum() < _FEWEST_EVENTS:
            raise InputError(
                f"A map needs at least {_FEWEST_EVENTS} events, and '{names.event_in_words}' marks "
                f"{events.sum()}."
            )
        residuals = martingale_residuals(times, events)
        if not np.ptp(residuals):
            raise InputError(f"Every row has the same '{names.time}' and '{names.event}'.")
        return cls(names.title, labels.notna().to_numpy(), residuals, times, events, names)

    @property
    def columns(self) -> list[str]:
        return [self.names.time, self.names.event]

    def labels(self) -> pd.Series | pd.DataFrame:
        if self.others:
            return super().labels()
        return as_outcomes(self.labelled, self.times, self.events, self.names)

    def labels_in(self, columns: Columns) -> pd.Series | None:
        return self.names.read(columns) if set(self.columns) <= set(columns.names) else None

    def _of_labelled(self, positions: Array) -> Self:
        target = super()._of_labelled(positions)
        return replace(target, times=self.times[positions], events=self.events[positions])

    def with_values(self, values: Array) -> Target:
        """Values with no times behind them are plain numbers."""
        return NumericTarget(self.name, np.ones(len(values), bool), values)

    def of_labels(self, labels: pd.Series) -> Target:
        labelled = labels.notna().to_numpy()
        times, events = times_and_events(labels[labelled])
        values = self.encode(labels)[labelled]
        return SurvivalTarget(self.name, labelled, values, times, events, self.names)

    def encode(self, labels: pd.Series) -> Array:
        """New rows' residuals are from the training rows' hazard."""
        is_known = labels.notna().to_numpy()
        times, events = times_and_events(labels[is_known])
        order = self.times.argsort()
        hazards = np.append(0, (self.events - self.values)[order])
        values = np.full(len(labels), np.nan)
        values[is_known] = events - hazards[np.searchsorted(self.times[order], times, "right")]
        return values

    def can_score(self, labels: pd.Series) -> bool:
        return True

    def score_of(self, guesses: Array, positions: Array) -> float:
        weights = self.weights_of(positions)
        return concordance(guesses, self.times[positions], self.events[positions], weights)

    def chance_of(self, positions: Array) -> float:
        return 0.5

    def _luck(self, chance: float, n_rows: float) -> float:
        return 2 * _CHANCE_SPREAD / float(np.sqrt(max(n_rows * self.events.mean(), 1)))

    def near_chance(self, score: float, n_rows: int) -> bool:
        return Target.near_chance(self, score, n_rows)

    @cached_property
    def horizon(self) -> float:
        """A round time at which groups are compared, while about half of the rows are followed."""
        median = float(np.median(self.times)) or float(self.times.max())
        rounded = float(f"{median:.1g}")
        return rounded if np.mean(self.times >= rounded) > 0.3 else median

    def describe(self) -> str:
        n_events = self.events.sum()
        n_censored = len(self.events) - n_events
        return f"{n_events:,} events and {n_censored:,} censored, with times in '{self.names.time}'"

    def json_fields(self) -> dict[str, Any]:
        fields = {"time": self.names.time, "event": self.names.event, "horizon": self.horizon}
        return Target.json_fields(self) | fields | {"events": int(self.events.sum())}

    def task_notice(self, labels: pd.Series) -> str | None:
        return None

    def name_score(self, score: float) -> str:
        weighting = "" if self.weights is None else "weighted "
        return f"{weighting}concordance {self.format_score(score)}"

    def chance_in_words(self, chance: float) -> str:
        return f"concordance; chance is {self.format_chance(chance)}"

    def _mix_of(self, positions: Array) -> Mix:
        """A mean time would mislead, since rows are followed for different times."""
        if not len(positions):
            return Mix({}, None)
        weights = self.weights_of(positions)
        return Mix({}, None, kaplan_meier(self.times[positions], self.events[positions], weights))

    def share_free(self, mix: Mix) -> float | None:
        """Return the share with no event by the `horizon`, if any row was followed so long."""
        estimate = None if mix.curve is None else mix.curve.at(self.horizon)
        return None if estimate is None else estimate[0]

    def mix_in_words(self, mix: Mix) -> str:
        if mix.curve is None:
            return ""
        when = f"{self.names.time} {number_in_words(self.horizon)}"
        if (share := self.share_free(mix)) is None:
            return f"no row followed to {when}"
        return f"{percent(share)} free of {self.names.event_in_words} at {when}"

    def mix_beside_all(self, mix: Mix) -> str:
        estimate = None if mix.curve is None else mix.curve.at(self.horizon)
        overall = self.share_free(self.overall_mix())
        if estimate is None or overall is None:
            return self.mix_in_words(mix)
        share, low, high = estimate
        band = f"95% band {percent(low)} to {percent(high)}; " if 0 < share < 1 else ""
        return f"{self.mix_in_words(mix)} ({band}all rows: {percent(overall)})"

    def mix_column(self, mixes: Sequence[Mix]) -> pd.Series:
        return pd.Series(list(map(self.share_free, mixes)), dtype=float, name="survival")

    def overall_column(self, mixes: Sequence[Mix]) -> pd.Series:
        return pd.Series([self.share_free(self.overall_mix())] * len(mixes), dtype=float)

    def _check_stored(self, sizes: Sizes) -> None:
        super()._check_stored(sizes)
        sizes.array(self.times, "float", "labelled")
        sizes.array(self.events, "bool", "labelled")
