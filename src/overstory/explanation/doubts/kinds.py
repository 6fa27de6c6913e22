"""The standard for each kind of target."""

from collections.abc import Callable
from typing import Any

import numpy as np

from overstory.explanation.doubts.classes import ClassStandard
from overstory.explanation.doubts.numbers import NumberStandard
from overstory.explanation.doubts.standard import Evidence, Standard
from overstory.forests.fitted import FittedForest
from overstory.support.arrays import Array
from overstory.tables.targets.base import Target, Verdicts
from overstory.tables.targets.classes import ClassTarget
from overstory.tables.targets.numeric import NumericTarget

#: A time to an event has none, since no single outcome can be called wrong.
_STANDARDS: dict[type, Callable[[Any, Evidence], Standard]] = {
    ClassTarget: ClassStandard,
    NumericTarget: NumberStandard,
}


def has_standard(target: Target) -> bool:
    """Tell whether single labels of this kind can be judged."""
    return type(target) in _STANDARDS


def standard_for(target: Target, known: Evidence) -> Standard | None:
    """Learn what is usual from the verdicts on the training rows."""
    if not has_standard(target):
        return None
    return _STANDARDS[type(target)](target, known.take(np.flatnonzero(known.is_complete)))


def standard_of(forest: FittedForest) -> Standard | None:
    """Learn what is usual from a forest's verdicts out of bag."""
    target = forest.target
    verdicts = forest.verdicts
    if verdicts is None:
        verdicts = Verdicts.blank(len(target.labelled))
        # A model of format 1 kept only its predictions, which for classes are of no use alone.
        if forest.predictions is not None and not target.is_categorical:
            verdicts.predictions[target.labelled] = forest.predictions
    return standard_for(target, evidence_of(forest, verdicts, forest.truth_of(target)))


def evidence_of(forest: FittedForest, verdicts: Verdicts, truth: Array) -> Evidence:
    """Restate verdicts and labels, which are in the trees' terms, in those of their target."""

    def as_values(of_trees: Array) -> Array:
        values = of_trees.astype(float)
        is_given = ~np.isnan(values)
        values[is_given] = forest.objective.as_values(forest.ensemble, values[is_given])
        return values

    return Evidence(
        verdicts._replace(predictions=as_values(verdicts.predictions)), as_values(truth)
    )
