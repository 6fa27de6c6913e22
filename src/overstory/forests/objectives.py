"""The two problems that trees solve. Every kind of target is learnt as one of them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from overstory.errors import InputError, listing
from overstory.forests.ensemble import Ensemble, as_leaf_table
from overstory.forests.hist.bagging import Grown
from overstory.forests.verdicts import verdicts_of
from overstory.support.arrays import Array, Matrix
from overstory.tables.columns.categories import level_name
from overstory.tables.targets.base import Target, Verdicts
from overstory.tables.targets.classes import ClassTarget
from overstory.tables.targets.numeric import NumericTarget
from overstory.tables.targets.survival import SurvivalTarget


class OutOfBagTerms(NamedTuple):
    """A target in the terms of an ensemble's leaves, for judging single trees."""

    #: Each labelled row's position among the ensemble's classes, or its number.
    truth: Array
    #: What each leaf predicts by itself, on the same scale.
    leaf_predictions: Array


class Objective(ABC):
    """How trees learn a target, and how what they say is read back."""

    #: None for numbers.
    n_classes: int | None

    @abstractmethod
    def usual_per_split(self, n_features: int) -> int:
        """Return how many columns a split tries. These are R's defaults, as in the paper."""

    @abstractmethod
    def smallest_split(self) -> int:
        """Return the fewest rows in a node that is split."""

    @abstractmethod
    def tree_labels(self) -> Array:
        """Return the labelled rows' values, as our own trees learn them."""

    def with_leaf_means(self, grown: Grown) -> Grown:
        """Return trees that learnt `tree_labels`, with leaves on the scale of `sklearn_labels`."""
        return grown

    def verdicts(self, ensemble: Ensemble, leaves: Array, in_bag: Array, truth: Array) -> Verdicts:
        """Return the verdicts of the trees whose `in_bag` is 0."""
        return verdicts_of(ensemble, leaves, in_bag, truth, self.spread)

    def on_its_scale(self, ensemble: Ensemble) -> Ensemble:
        """Return the trees with their leaves on the scale on which the target is judged."""
        return ensemble

    def off_its_scale(self, scores: Array) -> Array:
        """Return the scores of trees that are `on_its_scale`, in the target's own units."""
        return scores

    def as_values(self, ensemble: Ensemble, predictions: Array) -> Array:
        """Return an ensemble's predictions as guesses at the target's `values`."""
        return predictions

    @abstractmethod
    def sklearn_labels(self) -> Array:
        """Return them in a form that scikit-learn's trees take and can split on."""

    @abstractmethod
    def sklearn_classes(self) -> Array | None:
        """Return the classes as `sklearn_labels` spells them."""

    @abstractmethod
    def in_target_terms(self, ensemble: Ensemble) -> Ensemble:
        """Return trees that learnt `sklearn_labels`, with the target's own classes or units."""

    @abstractmethod
    def from_grown(self, grown: Grown) -> tuple[Matrix, Array | None]:
        """Return the leaf values and the classes of our own trees."""

    @abstractmethod
    def truth(self, ensemble: Ensemble) -> Array:
        """Return the labelled rows' values, as an ensemble's verdicts give them."""

    @abstractmethod
    def scaled_truth(self, ensemble: Ensemble) -> Array:
        """Return the same in a form that any ensemble's votes can be scored against."""

    @abstractmethod
    def labels_of(self, ensemble: Ensemble, predictions: Array) -> Array:
        """Return an ensemble's predictions, which are as its verdicts give them, as labels."""

    @abstractmethod
    def predictions_from(self, outputs: Array) -> Array:
        """Return the prediction in each row of an ensemble's outputs."""

    @abstractmethod
    def out_of_bag_terms(self, ensemble: Ensemble) -> OutOfBagTerms: ...

    @abstractmethod
    def outputs(self) -> tuple[Array | int, Array | float, float]:
        """Return each labelled row's output, its value there, and the impurity of all the rows."""

    @property
    @abstractmethod
    def spread(self) -> float:
        """What the trees' disagreement over a number is measured against."""


