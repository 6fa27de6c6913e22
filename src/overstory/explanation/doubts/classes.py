"""Judge a label against the vote that its class usually gets."""

import numpy as np
import pandas as pd

from overstory.explanation.doubts.slips import Votes, slip_chances
from overstory.explanation.doubts.standard import Evidence, Standard, Survey
from overstory.support.arrays import Array
from overstory.support.percentages import percent
from overstory.support.ranking import mean_ranks
from overstory.tables.targets.base import Target
from overstory.tables.targets.classes import UNKNOWN_CLASS

#: A class is rare if the commonest has this many times its rows.
_RARE = 3
#: No vote is taken for firmer than about 50 to 1, since it comes from a limited number of voters.
_SMOOTHING = 0.02
#: A label is listed if it is at least this likely to be a slip.
_WORTH_A_LOOK = 0.5
#: A label with more suspicion than this is no near miss.
_FAR = 0.6
#: Votes must rank classes better than chance by this many standard errors to show any slip.
_LEAST_SKILL = 3.0


class ClassStandard(Standard):
    """Voters lean towards common classes, so a vote for a rare one is given more weight."""

    def __init__(self, target: Target, known: Evidence) -> None:
        self._known = known
        counts = np.bincount(target.values, minlength=target.n_strata)
        rarity = counts.max() / np.where(counts, counts, np.inf) / _RARE
        self._rare = np.flatnonzero(rarity > 1)
        self._weights = _class_weights(known, rarity, commonest=int(counts.argmax()))

    def suspicion(self, evidence: Evidence) -> Array:
        """It is the best other class's share of the vote, less that of the row's own.

        If some class is rare, those are shares of the weighted vote for these two classes alone.
        """
        verdicts = evidence.verdicts
        margins = self._weighted_margins(evidence) if len(self._rare) else -verdicts.support
        return np.where(evidence.truth == UNKNOWN_CLASS, verdicts.confidence, margins)

    def survey(self, evidence: Evidence, are_new: bool) -> Survey:
        sets = [evidence, self._known] if are_new and len(self._known.truth) else [evidence]
        pooled = Evidence.joined(sets)
        chances = np.zeros(len(evidence.truth))
        if self._has_skill(pooled):
            chances = slip_chances([self._votes(each) for each in sets], evidence.groups)
            if chances.max() < _WORTH_A_LOOK:
                chances = self._lone_misses(pooled, np.True_)[: len(chances)] * 1.0
            if len(self._rare) and len(self._weights) > 2:
                # Overlap among the common classes must not hide the slips of the rare ones.
                of_rare = np.isin([pooled.truth, pooled.verdicts.predictions], self._rare).any(0)
                chances = np.maximum(chances, self._lone_misses(pooled, of_rare)[: len(chances)])
        stands_out = (chances >= _WORTH_A_LOOK) & (self.suspicion(evidence) > 0)
        n_wrong = max(round(chances.sum()), 1) if stands_out.any() else 0
        return Survey(n_wrong, stands_out, _in_words(n_wrong, evidence))

    def _weighted_margins(self, evidence: Evidence) -> Array:
        verdicts, truth = evidence.verdicts, evidence.truth
        # A verdict names the rival only if that won, but of two classes it can only be the other.
        rivals = np.where(verdicts.predictions == truth, np.nan, verdicts.predictions)
        if len(self._weights) == 2:
            rivals = 1 - truth
        shares = _own_shares(evidence)
        for_label = shares * self._weight_of(truth)
        for_rival = (shares - verdicts.support) * self._weight_of(rivals)
        return (for_rival - for_label) / (for_rival + for_label + _SMOOTHING)

    def _has_skill(self, evidence: Evidence) -> bool:
        """Tell whether the voters' favourite class does better in its own rows than in others.

        Blind voters choose the commonest class, so every other label would look like a slip.
        """
        predictions, confidence, _ = evidence.verdicts
        truth = evidence.truth
        favourite = pd.Series(predictions).mode()[0]
        is_of_it = truth == favourite
        # Where it lost, its share is unknown, but is the less as the winner's is more.
        ranks = mean_ranks(np.where(predictions == favourite, confidence, -confidence))
        n_own, n_rows = int(is_of_it.sum()), len(truth)
        excess = ranks[is_of_it].sum() - n_own * (n_rows + 1) / 2
        return bool(excess > _LEAST_SKILL * np.sqrt(n_own * (n_rows - n_own) * (n_rows + 1) / 12))

    def _lone_misses(self, evidence: Evidence, among: Array | np.bool_) -> Array:
        """Mask the far misses of well-known classes among some rows, unless near ones are more.

        A few slips make no floor. But overlap, which gives mostly near misses, cannot explain them.
        """
        suspicion = self.suspicion(evidence)
        truth, predictions = evidence.truth, evidence.verdicts.predictions
        # Of the two classes at issue, a rare one is the harder to know. A new one has no record.
        goes_by_vote = np.isin(predictions, self._rare) | (truth == UNKNOWN_CLASS)
        medians = pd.Series(suspicion).groupby(truth).median()
        usual = medians.reindex(np.where(goes_by_vote, predictions, truth)).to_numpy()
        is_far = among & (suspicion > _FAR) & (usual < -_FAR)
        return is_far & (2 * is_far.sum() >= np.sum(among & (suspicion > 0)))

    def _weight_of(self, classes: Array) -> Array:
        is_known = (classes >= 0) & (classes < len(self._weights))
        return np.append(self._weights, 1.0)[np.where(is_known, classes, -1).astype(int)]

    def _votes(self, evidence: Evidence) -> Votes:
        predictions, confidence, _ = evidence.verdicts
        firmness = np.log(self._weight_of(predictions) * _odds(confidence))
        return Votes(firmness, predictions != evidence.truth)


def _in_words(n_wrong: int, evidence: Evidence) -> str:
    n_rows = len(evidence.truth)
    if n_wrong:
        return (
            f"about {n_wrong:,} of {n_rows:,} labels ({percent(n_wrong / n_rows)}) may be wrong, "
            "beyond what overlap between the classes explains"
        )
    if n_against := int(np.sum(evidence.verdicts.predictions != evidence.truth)):
        return (
            f"none of {n_rows:,} labels stands out: the vote goes against {n_against:,}, "
            "but the classes may merely overlap"
        )
    return f"none of {n_rows:,} labels goes against the vote"


def _odds(shares: Array) -> Array:
    return (shares + _SMOOTHING) / (1 - shares + _SMOOTHING)


def _own_shares(evidence: Evidence) -> Array:
    """Return the share of the vote that each row's own class has."""
    predictions, confidence, support = evidence.verdicts
    return confidence + np.where(predictions == evidence.truth, 0, support)


def _class_weights(known: Evidence, rarity: Array, commonest: int) -> Array:
    """Return 1 for each class, or for a rare one, more as its usual vote falls short.

    The root goes halfway to evening the classes out. Going all the way would hide common rows that
    were given the rare label.
    """
    shares = pd.Series(_own_shares(known)).groupby(known.truth).quantile(0.75)
    usual = _odds(shares.reindex(np.arange(len(rarity), dtype=float)).to_numpy())
    shortfalls = np.nan_to_num(usual[commonest] / usual, nan=1.0)
    return np.sqrt(np.maximum(np.minimum(shortfalls, rarity), 1))
