"""The targets as the page holds them, from which it works out any selection's figures."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from overstory.explanation.rows.labels import outcome_columns, readable_labels
from overstory.explorer.page import narrowest
from overstory.explorer.payload.privacy import has_secret_weights
from overstory.support.arrays import Array
from overstory.tables.frames import Columns
from overstory.tables.targets.base import Target
from overstory.tables.targets.numeric import NumericTarget
from overstory.tables.targets.outcomes import times_and_events
from overstory.tables.targets.survival import SurvivalTarget

PREDICTION = "Prediction"
#: With several targets, these titles of the first one's measures say whose they are.
_OF_THE_FIRST = {PREDICTION: "Prediction of", "Error": "Error in", "Suspicion": "Suspicion of"}


def prediction_title(name: str) -> str:
    return f"{PREDICTION} of {name}"


@dataclass(frozen=True)
class PageTargets:
    """`are_saved` targets are a saved model's, so the page's rows have labels only in `table`."""

    all: list[Target]
    table: Columns
    hidden: Collection[str]
    are_saved: bool

    def is_hidden(self, target: Target) -> bool:
        return any(name in self.hidden for name in (target.name, *target.columns))

    @property
    def shown(self) -> list[Target]:
        return [target for target in self.all if not self.is_hidden(target)]

    @property
    def hides_first(self) -> bool:
        return bool(self.all) and self.is_hidden(self.all[0])

    @property
    def names(self) -> list[str]:
        """The names of the columns that hold labels."""
        return [name for target in self.all for name in self._names_of(target)]

    @property
    def outcome_names(self) -> list[str]:
        """The columns of times and events. Their means mislead, as follow-up differs by row."""
        timed = [target for target in self.all if isinstance(target, SurvivalTarget)]
        return [name for target in timed for name in self._names_of(target)]

    @property
    def class_names(self) -> list[str]:
        return [target.name for target in self.all if target.is_categorical and not self.are_saved]

    def _names_of(self, target: Target) -> list[str]:
        if isinstance(target, SurvivalTarget) and target.names.event not in self.table.names:
            return [target.names.time, target.names.event_in_words]
        return target.columns

    def with_labels(self) -> Columns:
        """Return the table, after a column for any labels that it lacks."""
        lacking = []
        for target in () if self.are_saved else self.all:
            if not isinstance(target, SurvivalTarget):
                labels = [target.as_column()]
            else:
                labels = [] if self.is_hidden(target) else outcome_columns(target)
            wanted = set(self._names_of(target)) - set(self.table.names)
            lacking += [column.to_frame() for column in labels if column.name in wanted]
        return Columns(*lacking, *self.table.tables) if lacking else self.table

    def title_of(self, measure: str) -> str:
        """Return the title of a column that the model made."""
        if measure == PREDICTION and self.all and isinstance(self.all[0], SurvivalTarget):
            return f"Predicted {self.all[0].name}"
        if len(self.all) > 1 and measure in _OF_THE_FIRST:
            return f"{_OF_THE_FIRST[measure]} {self.all[0].name}"
        return measure

    def described(
        self, rows: Array, positions: dict[str, int], derived_at: dict[str, int]
    ) -> list[dict[str, Any]]:
        """Return the targets in the form that `static/core/payload.js` declares."""
        entries = []
        for target in self.shown:
            title = PREDICTION if target is self.all[0] else prediction_title(target.name)
            entry: dict[str, Any] = {
                # Of a time and an event, the event colours a map.
                "column": positions.get(self._names_of(target)[-1], -1),
                "prediction": derived_at.get(title, -1),
            }
            if not self.are_saved and has_secret_weights(target, self.table, self.hidden):
                entry["hidesWeights"] = True
            else:
                entry["weights"] = self._weights(target, rows)
            if isinstance(target, SurvivalTarget):
                entry["survival"] = self._survival(target, rows)
            elif isinstance(target, NumericTarget):
                bounds = (target.easing.low, target.easing.high)
                entry["bounds"] = [float(bound) if np.isfinite(bound) else None for bound in bounds]
            entries.append(entry)
        return entries

    def _weights(self, target: Target, rows: Array) -> Any:
        if self.are_saved or (weights := target.row_weights()) is None:
            return None
        # A row of weight 0 has no label, though the table's column has a value for it.
        return (weights * target.labelled)[rows].astype(np.float32)

    def _survival(self, target: SurvivalTarget, rows: Array) -> dict[str, Any] | None:
        is_known, times, events = target.labelled, target.times, target.events
        if self.are_saved:
            if (labels := readable_labels(target, self.table)) is None:
                return None
            is_known = labels.notna().to_numpy()
            times, events = times_and_events(labels[is_known])
        by_row = np.array([np.full(len(is_known), np.nan), np.zeros(len(is_known))])
        by_row[:, is_known] = times, events
        return {
            "time": target.names.time,
            "event": target.names.event_in_words,
            "horizon": target.horizon,
            "times": narrowest(by_row[0, rows]),
            "events": by_row[1, rows].astype(np.uint8),
        }
