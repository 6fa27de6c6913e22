"""Warn when a map that can learn labels by heart does poorly on rows that it never saw."""

from overstory.errors import warn
from overstory.reports import findings
from overstory.reports.map_result import MapResult

_MUCH_WORSE = 0.15


def warn_of_memorising(result: MapResult) -> None:
    target = result.target
    if target is None or not result.model.memorises() or not (held := result.unseen).any():
        return
    unseen = findings.held_out_score(result.points, target, result.learnt, held)
    trained = findings.training_score(result.points, target, result.learnt)
    if trained - unseen > _MUCH_WORSE:
        warn(
            f"Held-out rows score {unseen:.2f}, against {trained:.2f} for the training rows. The "
            "network has learnt rows by heart: trust only the held-out part of the map, or use "
            "--method rf-phate."
        )
    elif target.near_chance(unseen, int(held.sum())):
        warn(f"On held-out rows, the map tells '{target.name}' no better than chance.")
