"""A target as classes to learn: its own, or the quantile bins of a number."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from overstory.errors import InputError, listing
from overstory.support.arrays import Array
from overstory.tables.targets.base import Target
from overstory.tables.targets.classes import ClassTarget
from overstory.tables.targets.numeric import NumericTarget


@dataclass(frozen=True)
class Labels:
    """`codes` is each row's position in `classes`, or -1. The class of a bin is its mean."""

    codes: Array
    classes: Array
    binned: bool
    groups: Array | None = None

    @classmethod
    def of(cls, target: Target, n_bins: int) -> "Labels":
        codes = np.full(len(target.labelled), -1, np.int32)
        if isinstance(target, ClassTarget):
            codes[target.labelled] = target.values
            return cls(codes, target.classes, False, target.groups)
        assert isinstance(target, NumericTarget)
        # Equal values share a rank, and so a bin.
        ranks = pd.Series(target.values).rank().to_numpy() - 0.5
        bins = np.unique(ranks * n_bins // len(ranks), return_inverse=True)[1]
        codes[target.labelled] = bins
        bin_means = np.bincount(bins, target.values / np.bincount(bins)[bins])
        return cls(codes, bin_means, True, target.groups)

    def weigher(self, class_weight: Any) -> Callable[[Array], Array] | None:
        """Return a function from rows to their weights, which average 1."""
        if class_weight is None:
            return None
        counts = np.bincount(self.codes[self.codes >= 0])
        weights = 1 / counts if class_weight == "balanced" else self._given(class_weight)
        weights *= counts.sum() / (weights @ counts)
        weights = np.append(weights, 1)  # for the code -1, of a row with no label
        return lambda rows: weights[self.codes[rows]]

    def _given(self, class_weight: dict[Any, float]) -> Array:
        names = self.classes.tolist()
        if unknown := [name for name in class_weight if name not in names]:
            raise InputError(
                f"class_weight names {listing(unknown)}, but the classes are {listing(names)}."
            )
        weights = np.array([class_weight.get(name, 1) for name in names], float)
        if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.any()):
            raise InputError("class_weight must hold finite numbers of 0 or more, and not only 0.")
        return weights
