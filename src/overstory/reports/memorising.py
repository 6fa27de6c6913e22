"""Warn when a map that can learn labels by heart does poorly on rows that it never saw."""

import numpy as np

from overstory.errors import warn
from overstory.methods import internals
from overstory.reports import scores
from overstory.reports.map_result import MapResult
from overstory.support.arrays import Array
from overstory.tables.targets.base import Target

#: Held-out rows may score this much below the training rows before that is worth a warning.
_MUCH_WORSE = 0.15


def warn_of_memorising(result: MapResult) -> None:
    if result.target is None or not internals.memorises(result.model):
        return
    if (held_out := result.unseen).any():
        warn_of_held_out(result.points, result.target, result.learnt, held_out)


def warn_of_held_out(points: Array, target: Target, learnt: Array, held_out: Array) -> None:
    """Warn if the rows in the mask `held_out` score far below the `learnt` ones, or at chance."""
    held = scores.held_out_score(points, target, learnt, held_out)
    training = scores.training_score(points, target, learnt)
    if training.value - held.value > _MUCH_WORSE:
        warn(
            f"Held-out rows score {held.value:.2f}, against {training.value:.2f} for the "
            "training rows. The network has learnt rows by heart: trust only the held-out part of "
            "the map, or use --method rf-phate."
        )
    elif held.may_be_luck:
        warn(
            f"On held-out rows, the score for '{target.name}' may be no better than chance: there "
            f"are {held.too_few}."
        )
    elif not held.beats_chance and not np.isnan(held.value):
        warn(f"On held-out rows, the map predicts '{target.name}' no better than chance.")
