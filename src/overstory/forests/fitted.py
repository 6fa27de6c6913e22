"""A forest together with the rows that it is to map, whoever grew it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import stdtrit

from overstory.errors import warn
from overstory.forests.auc import AUC
from overstory.forests.ensemble import NO_BAGS, Ensemble
from overstory.forests.hist.export import SklearnExport
from overstory.forests.objectives import Objective, objective_of
from overstory.store.records import stored
from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Array
from overstory.tables.schema import Schema
from overstory.tables.targets.base import Target, Verdicts
from overstory.tables.targets.leaks import warn_of_labels
from overstory.tables.training import TrainingTable

#: The rows from which a group's mean error is steady enough for a t-test, and that test's level.
_LONG_GROUP = 20
_FALSE_ALARMS = 0.01


@stored(
    "FittedForest",
    "ensemble schema target predictions score shuffled auc verdicts explained others bags",
)
@dataclass(frozen=True)
class FittedForest:
    """`predictions` are out of bag, for the labelled rows: numbers, or positions in the ensemble's
    classes, and NaN where every tree learnt from the row. `score` is their accuracy or R².

    `shuffled` is the permutation importance, or computes it. `leaves` and `counts` are rows x
    trees: each row's leaf, and how often the tree drew it. A saved model has neither, but
    has `bags`.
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
    #: A forest for each of the target's `others`.
    others: tuple["FittedForest", ...] = ()
    #: Whether each tree drew each row, with eight trees to a byte.
    bags: Array | None = None

    @property
    def all(self) -> list["FittedForest"]:
        return [self, *self.others]

    @property
    def estimator(self) -> Any:
        """The tree library's own object. For our trees, it is built when first read."""
        estimator = self.ensemble.estimator
        if isinstance(estimator, SklearnExport):
            return estimator.forest_for(self.ensemble)
        return estimator

    @property
    def per_split(self) -> int | None:
        """The columns that each split tried, if the trees were grown here."""
        estimator = self.ensemble.estimator
        return estimator.settings.per_split if isinstance(estimator, SklearnExport) else None

    @property
    def importances(self) -> Array | None:
        return self.shuffled() if callable(self.shuffled) else self.shuffled

    @cached_property
    def explained_shares(self) -> Array | None:
        return self.explained() if callable(self.explained) else self.explained

    @property
    def objective(self) -> Objective:
        return objective_of(self.target)

    def truth_of(self, target: Target) -> Array:
        """Return each row's number, or its position among the ensemble's classes, or NaN."""
        truth = np.full(len(target.labelled), np.nan)
        truth[target.labelled] = objective_of(target).truth(self.ensemble)
        return truth

    def labels_of(self, predictions: Array) -> Array:
        """Return numbers as they are, and positions among the ensemble's classes as labels."""
        return self.objective.labels_of(self.ensemble, predictions)

    def judge(self, leaves: Array, truth: Array) -> Verdicts:
        """Return the verdicts of all the trees, on rows that none of them learnt from."""
        return self.objective.verdicts(self.ensemble, leaves, NO_BAGS, truth)

    def in_bag(self, rows: Array) -> Array:
        """Return rows x trees, which is 0 where a tree did not draw a row. No tree drew row -1."""
        if self.counts is not None:
            drawn = self.counts[rows]
        else:
            assert self.bags is not None
            drawn = np.unpackbits(self.bags[rows], axis=1, count=len(self.ensemble.flat.roots))
        drawn[rows < 0] = 0
        return drawn

    def leaf_sizes(self) -> Array:
        """Return the weight of the training rows in each leaf: the library's, or else the bags'."""
        if self.ensemble.leaf_sizes is not None:
            return self.ensemble.leaf_sizes
        assert self.leaves is not None and self.counts is not None
        sizes = np.zeros(self.ensemble.flat.n_leaves, np.float32)
        np.add.at(sizes, self.leaves.ravel(), self.counts.ravel().astype(np.float32))
        return sizes

    def misses(self) -> Array:
        """Return how far each labelled row's out-of-bag prediction is from its label."""
        assert self.predictions is not None
        return self.target.distances(self.predictions, self.objective.truth(self.ensemble))

    @property
    def scored_positions(self) -> Array:
        """The positions among the labelled rows of those that `score` judges."""
        positions = np.arange(len(self.target.values))
        return positions if self.predictions is None else positions[~np.isnan(self.predictions)]

    @property
    def is_at_chance(self) -> bool:
        ranks_well = self.auc is not None and self.auc.beats_chance
        is_near = self.target.near_chance(self.score, self.target.n_units)
        return is_near and not ranks_well and not self._gains_in_its_groups()

    def _gains_in_its_groups(self) -> bool:
        """Tell whether the groups agree that predictions suit their own rows better than others.

        A few long groups, such as blocks of rows, can show what so few single rows could not.
        """
        target = self.target
        if target.groups is None or self.predictions is None:
            return False
        scored = np.flatnonzero(~np.isnan(self.predictions))
        if not len(scored) or target.near_chance(self.score, len(scored)):
            return False
        groups = np.unique(target.groups[target.labelled][scored], return_inverse=True)[1]
        sizes = np.bincount(groups)
        if len(sizes) < 3 or np.median(sizes) < _LONG_GROUP:
            return False
        # Both orders go group by group, and the second is shuffled within each.
        rows = scored[np.argsort(groups, kind="stable")]
        shuffled = scored[np.lexsort([np.random.default_rng(0).random(len(groups)), groups])]
        truth = self.objective.truth(self.ensemble)[rows]
        gains = target.distances(self.predictions[shuffled], truth) - self.misses()[rows]
        means = np.bincount(np.sort(groups), gains / (np.abs(gains).max() or 1)) / sizes
        error = means.std(ddof=1) / np.sqrt(len(means))
        return bool(means.mean() > stdtrit(len(means) - 1, 1 - _FALSE_ALARMS) * error)

    def warn_of_doubts(self, table: TrainingTable) -> None:
        """Warn if the trees predict no better than chance, or if a column leaks the target."""
        target = self.target
        if self.is_at_chance:
            warn(
                f"The forest predicts '{target.name}' no better than chance, so groups and paths "
                "say little about it."
            )
        warn_of_labels(table, self.ensemble.encode, self.ensemble.names, target.all[0])
        for forest in self.others:
            forest.warn_of_doubts(table)

    def _for_file(self) -> "FittedForest":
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
        bags = self.bags
        if self.counts is not None:
            ensemble = replace(ensemble, leaf_sizes=self.leaf_sizes())
            bags = None if self.predictions is None else np.packbits(self.counts > 0, axis=1)
        return replace(
            self,
            ensemble=ensemble,
            shuffled=self.importances,
            explained=self.explained_shares,
            leaves=None,
            counts=None,
            bags=bags,
        )

    def _check_stored(self, sizes: Sizes) -> None:
        width = len(self.ensemble.features)
        sizes.axis(width, self.schema.width)
        require(len(self.others) == len(self.target.others), "a target with no forest")
        require(all(forest.schema is self.schema for forest in self.others), "two schemas")
        sizes.optional(self.shuffled, "float", width, finite=False)
        sizes.optional(self.predictions, "float", len(self.target.values), finite=False)
        sizes.optional(self.explained, "float", width)
        n_bytes = -(-len(self.ensemble.flat.roots) // 8)
        sizes.optional(self.bags, "byte", len(self.target.labelled), n_bytes)
        needs_bags = self.predictions is not None and self.ensemble.leaf_sizes is not None
        require(self.bags is not None or not needs_bags, "no bags")
        for numbers in self.verdicts or ():
            sizes.array(numbers, "float", len(self.target.labelled), finite=False)
        if self.predictions is not None and self.ensemble.classifies:
            positions = np.nan_to_num(self.predictions).clip(-1, 1e9).astype(int)
            sizes.positions(positions, self.ensemble.leaf_values.shape[1], "labelled")
