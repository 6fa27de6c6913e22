"""A score, together with what chance gives on the same rows."""

from dataclasses import dataclass

import numpy as np

from overstory.forests.auc import AUC
from overstory.support.arrays import Array
from overstory.tables.targets.base import Target

#: A score that is this far above chance looks like a finding, so we say if luck could explain it.
_NOTABLE = 0.05


@dataclass(frozen=True)
class Score:
    """Every score that a report gives is one of these. `value` is NaN if the rows allow none."""

    target: Target
    value: float
    #: The score of always making the one best guess, on the same rows.
    chance: float
    #: How far above chance luck may carry guesses that know nothing, on so many rows.
    luck: float
    n_rows: int
    #: How well the classes are ranked, if some class is rare.
    auc: AUC | None = None

    @classmethod
    def of(
        cls, target: Target, guesses: Array, positions: Array, auc: AUC | None = None
    ) -> "Score":
        """Score guesses for the target's labelled rows at some positions."""
        return cls.known(target, target.score_of(guesses, positions), positions, auc)

    @classmethod
    def known(
        cls, target: Target, value: float, positions: Array, auc: AUC | None = None
    ) -> "Score":
        """As `of`, for a value that `target.score_of` has already given for those positions."""
        chance = target.chance_of(positions)
        return cls(target, value, chance, target.luck_of(positions), len(positions), auc)

    @property
    def is_known(self) -> bool:
        return not np.isnan(self.value)

    @property
    def beats_chance(self) -> bool:
        ranks_well = self.auc is not None and self.auc.beats_chance
        return self.value > self.chance + self.luck or ranks_well

    @property
    def may_be_luck(self) -> bool:
        """Whether the score or its AUC looks better than chance, and the rows cannot show that."""
        gain = max(self.value - self.chance, 0 if self.auc is None else self.auc.mean - 0.5)
        return gain >= _NOTABLE and not self.beats_chance

    def fields(self, prefix: str) -> dict[str, float]:
        """Return the figures for JSON, under keys such as `map_score` and `map_chance_score`."""
        fields = {f"{prefix}_score": self.value, f"{prefix}_chance_score": self.chance}
        return fields if self.auc is None else fields | {f"{prefix}_auc": self.auc.mean}

    def named(self) -> str:
        return self.target.name_score(self.value) if self.is_known else "no score"

    def in_words(self) -> str:
        """Return the score beside its chance."""
        if not self.is_known:
            return f"no score, since {self.target.why_no_score}"
        words = f"{self.named()}, where chance is {self.target.format_chance(self.chance)}"
        if self.auc is not None:
            words += f"; AUC {self.auc.mean:.3f}, where it is 0.5"
        return f"{words} ({self.too_few})" if self.may_be_luck else words

    @property
    def too_few(self) -> str:
        units = "rows" if self.target.groups is None else "rows or groups"
        return f"too few {units} to rule out luck"
