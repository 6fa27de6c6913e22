"""Which of several maps to use, or why none stands out."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from overstory.methods.registry import default_method
from overstory.reports.contest import Contest
from overstory.reports.map_scores import (
    AUC,
    DISTANCES,
    HELD_OUT,
    NEIGHBORS,
    MapScores,
    format_figure,
)
from overstory.reports.margins import MISS_RATE, critical_z
from overstory.reports.score import Score
from overstory.reports.trust import Trust, trust_in_layout, trust_in_scores
from overstory.tables.names import in_prose

#: How much each score is taken to vary with a map's seed, beyond what its rows show, as a standard
#: deviation. A second fit of every map would measure it, and take as long again.
SEED_SPREADS = {HELD_OUT: 0.005, AUC: 0.005, NEIGHBORS: 0.005, DISTANCES: 0.02}


@dataclass(frozen=True)
class Recommendation:
    """The choice among some maps, by the `score` of that name. `trust` says it in words."""

    score: str
    trust: Trust
    #: The map that is clearly ahead of every other.
    winner: str | None = None
    #: With no winner, the maps that are too close to call, best first.
    tied: list[str] = field(default_factory=list)
    #: The winner, or one of those that are tied. None if no map beats chance.
    suggested: str | None = None

    def standing(self, name: str) -> str:
        """Return the word that marks a map, or nothing."""
        if name == self.suggested:
            return "suggested" if self.winner is None else "best"
        return "tied" if name in self.tied else ""


def recommend(maps: dict[str, MapScores], cautions: dict[str, str]) -> Recommendation:
    """Choose a map. `cautions` says, of any map, what may have flattered its scores."""
    entrants = _Entrants(maps)
    if entrants.held_out is not None and not entrants.held_out.is_known:
        headline = "The maps could not be scored, so none is recommended."
        reason = f"The held-out rows give {entrants.held_out.in_words()}."
        return Recommendation(HELD_OUT, Trust("unknown", headline, [reason]))
    key = next(filter(entrants.shows_something, entrants.deciding_keys), None)
    if key is None:
        return _none_of(entrants)
    contest = entrants.contest(key)
    tied = [name for name in contest.tied if entrants.beats_chance(name, key)]
    is_clear = len(contest.tied) == 1 and len(maps) > 1
    chosen, why = _suggestion(entrants, tied)
    reasons = [entrants.score_in_words(contest.leader, key)]
    if len(maps) == 1:
        headline = f"{chosen} is the only map, so there is nothing to compare."
    elif is_clear:
        headline = f"Use {chosen}: it is the clear winner."
        reasons.append(_lead_in_words(entrants, key))
    else:
        headline = f"There is no clear winner, so start with {chosen}."
        tie = f"These are too close to call: {in_prose(contest.tied)}."
        reasons += [f"{tie} {_lead_in_words(entrants, key)}", f"Of those, {chosen} {why}."]
    trust = entrants.trust_in(chosen)
    if trust.level != "good":  # A map may be the best there is, and still show little.
        reasons.append(trust.headline.replace("his map", f"he map by {chosen}"))
    reasons += _better_otherwise(entrants, chosen, key)
    reasons += [cautions[name] for name in contest.tied if name in cautions]
    return Recommendation(
        score=key,
        trust=Trust(trust.level, headline, reasons),
        winner=chosen if is_clear else None,
        tied=contest.tied if len(contest.tied) > 1 else [],
        suggested=chosen,
    )


class _Entrants:
    """The maps that are compared. They were all scored on the same rows."""

    def __init__(self, maps: dict[str, MapScores]) -> None:
        self.maps = maps
        self._first = next(iter(maps.values()))
        self.held_out = self._first.held_out

    @property
    def deciding_keys(self) -> list[str]:
        """The scores that may decide, in turn. Accuracy can miss what is known of a rare class."""
        if self.held_out is None:
            return [NEIGHBORS]
        return [key for key in (HELD_OUT, AUC) if key in self._first.estimates]

    def contest(self, key: str) -> Contest:
        estimates = {name: scores.estimates[key] for name, scores in self.maps.items()}
        return Contest(estimates, SEED_SPREADS[key])

    def shows_something(self, key: str) -> bool:
        """Tell whether the leader beats chance, given that every map had a try at that."""
        return self.beats_chance(self.contest(key).leader, key, len(self.maps))

    def beats_chance(self, name: str, key: str, n_tries: int = 1) -> bool:
        scores = self.maps[name]
        estimate = scores.estimates[key]
        miss_rate = MISS_RATE / n_tries
        if scores.held_out is None:
            chance = scores.kept.chance
            error = np.sqrt(chance * (1 - chance) / len(scores.kept.averaged_rows))
            return bool(estimate.value > chance + critical_z(miss_rate) * error)
        if key == AUC and (auc := scores.held_out.auc) is not None:
            return auc.beats_chance and estimate.value - 0.5 > estimate.margin(miss_rate)
        luck = scores.held_out.luck * critical_z(miss_rate) / critical_z(MISS_RATE)
        return estimate.value > scores.held_out.chance + luck

    def trust_in(self, name: str) -> Trust:
        scores = self.maps[name]
        if scores.held_out is None:
            return trust_in_layout(scores.kept, scores.estimates[DISTANCES].value, None)
        return trust_in_scores([scores.held_out], "map")

    def figure(self, key: str, value: float) -> str:
        return format_figure(key, value, None if self.held_out is None else self.held_out.target)

    def gap(self, key: str, value: float) -> str:
        """Return the difference of two scores. That of two percentages is in points."""
        return self.figure(key, value).replace("%", " points")

    def score_in_words(self, name: str, key: str) -> str:
        scores = self.maps[name]
        if scores.held_out is None:
            share = self.figure(key, scores.estimates[key].value)
            return (
                f"The map by {name} keeps {share} of each row's nearest neighbours, where "
                f"chance is {100 * scores.kept.chance:.2g}%."
            )
        return _held_out_in_words(name, scores.held_out, key)


def _held_out_in_words(name: str, score: Score, key: str) -> str:
    target = score.target
    start = f"On {score.n_rows:,} held-out rows, {name} tells '{target.name}' with"
    if key == AUC and score.auc is not None:
        return (
            f"{start} AUC {score.auc.mean:.3f}, where chance is 0.5. AUC decides, since a class is "
            "rare and no map's accuracy clearly beats chance."
        )
    return f"{start} {score.named()}, where chance is {target.format_chance(score.chance)}."


def _none_of(entrants: _Entrants) -> Recommendation:
    key = entrants.deciding_keys[0]
    leader = entrants.contest(key).leader
    reasons = [entrants.score_in_words(leader, key)]
    if len(entrants.maps) > 1:
        reasons.append(
            f"That is the best of {len(entrants.maps)} maps, and luck could give as much."
        )
    headline = "No map clearly beats chance, so none is recommended."
    return Recommendation(key, Trust("poor", headline, reasons))


def _suggestion(entrants: _Entrants, tied: Sequence[str]) -> tuple[str, str]:
    """Return one of the tied maps, by a rule that their luck does not sway, and the reason."""
    has_target = entrants.held_out is not None
    if (default := default_method(has_target)) in tied:
        return default, f"is the default for a table with {'a' if has_target else 'no'} target"
    key, what = (NEIGHBORS, "neighbours") if has_target else (DISTANCES, "distances")
    best = next(name for name in entrants.contest(key).order if name in tied)
    if len(tied) == 1:
        return best, "alone clearly beats chance"
    return best, f"keeps the table's {what} best"


def _lead_in_words(entrants: _Entrants, key: str) -> str:
    """Say how far the leader is ahead of its nearest rival, and how far it would need to be."""
    contest = entrants.contest(key)
    leader, rival = (contest.tied if len(contest.tied) > 1 else contest.order)[:2]
    lead, needed = contest.lead(leader, rival), contest.clear_lead(leader, rival)
    if np.isnan(needed):
        return "The rows, or their groups, are too few to give a margin of error."
    if not lead:
        return f"The scores of {leader} and {rival} are equal."
    return (
        f"The leader is {entrants.gap(key, lead)} ahead of {rival}, and luck could give "
        f"{'only ' if lead > needed else ''}{entrants.gap(key, needed)}."
    )


def _better_otherwise(entrants: _Entrants, chosen: str, deciding_key: str) -> list[str]:
    """Name a map that is clearly better than the chosen one on the score that comes second."""
    if entrants.held_out is None:
        key, purpose = DISTANCES, "If long distances matter more"
    elif deciding_key != AUC and AUC in entrants.deciding_keys:
        key, purpose = AUC, "If the rare classes matter more"
    else:
        return []
    contest = entrants.contest(key)
    better = next((name for name in contest.order if contest.is_ahead(name, chosen)), None)
    if better is None:
        return []
    figures = [entrants.figure(key, contest.estimates[name].value) for name in (better, chosen)]
    score = "AUC" if key == AUC else "correlation with the table's"
    return [f"{purpose}, use {better}: its {score} is {figures[0]}, against {figures[1]}."]
