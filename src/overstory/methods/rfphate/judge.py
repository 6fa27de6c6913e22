"""Whether a refinement is called for, and whether it helped, by one target's labelled rows."""

from dataclasses import replace

import numpy as np

from overstory.layouts.map_neighbors import map_neighbors
from overstory.methods.rfphate.partners import NEIGHBORS
from overstory.support.arrays import Array
from overstory.tables.groups import groups_of
from overstory.tables.targets.base import Target

_ROWS_JUDGED = 10_000
#: A clear gain in accuracy or R² is over this, and over so many of its standard errors.
_LEAST_GAIN = 0.005
_LIKELY, _SURE = 1.65, 3
#: A map departs from its forest if they differ on this share of the rows, or of the variance.
_MOST_DEPARTURE = 0.025


class Judge:
    """Compares guesses at a sample of the labelled rows: the forest's, and those of a map.

    `truth` and the forest's `predictions` are for the labelled rows, and on one scale.
    """

    def __init__(self, target: Target, truth: Array, predictions: Array, seed: int) -> None:
        self._labelled = target.labelled
        self._groups = groups_of(target.groups, target.labelled)
        self._target = replace(target.rescaled().with_values(truth), weights=target.weights)
        self._rows = np.random.default_rng(seed).permutation(len(truth))[:_ROWS_JUDGED]
        self._predictions = predictions[self._rows]
        weights = target.weights_of(self._rows)
        self._weights = 1.0 if weights is None else weights / weights.mean()

    def beats_chance(self) -> bool:
        """Tell whether the forest knows anything that a map could show."""
        best_guess = self._target.guess_from(np.arange(len(self._target.values))[None])
        return _is_clear(self._losses(best_guess) - self._losses(self._predictions), _SURE)

    def guesses_on(self, points: Array) -> Array:
        """Return what each row's neighbours on a map take it for."""
        points = points[self._labelled]
        k = min(NEIGHBORS, int(np.sqrt(len(points))))
        neighbors = map_neighbors(points, self._rows, k, self._groups)
        return self._target.guess_from(neighbors)

    def falls_short(self, guesses: Array) -> bool:
        """Tell whether a map's guesses are clearly worse than the forest's, or often differ.

        A few hundred noisy labels cannot show a loss of some points. How often the two differ is
        known far better, and bounds that loss.
        """
        departure = np.mean(self._weights * self._target.losses(guesses, self._predictions))
        shortfall = self._losses(guesses) - self._losses(self._predictions)
        return bool(departure > _MOST_DEPARTURE) or _is_clear(shortfall, _LIKELY)

    def is_worse(self, guesses: Array, others: Array) -> bool:
        """Tell whether some guesses are surely worse than others."""
        return _is_clear(self._losses(guesses) - self._losses(others), _SURE)

    def gain(self, guesses: Array, others: Array) -> float:
        """Return how much higher some guesses score than others."""
        return float(np.mean(self._losses(others) - self._losses(guesses)))

    def _losses(self, guesses: Array) -> Array:
        return self._weights * self._target.losses(guesses, self._target.values[self._rows])


def _is_clear(gains: Array, standard_errors: float) -> bool:
    """Tell whether the mean of the rows' gains is too large to be noise."""
    return gains.mean() > max(_LEAST_GAIN, standard_errors * gains.std() / np.sqrt(len(gains)))
