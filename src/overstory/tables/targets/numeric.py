"""A target of numbers. It is scored by R², and guessed by a mean."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy import sparse

from overstory.errors import listing
from overstory.store.records import stored
from overstory.store.shapes import Sizes
from overstory.support.arrays import Array, Sparse
from overstory.tables.targets.base import Mix, Target, Verdicts
from overstory.tables.targets.easing import Easing
from overstory.tables.targets.scoring import r_squared

#: The share of the typical error made by chance that a copy of the target removes.
_GIVEAWAY = 0.99
#: If more than this share of new rows pass the bounds for wild values, the target has moved.
_MOST_WILD = 0.02


@stored("NumericTarget", "name labelled values groups weights others easing")
@dataclass(frozen=True)
class NumericTarget(Target):
    """Dates are days since 1970, and durations are seconds. Errors are on the `easing` scale."""

    task = "regression"
    is_categorical = False
    why_no_score: ClassVar[str] = "the target does not vary among the rows"

    easing: Easing = field(default=Easing(), kw_only=True)

    @cached_property
    def deviation(self) -> float:
        """The standard deviation in the target's own units, wild values aside."""
        return _deviation(self.easing.tamed(self.values), self.weights)

    @cached_property
    def _eased_deviation(self) -> float:
        return _deviation(self.easing(self.values), self.weights)

    def encode(self, labels: pd.Series) -> Array:
        if labels.dtype.kind == "m":
            labels = labels.dt.total_seconds()
        return pd.to_numeric(labels, errors="coerce").to_numpy(float, na_value=np.nan)

    def of_labels(self, labels: pd.Series) -> Target:
        """Values that are wild by the training rows' bounds are tamed only if they are few."""
        target = super().of_labels(labels)
        assert isinstance(target, NumericTarget)
        n_wild = np.sum(target.values != self.easing.tamed(target.values))
        if n_wild <= np.ceil(_MOST_WILD * len(target.values)):
            return target
        return replace(target, easing=replace(self.easing, low=-np.inf, high=np.inf))

    def as_outputs(self, most: int) -> Sparse:
        """They are the ranks, so that a long tail cannot drown the rest."""
        return sparse.csr_array(pd.Series(self.values).rank(pct=True).to_numpy()[:, None])

    def decode(self, values: Array) -> pd.Series:
        return pd.Series(values)

    def align(self, labels: Any) -> pd.Series:
        return pd.Series(np.asarray(labels, float))

    def can_score(self, labels: pd.Series) -> bool:
        return pd.api.types.is_numeric_dtype(labels.dtype) or labels.dtype.kind == "m"

    def rescaled(self) -> Self:
        """The values are eased, centred on their median, and divided by their range."""
        halves = self.easing(self.values) / 2
        return replace(self, values=(halves - np.median(halves)) / np.ptp(halves), easing=Easing())

    def pool(self, values: Array, weights: Array | None = None) -> Array:
        return self.easing.unscaled(np.average(self.easing(values), 1, weights))

    def distances(self, values: Array, others: Array) -> Array:
        """A wild value is as far off as it seems, so that it is doubted."""
        return np.abs(self.easing.scaled(values) - self.easing.scaled(others))

    def losses(self, guesses: Array, truth: Array) -> Array:
        unit = self._eased_deviation
        return (self.easing(guesses) / unit - self.easing(truth) / unit) ** 2

    def error(self, guesses: Array, truth: Array) -> float:
        return float(np.sqrt(np.mean((guesses - truth) ** 2)))

    def score(self, guesses: Array, truth: Array, weights: Array | None = None) -> float:
        return r_squared(self.easing(guesses), self.easing(truth), weights)

    def chance_of(self, positions: Array) -> float:
        return 0.0

    def _luck(self, chance: float, n_rows: float) -> float:
        """R² is at most the squared correlation, whose t statistic is 2 at this size."""
        return 4 / (n_rows + 2)

    def _contrast(self, positions: Array) -> Array:
        return self.easing(self.values[positions])

    def near_chance(self, score: float, n_rows: int) -> bool:
        """Rows count singly, since a forest can explain much of what varies within a few groups."""
        n_labelled = len(self.values)
        return super().near_chance(score, min(n_rows * n_labelled // self.n_units, n_labelled))

    def is_given_away(self, guesses: Array, truth: Array) -> bool:
        # Absolute errors, since a few extreme rows beyond the learnt range would swamp squares.
        errors = np.abs(guesses - truth)
        by_chance = np.abs(truth - np.median(self.values))
        return bool(
            np.median(errors) <= (1 - _GIVEAWAY) * np.median(by_chance)
            and errors.sum() < 0.1 * by_chance.sum()
        )

    def pool_by(self, keys: Array, values: Array) -> pd.Series:
        return pd.Series(values).groupby(keys).mean()

    @property
    def n_strata(self) -> int:
        return 0

    def poll(self, votes: Array, truth: Array) -> Verdicts:
        confidence = (1 - (votes / self.deviation).var(axis=1)).clip(0)
        return Verdicts(self.pool(votes), confidence, np.full(len(votes), np.nan))

    def errors(self, predictions: pd.Series) -> pd.Series:
        return pd.Series(np.abs(predictions.to_numpy(float) - self.by_row()))

    def describe(self) -> str:
        return "numbers" if self.easing.knee is None else "numbers, judged on a log scale"

    def json_fields(self) -> dict[str, Any]:
        return super().json_fields() | {"log_scale": self.easing.knee is not None}

    def warning(self) -> str | None:
        wild = self.values[self.values != self.easing.tamed(self.values)]
        if not len(wild):
            return None
        low, high = self.easing.tamed(np.array([self.values.min(), self.values.max()]))
        return (
            f"'{self.name}' is {listing(map(number_in_words, wild), 3)} in {len(wild):,} of its "
            f"rows, and between {number_in_words(low)} and {number_in_words(high)} in the others. "
            "Those few were clipped to that range, in learning and in scores. Check them."
        )

    def task_notice(self, labels: pd.Series) -> str | None:
        if np.any(self.values % 1):
            return None
        return "The target's values were taken as amounts. For classes: --task classification."

    def format_score(self, score: float) -> str:
        return f"{score:.3f}"

    def name_score(self, score: float) -> str:
        weighting = "" if self.weights is None else "weighted "
        return f"{weighting}R² {self.format_score(score)}{self._scale_in_words}"

    def chance_in_words(self, chance: float) -> str:
        return f"R²{self._scale_in_words}; chance is {self.format_chance(chance)}"

    @property
    def _scale_in_words(self) -> str:
        return "" if self.easing.knee is None else " on a log scale"

    def plain_label(self, label: Any) -> float:
        return label.total_seconds() if isinstance(label, pd.Timedelta) else float(label)

    def doubt_in_words(self, label: Any, suggestion: Any, confidence: float) -> str:
        return (
            f"{self.name} is {number_in_words(self.plain_label(label))}, but rows like it suggest "
            f"{number_in_words(self.plain_label(suggestion))}"
        )

    def _mix_of(self, positions: Array) -> Mix:
        if not len(positions):
            return Mix({}, None)
        weights = np.ones(len(positions)) if self.weights is None else self.weights[positions]
        # Dividing first keeps the sum from overflowing.
        return Mix({}, float(self.easing.tamed(self.values[positions]) @ (weights / weights.sum())))

    def mix_in_words(self, mix: Mix) -> str:
        return "" if mix.mean is None else f"mean {self.name} {number_in_words(mix.mean)}"

    def mix_beside_all(self, mix: Mix) -> str:
        overall = self.overall_mix().mean
        if mix.mean is None or overall is None:
            return ""
        return f"{self.mix_in_words(mix)} (all rows: {number_in_words(overall)})"

    def overall_column(self, mixes: Sequence[Mix]) -> pd.Series:
        return pd.Series([self.overall_mix().mean] * len(mixes), dtype=float)

    def mix_column(self, mixes: Sequence[Mix]) -> pd.Series:
        return pd.Series([mix.mean for mix in mixes], dtype=float, name="mean")

    def _check_stored(self, sizes: Sizes) -> None:
        super()._check_stored(sizes)
        sizes.array(self.values, "float", "labelled")


def _deviation(values: Array, weights: Array | None) -> float:
    """Return the standard deviation, found without overflow."""
    halves = values / 2
    half_range = np.ptp(halves)
    scaled = (halves - np.median(halves)) / half_range
    variance = np.average((scaled - np.average(scaled, weights=weights)) ** 2, weights=weights)
    return float(np.sqrt(variance) * half_range * 2)


def number_in_words(number: float) -> str:
    return f"{number:,.0f}" if 1000 <= abs(number) < 1e15 else f"{number:.3g}"
