"""Tell labels that are wrong from classes that merely overlap.

Where classes overlap, labels that go against the vote grow rarer as the vote grows firmer, and die
out. A slip of the hand is as likely in a clear row as in any other, so slips leave a floor:

    P(label goes against the vote) = floor + (1 - floor) / (1 + exp(shift + slope * firmness))

This is a logistic curve with a lapse rate. We believe in the floor only if the labels are much
likelier with it than without.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtri

from overstory.support.arrays import Array
from overstory.support.ranking import mean_ranks

#: If more labels than this go against the firmest votes, the voters are at fault.
_HIGHEST_FLOOR = 0.45
#: A floor must gain this much log-likelihood, and more the higher it is, as it accuses more rows.
_LEAST_GAIN, _MOST_GAIN = 1.0, 6.0
#: The floor from which it needs the most.
_HIGH_FLOOR = 0.12
#: It must also gain this much for each label against the vote. No curve is quite true, and in a
#: long table any flaw would otherwise pass for a floor.
_GAIN_A_LABEL = 0.008
#: How far the shift may be from 0. A split vote has a known meaning, and a rank has none.
_SHIFT_OF_ODDS, _SHIFT_OF_RANKS = 0.3, 2.0
_STEPS_A_UNIT = 10


class Votes(NamedTuple):
    """How firm the vote on each row is, and whether the row's label goes against it."""

    firmness: Array
    is_against: Array


class _Curve(NamedTuple):
    shift: float
    log_slope: float
    floor: float

    def against(self, firmness: Array) -> Array:
        """Return the chance that a label goes against a vote."""
        overlap = expit(-self.shift - np.exp(self.log_slope) * firmness)
        return np.clip(self.floor + (1 - self.floor) * overlap, 1e-12, 1 - 1e-12)


class _Tally:
    """The counts of labels for and against the vote at each firmness, so that a fit is quick."""

    def __init__(self, votes: Votes) -> None:
        steps, at = np.unique(np.round(votes.firmness * _STEPS_A_UNIT), return_inverse=True)
        self._firmness = steps / _STEPS_A_UNIT
        self._n_against = np.bincount(at, votes.is_against)
        self._n_for = np.bincount(at) - self._n_against

    def log_likelihood(self, curve: _Curve) -> float:
        chances = curve.against(self._firmness)
        return float(self._n_against @ np.log(chances) + self._n_for @ np.log1p(-chances))


def slip_chances(sets: list[Votes], groups: Array | None) -> Array:
    """Return the chance that each label of the first set is a slip, or all 0 if none need be.

    Firmness comes as log-odds. Other sets, with votes by the same voters, show how classes overlap.
    """
    if sets[0].is_against.any():
        # Voters that learnt from slips allow for them in their odds, so ranks show a floor better.
        # But a short table has too few labels against the vote to show where its ranks overlap.
        for scaled, shift_spread in (_as_ranks(sets), _SHIFT_OF_RANKS), (sets, _SHIFT_OF_ODDS):
            if (chances := _if_floored(scaled, shift_spread, groups)) is not None:
                return chances
    return np.zeros(len(sets[0].firmness))


def _as_ranks(sets: list[Votes]) -> list[Votes]:
    """Give firmness as normal scores, scaled so that a shift of 0 and a slope of 1 are likely."""
    firmness, is_against = (np.concatenate(parts) for parts in zip(*sets, strict=True))
    scores = ndtri((mean_ranks(firmness) - 0.5) / len(firmness))
    scores = 2 * (scores - ndtri(min(is_against.mean(), 0.4) / 2))
    parts = np.split(scores, np.cumsum([len(votes.firmness) for votes in sets[:-1]], dtype=int))
    return [Votes(part, votes.is_against) for part, votes in zip(parts, sets, strict=True)]


def _if_floored(sets: list[Votes], shift_spread: float, groups: Array | None) -> Array | None:
    """Return the first set's chances of a slip, or None if overlap alone explains its labels."""
    tallies = [_Tally(votes) for votes in sets]
    curve, with_floor = _fit(tallies, shift_spread, _HIGHEST_FLOOR)
    _, with_none = _fit(tallies, shift_spread, 0.0)
    firmness, is_against = sets[0]
    chances = is_against * curve.floor / curve.against(firmness)
    gain = (with_floor - with_none) / _design_effect(chances, groups)
    needed = np.interp(curve.floor**2, [0, _HIGH_FLOOR**2], [_LEAST_GAIN, _MOST_GAIN])
    return chances if gain >= needed + _GAIN_A_LABEL * is_against.sum() else None


def _fit(tallies: list[_Tally], shift_spread: float, highest_floor: float) -> tuple[_Curve, float]:
    """Return the first tally's likeliest curve, and its score. Each tally has its own floor."""
    from scipy.optimize import minimize

    def cost(parameters: Array) -> float:
        shift, log_slope, *roots = parameters
        penalty = ((shift / shift_spread) ** 2 + log_slope**2) / 2
        return float(penalty) - sum(
            tally.log_likelihood(_Curve(shift, log_slope, root**2))
            for tally, root in zip(tallies, roots, strict=True)
        )

    # The search is over the root of each floor, which is as well scaled near 0 as elsewhere.
    floors = [highest_floor] + [_HIGHEST_FLOOR] * (len(tallies) - 1)
    bounds = [(-20, 20), (-5, 4), *((0, np.sqrt(floor)) for floor in floors)]
    start = [0, 0.5, *(np.sqrt(floor) / 4 for floor in floors)]
    best = minimize(cost, start, method="L-BFGS-B", bounds=bounds)
    return _Curve(best.x[0], best.x[1], best.x[2] ** 2), -float(best.fun)


def _design_effect(chances: Array, groups: Array | None) -> float:
    """Return how many rows count as one, since the voters may miss a whole group at a stroke."""
    if groups is None or not np.ptp(chances):
        return 1.0
    deviations = chances - chances.mean()
    return max(1.0, float(np.sum(np.bincount(groups, deviations) ** 2) / np.sum(deviations**2)))
