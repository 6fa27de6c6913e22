"""One plain verdict on how far to trust a map, from the scores that it was given.

The thresholds are conventions for choosing words. Whether a score beats chance is a test.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from overstory.reports.neighbors_kept import Kept
from overstory.reports.report import Report
from overstory.reports.score import Score
from overstory.tables.names import in_prose

Level = Literal["good", "fair", "poor", "unknown"]

#: A target shows well if its score covers this share of the way from chance to a perfect one.
_GOOD_SKILL = 0.5
_FAINT_SKILL = 0.15
#: The same shares of the way, for the neighbours that a map keeps.
_GOOD_NEIGHBORS = 0.4
_FAIR_NEIGHBORS = 0.15
#: Rank correlations of the map's distances with the table's.
_GOOD_DISTANCES = 0.8
_FAIR_DISTANCES = 0.5
#: A map has groups if this share of the rows lie in stable regions.
_MOST_ROWS = 0.5


@dataclass(frozen=True)
class Trust:
    """The `headline` is one short sentence, and each of the `reasons` is a sentence too."""

    level: Level
    headline: str
    reasons: Sequence[str] = ()

    def with_warnings(self, warnings: Sequence[str]) -> "Trust":
        """A leak, or rows in time order, give a high score, so no warned map is called good."""
        if not warnings or self.level not in ("good", "fair"):
            return self
        caution = f"Read the {'warning' if len(warnings) == 1 else 'warnings'} first."
        return replace(self, level="fair", headline=f"{self.headline} {caution}")


def trust_in_map(report: Report, stable_share: float | None) -> Trust:
    """`stable_share` of the rows lie in stable regions. It is None if none were sought."""
    if report.kept is None:
        trust = trust_in_scores(report.unseen_scores, "map", report.is_at_chance)
        is_unsettled = stable_share is not None and stable_share < _MOST_ROWS
        if is_unsettled and trust.level in ("good", "fair"):
            caution = "Most rows are in no stable region, so read the map as a gradient."
            return replace(trust, reasons=[*trust.reasons, caution])
        return trust
    trust = trust_in_layout(report.kept, report.scores["distance_rank_correlation"], stable_share)
    return replace(trust, reasons=[*trust.reasons, *map(_colour_in_words, report.unseen_scores)])


def trust_in_scores(scores: Sequence[Score], subject: str, is_at_chance: bool = False) -> Trust:
    """Judge a map or a forest, the `subject`, by its scores on rows whose labels it never saw."""
    scores = [score for score in scores if score.is_known]
    if not scores:
        reason = "It has no score on rows that it did not learn from, and could draw any labels."
        return Trust(
            "unknown", f"This {subject} is untested, and may flatter the labels.", [reason]
        )
    reasons = [
        f"For rows whose labels it did not see, it tells {score.target.name} with "
        f"{score.in_words()}."
        for score in scores
    ]
    skills = {score.target.name: 0 if is_at_chance else _skill(score) for score in scores}
    names = in_prose(list(skills))
    if not any(skills.values()):
        headline = f"Do not trust this {subject}: it tells {names} no better than luck would."
        return Trust("poor", headline, reasons)
    if min(skills.values()) >= _GOOD_SKILL:
        return Trust("good", f"You can trust what this {subject} shows about {names}.", reasons)
    if unshown := [name for name, skill in skills.items() if not skill]:
        headline = f"This {subject} shows some targets, but nothing of {in_prose(unshown)}."
    elif max(skills.values()) < _FAINT_SKILL:
        headline = f"This {subject} shows only a faint pattern in {names}."
    else:
        headline = f"This {subject} shows a real pattern in {names}, with many exceptions."
    return Trust("fair", headline, reasons)


def _skill(score: Score) -> float:
    """Return the share of the way from chance to a perfect score, or 0 if it could be luck."""
    if not score.beats_chance:
        return 0
    skill = (score.value - score.chance) / max(1 - score.chance, 1e-12)
    # Squared, as a correlation is to give R², so that an AUC of 0.85 counts as half the way.
    return skill if score.auc is None else max(skill, (2 * score.auc.mean - 1) ** 2)


def trust_in_layout(kept: Kept, correlation: float, stable_share: float | None) -> Trust:
    """Judge a map that learnt from no target, by its groups, neighbours and distances."""
    skill = (kept.mean - kept.chance) / max(1 - kept.chance, 1e-12)
    has_neighbors = skill >= _GOOD_NEIGHBORS
    grade = "good" if has_neighbors else "modest" if skill >= _FAIR_NEIGHBORS else "low"
    reasons = [f"{kept.short}, which is {grade} for a flat picture.", _distances(correlation)]
    if stable_share is not None and stable_share >= _MOST_ROWS:
        detail = "and which rows lie together" if has_neighbors else "but not the detail in them"
        return Trust("good", f"You can trust this map's stable regions, {detail}.", reasons)
    if stable_share is not None:
        reasons.insert(0, "Most rows are in no stable region, so clumps may be chance.")
    if has_neighbors:
        level: Level = "good" if stable_share is None else "fair"
        return Trust(level, "You can trust which rows lie together on this map.", reasons)
    if skill >= _FAIR_NEIGHBORS or correlation >= _FAIR_DISTANCES:
        return Trust("fair", "Read this map only in broad strokes.", reasons)
    return Trust("poor", "Do not trust this map: it keeps little of the table.", reasons)


def _distances(correlation: float) -> str:
    if correlation >= _GOOD_DISTANCES:
        return "Rows that lie far apart do differ more."
    if correlation >= _FAIR_DISTANCES:
        return "Long distances are only a rough guide."
    return "Long distances mean little."


def _colour_in_words(score: Score) -> str:
    """Say how well a target shows on a map that did not learn from it."""
    skill = _skill(score) if score.is_known else 0
    how = "shows well" if skill >= _GOOD_SKILL else "shows in part" if skill else "does not show"
    return f"{score.target.name} {how} on it."
