"""One plain verdict on new rows that were placed on a saved map."""

from dataclasses import replace

from overstory.methods.fit_info import FitInfo
from overstory.novelty.drift import LEVEL, are_many_unlike
from overstory.reports.trust import Trust, trust_in_scores
from overstory.workflow.applying import Applied
from overstory.workflow.drift import wording

#: Fewer labelled rows than this can neither prove nor fault a map.
_FEWEST_SCORED = 50


def trust_in_placing(info: FitInfo, applied: Applied) -> Trust:
    """Judge the rows by how like the training rows they are, and the map by their labels."""
    likeness = _trust_in_likeness(applied)
    # Copies of training rows would flatter a score.
    scores = [
        scored.by_neighbors
        for scored in applied.scores.values()
        if not scored.n_learnt and scored.by_neighbors.is_known
        if scored.n_rows >= _FEWEST_SCORED
    ]
    if not (info.supervised and scores):
        if info.forest is not None and all(forest.is_at_chance for forest in info.forest.all):
            headline = "Do not trust this map: its trees did no better than luck in training."
            return Trust("poor", headline, likeness.reasons)
        return likeness
    by_labels = trust_in_scores(scores, "map")
    leader = by_labels if likeness.level == "good" or by_labels.level == "poor" else likeness
    return replace(leader, reasons=[*likeness.reasons, *by_labels.reasons])


def _trust_in_likeness(applied: Applied) -> Trust:
    novelty, changes = applied.novelty, applied.changes
    if novelty is None:
        return Trust("unknown", "This model is too old to tell whether the new rows suit it.")
    share = (novelty <= LEVEL).mean()
    rows = "them" if len(novelty) == applied.data.n_total else f"a random {len(novelty):,} of them"
    reasons = [f"{share:.0%} of {rows} are unlike the training rows, where {LEVEL:.0%} is usual."]
    if changes is not None:
        reasons.append(f"As for drift, {wording.verdict(changes)}.")
    if are_many_unlike(novelty):
        count = "Most" if share > 0.5 else "Many"
        headline = f"{count} new rows are unlike the training rows, so their places may mislead."
        return Trust("poor" if share > 0.5 else "fair", headline, reasons)
    if changes is not None and changes.drifted and not changes.is_tiny:
        return Trust("fair", "Taken together, the new rows differ from the training rows.", reasons)
    if changes is not None and not changes.is_conclusive:
        return Trust("unknown", "It is not clear whether the new rows suit this map.", reasons)
    return Trust("good", "The new rows are like those that the map learnt from.", reasons)
