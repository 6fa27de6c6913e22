"""How well scores rank each class against the rest, which accuracy cannot say of a rare class."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from overstory.store.records import stored
from overstory.support.arrays import Array
from overstory.support.ranking import mean_ranks

#: How often random scores may pass for better than chance, as at two standard errors.
_FALSE_ALARMS = 0.023


@stored("AUC", "mean beats_chance")
@dataclass(frozen=True)
class AUC:
    """The classes' `mean` area under the ROC curve, and whether any area is above chance."""

    mean: float
    beats_chance: bool

    @classmethod
    def of(cls, scores: Array, truth: Array, rows_a_group: float = 1.0) -> "AUC | None":
        """`scores` is rows x classes, and `truth` each row's position among them."""
        counts = np.bincount(truth, minlength=scores.shape[1]).astype(float)
        present = np.flatnonzero(counts)
        if len(present) < 2:
            return None
        n_positive = counts[present]
        n_negative = len(truth) - counts[present]
        ranks = np.array([mean_ranks(scores[:, at])[truth == at].mean() for at in present])
        areas = (ranks - (n_positive + 1) / 2) / n_negative
        errors = np.sqrt(rows_a_group * (len(truth) + 1) / (12 * n_positive * n_negative))
        critical_z = -ndtri(_FALSE_ALARMS / (len(present) if len(present) > 2 else 1))
        return cls(float(areas.mean()), bool((areas - 0.5 > critical_z * errors).any()))
