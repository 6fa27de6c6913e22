"""Which of several maps lead on one score, by more than luck would give."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from overstory.reports.margins import MISS_RATE, Estimate, critical_z


@dataclass(frozen=True)
class Contest:
    """Each map's estimate of one score, from the same rows. Higher is better."""

    estimates: dict[str, Estimate]
    #: The standard deviation that a map's seed is taken to add, beyond what its rows show.
    seed_spread: float

    @cached_property
    def order(self) -> list[str]:
        """The maps, best first."""
        return sorted(self.estimates, key=lambda name: -self.estimates[name].value)

    @property
    def leader(self) -> str:
        return self.order[0]

    def lead(self, name: str, other: str) -> float:
        return self.estimates[name].value - self.estimates[other].value

    def clear_lead(self, name: str, other: str) -> float:
        """Return the lead that one map needs over another, or NaN if the rows cannot say."""
        # The leader is set against each of the others, and each time luck has another try.
        miss_rate = MISS_RATE / max(len(self.estimates) - 1, 1)
        of_rows = (self.estimates[name] - self.estimates[other]).margin(miss_rate)
        of_seeds = critical_z(miss_rate) * np.sqrt(2) * self.seed_spread
        return float(np.hypot(of_rows, of_seeds))

    def is_ahead(self, name: str, other: str) -> bool:
        return self.lead(name, other) > self.clear_lead(name, other)

    @cached_property
    def tied(self) -> list[str]:
        """The leader, and the maps that are not clearly behind it, best first."""
        return [name for name in self.order if not self.is_ahead(self.leader, name)]
