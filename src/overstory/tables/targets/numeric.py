"""A target of numbers. It is scored by R², and guessed by a mean."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from overstory.store.records import stored
from overstory.store.shapes import Sizes
from overstory.support.arrays import Array, Sparse
from overstory.tables.targets.base import Mix, Target, Verdicts

#: The share of the typical error made by chance that a copy of the target removes.
_GIVEAWAY = 0.99


@stored("NumericTarget", "name labelled values groups")
@dataclass(frozen=True)
class NumericTarget(Target):
    """Dates are days since 1970, and durations are seconds."""

    task = "regression"
    is_categorical = False
    doubt_threshold = 4.0

    @cached_property
    def deviation(self) -> float:
        """The standard deviation, found without overflow."""
        return float(self.rescaled().values.std() * np.ptp(self.values / 2) * 2)

    def encode(self, labels: pd.Series) -> Array:
        return pd.to_numeric(labels, errors="coerce").to_numpy(float, na_value=np.nan)

    def as_outputs(self, most: int) -> Sparse:
        """They are the ranks, so that a long tail cannot drown the rest."""
        return sparse.csr_array(pd.Series(self.values).rank(pct=True).to_numpy()[:, None])

    def decode(self, values: Array) -> pd.Series:
        return pd.Series(values)

    def align(self, labels: Any) -> pd.Series:
        return pd.Series(np.asarray(labels, float))

    def can_score(self, labels: pd.Series) -> bool:
        return pd.api.types.is_numeric_dtype(labels.dtype)

    def rescaled(self) -> Self:
        """The values are centred on their median, and divided by their range."""
        halves = self.values / 2
        return replace(self, values=(halves - np.median(halves)) / np.ptp(halves))

    def pool(self, values: Array) -> Array:
        return values.mean(axis=1)

    def distances(self, values: Array, others: Array) -> Array:
        return np.abs(values - others)

    def losses(self, guesses: Array, truth: Array) -> Array:
        return (guesses / self.deviation - truth / self.deviation) ** 2

    def error(self, guesses: Array, truth: Array) -> float:
        return float(np.sqrt(np.mean((guesses - truth) ** 2)))

    def score_of_error(self, error: float) -> float:
        return float(1 - error**2 / self.values.var())

    @property
    def chance(self) -> float:
        return 0.0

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

    def suspicion(
        self, verdicts: Verdicts, truth: Array, usual_misses: Callable[[], Array]
    ) -> Array:
        """It is the row's error, as a multiple of the mean error."""
        mean_error = float(np.nanmean(usual_misses())) or 1.0
        return self.distances(truth, verdicts.predictions) / mean_error

    def errors(self, predictions: pd.Series) -> pd.Series:
        return pd.Series(self.distances(predictions.to_numpy(float), self.by_row()))

    def describe(self) -> str:
        return "numbers"

    def task_notice(self, labels: pd.Series) -> str | None:
        if np.any(self.values % 1):
            return None
        return "The target's values were taken as amounts. For classes: --task classification."

    def format_score(self, score: float) -> str:
        return f"{score:.3f}"

    def name_score(self, score: float) -> str:
        return f"R² {self.format_score(score)}"

    def score_in_words(self, score: float, auc: float | None = None) -> str:
        return f"{self.name_score(score)}, where chance is 0"

    def chance_in_words(self) -> str:
        return "R²; chance is 0"

    def plain_label(self, label: Any) -> float:
        return float(label)

    def doubt_in_words(self, label: Any, suggestion: Any, confidence: float) -> str:
        return (
            f"{self.name} is {number_in_words(float(label))}, but rows like it suggest "
            f"{number_in_words(float(suggestion))}"
        )

    def mix(self, mask: Array) -> Mix:
        values = self.values[mask[self.labelled]]
        # Dividing first keeps the sum from overflowing.
        return Mix({}, float(np.sum(values / len(values))) if len(values) else None)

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


def number_in_words(number: float) -> str:
    return f"{number:,.0f}" if 1000 <= abs(number) < 1e15 else f"{number:.3g}"
