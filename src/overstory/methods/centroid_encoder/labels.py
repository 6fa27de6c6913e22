"""A target as classes to learn: its own, or the quantile bins of a number."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from overstory.errors import InputError, listing
from overstory.support.arrays import Array
from overstory.tables.targets.base import Target
from overstory.tables.targets.classes import ClassTarget
from overstory.tables.targets.numeric import NumericTarget


@dataclass(frozen=True)
class Labels:
    """`codes` is each row's position in `classes`, or -1. The class of a bin is its mean.

    `weights`, if any, says how much each row counts, and is above 0.
    """

    codes: Array
    classes: Array
    binned: bool
    groups: Array | None = None
    weights: Array | None = None

    @classmethod
    def of(cls, target: Target, n_bins: int) -> "Labels":
        weights = target.row_weights()
        codes = np.full(len(target.labelled), -1, np.int32)
        if isinstance(target, ClassTarget):
            # A class is gone if all of its rows weigh 0.
            present, codes[target.labelled] = np.unique(target.values, return_inverse=True)
            return cls(codes, target.classes[present], False, target.groups, weights)
        assert isinstance(target, NumericTarget)
        counted = np.ones(len(target.values)) if target.weights is None else target.weights
        codes[target.labelled] = bins = _quantile_bins(target.values, counted, n_bins)
        shares = counted / np.bincount(bins, counted)[bins]
        means = np.bincount(bins, target.easing.tamed(target.values) * shares)
        return cls(codes, means, True, target.groups, weights)

    def of_rows(self, rows: Array) -> "Labels":
        """Return the labels of some rows. They have no groups."""
        return Labels(self.codes[rows], self.classes, self.binned, weights=self.weights_of(rows))

    def weights_of(self, rows: Array) -> Array:
        """Return how much some rows count, before any `class_weight`."""
        return np.ones(len(rows)) if self.weights is None else self.weights[rows]

    def loss_weights(self, class_weight: Any) -> Array | None:
        """Return each row's weight in the loss, if they differ. Labelled rows' average 1."""
        if class_weight is None and self.weights is None:
            return None
        labelled = self.codes >= 0
        weights = self.weights_of(np.arange(len(self.codes)))
        if class_weight is not None:
            totals = np.bincount(self.codes[labelled], weights[labelled])
            by_class = 1 / totals if class_weight == "balanced" else self._given(class_weight)
            by_class *= totals.sum() / (by_class @ totals)
            weights *= np.append(by_class, 1)[self.codes]  # the code -1 is a row with no label
        return weights / weights[labelled].mean()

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


def _quantile_bins(values: Array, weights: Array, n_bins: int) -> Array:
    """Return each value's bin, numbered from 0 with none empty. Bins weigh about the same."""
    # Equal values share a rank, and so a bin.
    positions = np.unique(values, return_inverse=True)[1]
    totals = np.bincount(positions, weights)
    ranks = totals.cumsum() - totals / 2
    bins = np.minimum(ranks * n_bins // totals.sum(), n_bins - 1)
    return np.unique(bins, return_inverse=True)[1][positions]
