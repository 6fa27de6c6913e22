"""A forest together with the rows that it is to map, whoever grew it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from overstory.errors import warn
from overstory.forests.auc import AUC
from overstory.forests.ensemble import NO_BAGS, Ensemble
from overstory.forests.hist.export import SklearnExport
from overstory.forests.verdicts import Verdicts, verdicts_of
from overstory.support.arrays import Array, Table
from overstory.tables.columns.base import level_name
from overstory.tables.schema import Schema
from overstory.tables.targets.base import Target
from overstory.tables.targets.leaks import warn_of_leaks
from overstory.tables.targets.pairing import warn_of_minus_one


@dataclass(frozen=True)
class FittedForest:
    """`predictions` are out of bag, for the labelled rows: numbers, or positions in the ensemble's
    classes, and NaN where every tree learnt from the row. `score` is their accuracy or R².

    `shuffled` is the permutation importance, or computes it. `leaves` and `counts` are rows x
    trees: each row's leaf, and how often the tree drew it. A saved model has neither.
    """

    ensemble: Ensemble
    schema: Schema
    target: Target
    predictions: Array | None = None
    score: float = np.nan
    shuffled: Callable[[], Array] | Array | None = None
    leaves: Array | None = None
    counts: Array | None = None
    #: Out of bag, if some class is rare.
    auc: AUC | None = None
    #: Out of bag, for all the rows.
    verdicts: Verdicts | None = None
    #: Each column's share of the target that is explained out of bag, or what computes it.
    explained: Callable[[], Array] | Array | None = None

    @property
    def estimator(self) -> Any:
        """The tree library's own object. For our trees, it is built when first read."""
        held = self.ensemble.estimator
        return held.forest if isinstance(held, SklearnExport) else held

    @property
    def per_split(self) -> int | None:
        """The columns that each split tried, if the trees were grown here."""
        held = self.ensemble.estimator
        return held.settings.per_split if isinstance(held, SklearnExport) else None

    @property
    def importances(self) -> Array | None:
        return self.shuffled() if callable(self.shuffled) else self.shuffled

    @cached_property
    def explained_shares(self) -> Array | None:
        return self.explained() if callable(self.explained) else self.explained

    def truth_of(self, target: Target) -> Array:
        """Return each row's number, or its position among the ensemble's classes, or NaN."""
        truth, values = np.full(len(target.labelled), np.nan), target.values
        is_number = target.classes is None
        truth[target.labelled] = (
            values if is_number else class_positions(self.ensemble, target)[values]
        )
        return truth

    def judge(self, leaves: Array, truth: Array) -> Verdicts:
        """Return the verdicts of all the trees, on rows that none of them learnt from."""
        spread = self.target.deviation if self.target.classes is None else 1.0
        return verdicts_of(self.ensemble, leaves, NO_BAGS, truth, spread)

    @property
    def is_at_chance(self) -> bool:
        ranks_well = self.auc is not None and self.auc.beats_chance
        return self.target.near_chance(self.score, self.target.n_units) and not ranks_well

    def warn_of_doubts(self, X: Table) -> None:
        """Warn if the trees know nothing of the target, or if a column of their rows gives it."""
        target = self.target
        if self.is_at_chance:
            warn(
                f"The forest predicts '{target.name}' no better than chance, so groups and paths "
                "say little about it."
            )
        warn_of_minus_one(target)
        warn_of_leaks(X, self.ensemble.encode, self.ensemble.names, target)

    def detached(self) -> "FittedForest":
        """Return a copy of plain arrays: what is computed on demand is computed now."""
        ranking = self.ensemble.importances
        if self.ensemble.first_guess is not None:
            warn(
                "A model file cannot hold the booster's init estimator. The map is whole, but a "
                "loaded model's predictions leave out that first guess."
            )
        ensemble = replace(
            self.ensemble,
            estimator=None,
            first_guess=None,
            importances=ranking() if callable(ranking) else ranking,
        )
        return replace(
            self,
            ensemble=ensemble,
            shuffled=self.importances,
            explained=self.explained_shares,
            leaves=None,
            counts=None,
        )


def class_positions(ensemble: Ensemble, target: Target) -> Array:
    """Return where each of the target's classes stands among the ensemble's, or -1."""
    assert ensemble.classes is not None and target.classes is not None
    found = pd.Index(ensemble.classes, dtype=object).get_indexer(target.classes.astype(object))
    if (found < 0).any():  # the trees may know a class by its text
        known = {level_name(label): at for at, label in enumerate(ensemble.classes)}
        found = np.array([known.get(level_name(label), -1) for label in target.classes])
    return found
