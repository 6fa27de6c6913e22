"""Warn when a map that can learn labels by heart does poorly on rows that it never saw."""

from overstory.errors import warn
from overstory.methods import internals
from overstory.reports import scores
from overstory.reports.map_result import MapResult
from overstory.support.arrays import Array
from overstory.tables.targets.base import Target

_MUCH_WORSE = 0.15


def warn_of_memorising(result: MapResult) -> None:
    target = result.target
    if target is not None and internals.memorises(result.model) and (held := result.unseen).any():
        warn_of_held_out(result.points, target, result.learnt, held)


def warn_of_held_out(points: Array, target: Target, learnt: Array, held: Array) -> None:
    unseen = scores.held_out_score(points, target, learnt, held)
    trained = scores.training_score(points, target, learnt)
    auc = scores.held_out_auc(points, target, learnt, held)
    if trained - unseen > _MUCH_WORSE:
        warn(
            f"Held-out rows score {unseen:.2f}, against {trained:.2f} for the training rows. The "
            "network has learnt rows by heart: trust only the held-out part of the map, or use "
            "--method rf-phate."
        )
    elif target.near_chance(unseen, int(held.sum())) and not (auc and auc.beats_chance):
        warn(f"On held-out rows, the map tells '{target.name}' no better than chance.")
