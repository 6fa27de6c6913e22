"""Score a rule by the evidence that the rows it matches fail more often."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.special import xlogy

from overstory.explanation.rules.sample import Part

#: What a term must add to the log likelihood ratio. The best cut through noise seldom adds as much.
_LEAST_GAIN = 5.0


@dataclass(frozen=True)
class Evidence(Part):
    """Learning rows, of which the failures are selected. A score is a log likelihood ratio.

    Kappa, by which other rules are scored, asks one rule to cover all the selected rows. A slice
    may hold only a few of the failures.
    """

    rounding_loss: ClassVar[float] = 0.3

    #: By how much groups inflate the ratio, since their rows fail together.
    design_effect: float = 1.0
    #: A rate of failure for the matched rows to beat. With None, it is that of the other rows.
    bar: float | None = None

    @property
    def least_gain(self) -> float:
        return _LEAST_GAIN

    def score(self, inside: Any, outside: Any, recall_weight: int = 1) -> Any:
        """`inside` counts the matched rows that fail. A rate below the bar scores below 0."""
        rate = self.n_inside / len(self.rows) if self.bar is None else self.bar
        ratio = _log_ratio(inside, outside, rate)
        if self.bar is None:
            ratio = ratio + _log_ratio(self.n_inside - inside, self.n_outside - outside, rate)
        return np.sign(inside - rate * (inside + outside)) * ratio / self.design_effect


def _log_ratio(n_failed: Any, n_sound: Any, rate: float) -> Any:
    """Return the log likelihood ratio of some rows' own rate of failure to the given one."""
    size = np.maximum(n_failed + n_sound, 1)
    failed = xlogy(n_failed, n_failed / (size * rate))
    return failed + xlogy(n_sound, n_sound / (size * (1 - rate)))