class Classification(Objective):
    def __init__(self, target: ClassTarget) -> None:
        self.target = target
        self.n_classes: int = len(target.classes)

    def usual_per_split(self, n_features: int) -> int:
        return math.isqrt(n_features)

    def smallest_split(self) -> int:
        return 2 if self.n_classes > 2 else _smallest_for_a_mean(self.target)

    def tree_labels(self) -> Array:
        return self.target.values

    def sklearn_labels(self) -> Array:
        return self.sklearn_classes()[self.target.values]

    def sklearn_classes(self) -> Array:
        classes = self.target.classes
        kind = classes.dtype.kind
        is_whole = kind in "biu" or (kind == "f" and not (classes % 1).any())
        return classes if is_whole else classes.astype(str)

    def in_target_terms(self, ensemble: Ensemble) -> Ensemble:
        return replace(ensemble, classes=np.array(self._sorted_as(ensemble).tolist()))

    def _sorted_as(self, ensemble: Ensemble) -> Array:
        """Our trees keep the target's order of classes, and scikit-learn's sort their spellings."""
        if ensemble.classes is self.target.classes:
            return self.target.classes
        return self.target.classes[np.argsort(self.sklearn_classes())]

    def from_grown(self, grown: Grown) -> tuple[Matrix, Array]:
        return grown.leaf_values, self.target.classes

    def class_positions(self, ensemble: Ensemble) -> Array:
        """Return where each of the target's classes stands among the ensemble's, or -1."""
        assert ensemble.classes is not None
        classes = self.target.classes
        positions = pd.Index(ensemble.classes, dtype=object).get_indexer(classes.astype(object))
        if (positions < 0).any():  # The trees may know a class by its text.
            by_name = {level_name(label): at for at, label in enumerate(ensemble.classes)}
            positions = np.array([by_name.get(level_name(label), -1) for label in classes])
        return positions

    def as_values(self, ensemble: Ensemble, predictions: Array) -> Array:
        return pd.Index(self.class_positions(ensemble)).get_indexer(predictions.astype(int))

    def is_coded(self, ensemble: Ensemble) -> bool:
        """Tell whether the trees know the classes only as 0, 1, 2 and so on, as XGBoost's do."""
        return bool((self.class_positions(ensemble) < 0).all())

    def class_labels(self, ensemble: Ensemble) -> Array:
        """Return the label of each of the ensemble's classes."""
        assert ensemble.classes is not None
        if self.is_coded(ensemble) and self.n_classes == len(ensemble.classes):
            return self.target.classes
        return ensemble.classes

    def truth(self, ensemble: Ensemble) -> Array:
        return self.class_positions(ensemble)[self.target.values]

    def scaled_truth(self, ensemble: Ensemble) -> Array:
        # Codes for the classes are usually the positions of the labels in sorted order.
        return self.target.values if self.is_coded(ensemble) else self.truth(ensemble)

    def labels_of(self, ensemble: Ensemble, predictions: Array) -> Array:
        return self.class_labels(ensemble)[predictions.astype(int)]

    def predictions_from(self, outputs: Array) -> Array:
        return outputs.argmax(axis=1)

    def out_of_bag_terms(self, ensemble: Ensemble) -> OutOfBagTerms:
        if (unknown := self.class_positions(ensemble) < 0).any():
            raise InputError(f"The forest has no class {listing(self.target.classes[unknown])}.")
        return OutOfBagTerms(self.truth(ensemble), ensemble.leaf_classes)

    def outputs(self) -> tuple[Array, float, float]:
        shares = np.bincount(self.target.values) / len(self.target.values)
        return self.target.values, 1.0, 1 - np.sum(shares**2)

    @property
    def spread(self) -> float:
        return 1.0


