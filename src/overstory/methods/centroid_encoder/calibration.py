"""Turn a network's scores into chances that hold on rows that it never saw."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_softmax, softmax

from overstory.store.records import stored
from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Array

_SLOPES = np.geomspace(1e-3, 8, 53)
_FLOORS = np.geomspace(1e-5, 0.9, 30)
#: The spreads of the priors on a slope's logarithm: around 0, and for a class, around all classes'.
_SPREAD, _CLASS_SPREAD = 2.0, 0.7


@stored("Calibration", "slopes floor")
@dataclass(frozen=True)
class Calibration:
    """Temperature scaling, with a temperature for each predicted class and a floor of doubt.

    A row's scores are multiplied by the slope of its leading class, and a share of its chances,
    `floor`, is spread over all the classes. Neither changes the order of a row's classes.
    """

    slopes: Array
    floor: float

    def __call__(self, scores: Array) -> Array:
        chances = softmax(scores * self.slopes[scores.argmax(axis=1), None], axis=1)
        return (1 - self.floor) * chances + self.floor / len(self.slopes)

    @classmethod
    def fit(cls, scores: Array, truth: Array, weights: Array) -> "Calibration":
        """Return the likeliest calibration, given the scores and classes of unseen rows."""
        n_rows, n_classes = scores.shape
        # In all, the rows weigh what they are worth as evidence (Kish).
        weights = weights * weights.sum() / (weights @ weights)
        own_class = np.arange(n_rows), truth
        chances = np.exp([log_softmax(slope * scores, axis=1)[own_class] for slope in _SLOPES])

        leaders = scores.argmax(axis=1)
        logs = np.log(_SLOPES)
        # Shared slopes x a class's slopes x 1: what it costs a class to depart from the others.
        departures = ((logs - logs[:, None]) / _CLASS_SPREAD)[:, :, None] ** 2 / 2

        def best_with(floor: float) -> tuple[float, Array]:
            """Return the highest log-posterior that this floor allows, and its slopes."""
            by_row = weights * np.log((1 - floor) * chances + floor / n_classes)
            by_class = np.array([np.bincount(leaders, row, n_classes) for row in by_row])
            posterior = by_class - departures
            totals = posterior.max(axis=1).sum(axis=1) - (logs / _SPREAD) ** 2 / 2
            # Half an error is assumed, so that a few rows without any do not give certainty.
            total = totals.max() + np.log(floor) / 2
            return total, _SLOPES[posterior[totals.argmax()].argmax(axis=0)]

        totals, slopes = zip(*map(best_with, _FLOORS), strict=True)
        best = int(np.argmax(totals))
        return cls(slopes[best], float(_FLOORS[best]))

    def _check_stored(self, sizes: Sizes) -> None:
        sizes.array(self.slopes, "float", "classes")
        require(bool((self.slopes > 0).all()) and 0 <= self.floor < 1, "a calibration")
