"""The rows from which a rule is learnt, and those on which it is measured."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from overstory.support.arrays import Array

#: A sample takes at most this many rows from inside the selection, and as many from outside it.
_MOST_A_SIDE = 5000
#: Multiples of this, modulo 1, fill an interval evenly, so that no period in the rows is followed.
_GOLDEN_RATIO = 0.618034
_LEAST_GAIN = 0.02


def sample_for(selected: Array) -> tuple[Array, Array]:
    """Return the rows in which to seek a mask's rule, and how many rows each stands for."""
    sides = [np.flatnonzero(selected), np.flatnonzero(~selected)]
    samples = [_evenly(rows) for rows in sides]
    weights = [
        np.full(len(sample), len(rows) / max(len(sample), 1))
        for rows, sample in zip(sides, samples, strict=True)
    ]
    return np.concatenate(samples), np.concatenate(weights)


def _evenly(rows: Array) -> Array:
    if len(rows) <= _MOST_A_SIDE:
        return rows
    steps = np.arange(_MOST_A_SIDE)
    return rows[((steps + steps * _GOLDEN_RATIO % 1) * (len(rows) / _MOST_A_SIDE)).astype(int)]


def held_out(selected: Array) -> Array:
    """Mask one row of every three on each side, so that a small selection is in both parts."""
    is_held_out = np.zeros(len(selected), bool)
    for rows in (np.flatnonzero(selected), np.flatnonzero(~selected)):
        triples = np.arange(len(rows) // 3)
        offsets = ((triples + 1) * _GOLDEN_RATIO % 1 * 3).astype(int)
        is_held_out[rows[3 * triples + offsets]] = True
    return is_held_out


@dataclass(frozen=True)
class Part:
    """The rows of a sample that teach a rule, or those that measure it."""

    #: What rounding a bound may take from the score.
    rounding_loss: ClassVar[float] = 0.003

    #: Their positions in the sample, and whether each is selected.
    rows: Array
    selected: Array
    #: How many of them are selected, and how many are not.
    n_inside: int
    n_outside: int
    #: The share of the whole table that is selected.
    baseline: float

    @classmethod
    def of(cls, is_taken: Array, selected: Array, baseline: float) -> "Part":
        rows = np.flatnonzero(is_taken)
        n_inside = int(selected[rows].sum())
        return cls(rows, selected[rows], n_inside, len(rows) - n_inside, baseline)

    @property
    def least_gain(self) -> float:
        """What a term must add to the score. In a small group, that is more than a row could."""
        return max(_LEAST_GAIN, 1.2 / min(self.n_inside, self.n_outside))

    def counts(self, matched: Array) -> tuple[int, int]:
        """Return how many rows of a mask are inside the selection, and how many are outside it."""
        inside = int(np.count_nonzero(matched & self.selected))
        return inside, int(np.count_nonzero(matched)) - inside

    def score(self, inside: Any, outside: Any, recall_weight: int = 1) -> Any:
        """Return Cohen's kappa of matching so many rows inside the selection and outside it.

        That is the F1 corrected for chance: matching every row scores 0, whatever the baseline.
        Counts are whole, and the page does these same operations, so the two agree to the bit.
        """
        hits = inside * (self.baseline / self.n_inside)
        matched = hits + outside * ((1 - self.baseline) / self.n_outside)
        by_chance = self.baseline * matched
        worst = recall_weight * (self.baseline - by_chance) + (matched - by_chance)
        return (1 + recall_weight) * (hits - by_chance) / worst

    def precision_and_recall(self, matched: Array) -> tuple[float, float]:
        """Return those of a mask. A side that has no rows here is assumed to go against it."""
        inside, outside = self.counts(matched)
        recall = inside / self.n_inside if self.n_inside else 0.0
        leak = outside / self.n_outside if self.n_outside else 1.0
        hits = recall * self.baseline
        return (hits / (hits + leak * (1 - self.baseline)) if hits else 0.0), recall
