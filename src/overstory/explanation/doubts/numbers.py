"""Judge a number against the errors that are usual for a row of its size."""

from typing import NamedTuple

import numpy as np

from overstory.explanation.doubts.standard import Evidence, Standard, Survey
from overstory.support.arrays import Array
from overstory.tables.targets.easing import Easing
from overstory.tables.targets.numeric import NumericTarget

#: The usual error is this quantile of some rows' errors, which a few wrong values cannot move.
_USUAL = 0.75
#: The fewest rows that can show a usual error.
_FEWEST_ROWS = 20
#: No rows' usual error is taken for less than this share of that of all the rows.
_LEAST_SHARE = 0.5
#: Nor is that taken for less than this share of the target's standard deviation.
_LEAST_ERROR = 0.05
#: How many right values may stand out in a table, if their errors' tail is exponential.
_FALSE_ALARMS = 0.05
#: No smaller suspicion stands out, however short that tail is.
_LEAST_SUSPICION = 4.5


class _Trend(NamedTuple):
    """The usual error at some values of a key, such as the prediction."""

    keys: Array
    errors: Array

    @classmethod
    def of(cls, keys: Array, errors: Array, least: float) -> "_Trend":
        """The runs of rows are shortest at the two ends, where errors change fastest."""
        order = np.argsort(keys, kind="stable")
        ordered = keys[order]
        lengths = max(_FEWEST_ROWS, len(keys) // 500) * 2 ** np.arange(8)
        lengths = lengths[lengths <= len(keys) / 3]
        # Rows with equal keys stay in one run.
        low_cuts = np.searchsorted(ordered, ordered[lengths - 1], "right")
        high_cuts = np.searchsorted(ordered, ordered[-lengths], "left")
        runs = np.split(order, np.union1d(low_cuts, high_cuts))
        runs = [run for run in runs if len(run) >= _FEWEST_ROWS] or [order]
        usual = [max(np.quantile(errors[run], _USUAL), least) for run in runs]
        return cls(np.array([keys[run[len(run) // 2]] for run in runs]), np.array(usual))

    def at(self, keys: Array) -> Array:
        return np.interp(keys, self.keys, self.errors)


class NumberStandard(Standard):
    """Errors vary with a prediction's size, and are greater where the voters disagree."""

    def __init__(self, target: NumericTarget, known: Evidence) -> None:
        self._known = known
        self._easing = _easing_for(target, known)
        sizes = self._easing.scaled(known.verdicts.predictions)
        errors = self._errors(known)
        least = max(
            _LEAST_SHARE * float(np.quantile(errors, _USUAL)),
            _LEAST_ERROR * _deviation(self._easing(target.values)),
        )
        self._by_size = _Trend.of(sizes, errors, least)
        self._by_discord = _Trend.of(_discord(known), errors / self._by_size.at(sizes), least=1.0)

    def suspicion(self, evidence: Evidence) -> Array:
        """It is the row's error, as a multiple of the usual error of rows like it."""
        usual = self._by_size.at(self._easing.scaled(evidence.verdicts.predictions))
        discord = _discord(evidence)
        usual *= self._by_discord.at(discord)
        # At the table's edge, voters disagree more than in any run of rows, and err in proportion.
        if highest := self._by_discord.keys[-1]:
            usual *= np.maximum(discord / highest, 1)
        return self._errors(evidence) / usual

    def survey(self, evidence: Evidence, are_new: bool) -> Survey:
        suspicion = self.suspicion(evidence)
        limit = _limit(self.suspicion(self._known), len(suspicion))
        if are_new and len(suspicion) >= _FEWEST_ROWS:
            # If the model misses most of the new rows, the fault is not in their labels.
            limit = max(limit, _limit(suspicion, len(suspicion)))
        stands_out = suspicion > limit
        n_wrong = int(stands_out.sum())
        return Survey(n_wrong, stands_out, _in_words(n_wrong, len(suspicion)))

    def _errors(self, evidence: Evidence) -> Array:
        """A wild value is as far off as it seems, so that it is doubted."""
        scaled = self._easing.scaled
        return np.abs(scaled(evidence.truth) - scaled(evidence.verdicts.predictions))


def _in_words(n_wrong: int, n_rows: int) -> str:
    if not n_wrong:
        return f"none of {n_rows:,} values stands out, but a slightly wrong one would not"
    return (
        f"{n_wrong:,} of {n_rows:,} values {'is' if n_wrong == 1 else 'are'} much farther off than "
        "is usual, and may be wrong or merely rare"
    )


def _discord(evidence: Evidence) -> Array:
    """Return the voters' standard deviation over the target's, or 1 if that is not known."""
    return np.sqrt(1 - np.nan_to_num(evidence.verdicts.confidence))


def _deviation(values: Array) -> float:
    """Return the standard deviation, found without overflow."""
    unit = np.abs(values).max() or 1.0
    return float(np.std(values / unit) * unit) or 1.0


def _easing_for(target: NumericTarget, known: Evidence) -> Easing:
    """Return a logarithm's scale if the values are positive and their errors grow with them.

    On their own scale, a value that is 100 times too small is off by no more than one that is
    twice too large.
    """
    predictions = known.verdicts.predictions
    is_positive = np.quantile(target.values, 0.01) > 0 and predictions.min() > 0
    if not is_positive or len(predictions) < 2 * _FEWEST_ROWS:
        return target.easing
    halves = np.array_split(np.argsort(predictions), 2)
    errors = np.abs(known.truth - predictions)
    small, large = (np.median(predictions[half]) for half in halves)
    of_small, of_large = (np.quantile(errors[half], _USUAL) for half in halves)
    if of_large <= of_small * np.sqrt(large / small):
        return target.easing
    return Easing(knee=float(np.quantile(target.values, 0.05)) / 100)


def _limit(suspicion: Array, n_rows: int) -> float:
    """Return the suspicion that no right value among so many should reach.

    The upper errors show how fast the tail falls. Once the values far beyond them are set aside,
    the highest errors that remain show whether it falls more slowly farther out.
    """
    first = max(_tail_end(suspicion, 0.25, 0.1, n_rows), _LEAST_SUSPICION)
    return max(first, _tail_end(suspicion[suspicion <= first], 0.05, 0.01, n_rows))


def _tail_end(values: Array, wide: float, narrow: float, n_rows: int) -> float:
    """Extend an exponential tail through the two values that these shares of the rows exceed."""
    upper, top = np.quantile(values, [1 - wide, 1 - narrow])
    length = (top - upper) / np.log(wide / narrow)
    return float(top + length * np.log(max(narrow * n_rows / _FALSE_ALARMS, 1)))