class Regression(Objective):
    n_classes = None

    def __init__(self, target: NumericTarget) -> None:
        self.target = target
        self._tamed = target.easing.tamed(target.values)

    def usual_per_split(self, n_features: int) -> int:
        return n_features // 3

    def smallest_split(self) -> int:
        return _smallest_for_a_mean(self.target)

    def tree_labels(self) -> Array:
        return _conditioned(self.target.easing(self.target.values))

    def with_leaf_means(self, grown: Grown) -> Grown:
        """Splits are chosen on a skewed target's log scale, but a leaf predicts a true mean."""
        if self.target.easing.knee is None:
            return grown
        labelled = self.target.labelled
        leaves = grown.leaves[labelled].ravel()
        counts = grown.counts[labelled]
        totals = np.bincount(leaves, (counts * self.sklearn_labels()[:, None]).ravel())
        means = totals / np.bincount(leaves, counts.ravel())
        return replace(grown, leaf_values=as_leaf_table(means[:, None]))

    def on_its_scale(self, ensemble: Ensemble) -> Ensemble:
        if self.target.easing.knee is None:
            return ensemble
        n_trees = len(ensemble.flat.roots)
        eased = self.target.easing(ensemble.baseline + n_trees * ensemble.leaf_values)
        return replace(ensemble, leaf_values=eased / n_trees, baseline=0.0)

    def off_its_scale(self, scores: Array) -> Array:
        return self.target.easing.unscaled(scores)

    def verdicts(self, ensemble: Ensemble, leaves: Array, in_bag: Array, truth: Array) -> Verdicts:
        """On a log scale, one tree's large guess cannot outweigh all the others'."""
        easing = self.target.easing
        if easing.knee is None:
            return super().verdicts(ensemble, leaves, in_bag, truth)
        spread = float(easing(self.target.values).std())
        verdicts = verdicts_of(self.on_its_scale(ensemble), leaves, in_bag, truth, spread)
        return verdicts._replace(predictions=easing.unscaled(verdicts.predictions))

    def sklearn_labels(self) -> Array:
        return _conditioned(self._tamed)

    def sklearn_classes(self) -> None:
        return None

    def in_target_terms(self, ensemble: Ensemble) -> Ensemble:
        values = self._tamed
        learnt = self.sklearn_labels()
        scale = np.ptp(values / 2) / np.ptp(learnt / 2)
        baseline = values[0] - scale * learnt[0]
        return replace(ensemble, leaf_values=scale * ensemble.leaf_values, baseline=baseline)

    def from_grown(self, grown: Grown) -> tuple[Matrix, None]:
        return grown.leaf_values.toarray(), None

    def truth(self, ensemble: Ensemble) -> Array:
        return self.target.values

    def scaled_truth(self, ensemble: Ensemble) -> Array:
        return self.target.rescaled().values

    def labels_of(self, ensemble: Ensemble, predictions: Array) -> Array:
        return predictions

    def predictions_from(self, outputs: Array) -> Array:
        return outputs[:, 0]

    def out_of_bag_terms(self, ensemble: Ensemble) -> OutOfBagTerms:
        unit = np.ptp(self._tamed / 2)  # In this unit, squares do not overflow.
        truth = self._tamed / unit - ensemble.baseline / unit
        leaf_predictions = ensemble.leaf_values[:, 0] / unit * len(ensemble.flat.roots)
        return OutOfBagTerms(truth, leaf_predictions)

    def outputs(self) -> tuple[int, Array, float]:
        values = self.target.rescaled().values
        return 0, (values - values.mean()) / values.std(), 1.0

    @property
    def spread(self) -> float:
        return self.target.deviation


class Survival(Regression):
    def smallest_split(self) -> int:
        """A residual is mostly noise, so a leaf needs about 15 rows."""
        return int(np.clip(len(self.target.values) // 15, 2, 30))


def _conditioned(values: Array) -> Array:
    """Trees stop at a variance of 1e-16, found from sums of squares that must not overflow."""
    centre = np.median(values)
    half_range = np.ptp(values / 2)
    is_usable = 1e-4 < half_range < 1e50 and abs(centre) < 1e4 * half_range
    return values if is_usable else (values - centre) / half_range


def _smallest_for_a_mean(target: Target) -> int:
    """A mean, or the share of one class in two, is best estimated from nodes of about five rows.

    A tiny table gets smaller nodes, or it would have no splits.
    """
    return int(np.clip(len(target.values) // 5, 2, 6))


_OBJECTIVES: dict[type, Callable[[Any], Objective]] = {
    ClassTarget: Classification,
    NumericTarget: Regression,
    SurvivalTarget: Survival,
}


def objective_of(target: Target) -> Objective:
    return _OBJECTIVES[type(target)](target)
