"""Random forest proximities as a kernel."""

import copy
from dataclasses import replace
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone, is_classifier
from sklearn.frozen import FrozenEstimator
from sklearn.utils import _safe_indexing
from sklearn.utils._param_validation import HasMethods, Interval, RealNotInt, StrOptions
from sklearn.utils.validation import check_is_fitted

from overstory import parallel
from overstory.arrays import Array, Matrix, Sparse, Table
from overstory.errors import InputError, warn
from overstory.forests import grow, readers
from overstory.forests.ensemble import Ensemble
from overstory.forests.flat import find_leaves, flatten
from overstory.forests.leaf_weights import weigh_leaves
from overstory.forests.out_of_bag import OutOfBag, bag_counts, require_training_rows
from overstory.forests.readers import ours
from overstory.forests.readers.scikit_learn import FORESTS
from overstory.kernels import proximities
from overstory.kernels.base import Kernel, draw_seed
from overstory.kernels.factored import Factored
from overstory.kernels.leaf_mates import LeafMembers
from overstory.tables.columns import level_name
from overstory.tables.schema import DeferringSchema, fit_schema, require_rows
from overstory.tables.target import Target, Task, as_series, read_target


class ForestKernel(Kernel):
    """Two rows are alike when the trees that predict `y` send them to the same leaves.

    Parameters
    ----------
    n_estimators : int or "auto"
        The number of trees. "auto" grows more for wide tables and fewer for long ones.
    proximity : {"oob-kerf", "gap", "oob", "all", "kerf"}
        How shared leaves are counted. "all" and "kerf" memorise the labels, and warn of it.
    max_features : int, float, "sqrt", "log2" or "auto"
        Variables tried at each split. "auto" is the square root for classes, a third for numbers.
    forest : a tree ensemble that `overstory.forest_paths` reads, optional
        Takes the place of `n_estimators` and `max_features`. An unfitted one is copied and fitted.
        A fitted one is used as it is. If it has out-of-bag rows, it must have learnt from the
        labelled rows in their order. If it is a booster or one tree, the proximity is "kerf".
    task : {"auto", "classification", "regression"}
        Whether `y` holds classes or numbers.
    n_jobs : int
        Threads; -1 is all. The result does not depend on it.
    random_state : int, RandomState or None
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        "n_estimators": [Interval(Integral, 1, None, closed="left"), StrOptions({"auto"})],
        "proximity": [StrOptions(set(proximities.PROXIMITIES))],
        "max_features": [
            Interval(Integral, 1, None, closed="left"),
            Interval(RealNotInt, 0, 1, closed="right"),
            StrOptions({"auto", "sqrt", "log2"}),
        ],
        "forest": [HasMethods("predict"), BaseEstimator, None],
        "task": [StrOptions({"auto", "classification", "regression"})],
        "n_jobs": [Integral, None],
        "random_state": ["random_state"],
    }

    _read: Ensemble | None = None
    _shuffled: Array | None = None
    _predicted: Array | None = None
    _leaf_weights: Array | None = None
    _out_of_bag: OutOfBag | None

    def __init__(
        self,
        n_estimators: int | str = "auto",
        *,
        proximity: str = "oob-kerf",
        max_features: int | float | str = "auto",
        forest: Any = None,
        task: Task = "auto",
        n_jobs: int | None = -1,
        random_state: Any = 0,
    ) -> None:
        self.n_estimators = n_estimators
        self.proximity = proximity
        self.max_features = max_features
        self.forest = forest
        self.task = task
        self.n_jobs = n_jobs
        self.random_state = random_state

    def _fit(self, X: Table, y: Any) -> None:
        model = self.forest.estimator if isinstance(self.forest, FrozenEstimator) else self.forest
        self._seed, self._read = draw_seed(self.random_state), None
        self._shuffled = self._predicted = None
        if model is None or isinstance(model, FORESTS):
            proximity = self._choose_proximity(model)
            matrix, labels = self._grow_or_adopt(model, X, y)
        else:
            matrix, labels = self._read_other(model, X, y)
            proximity = self._choose_proximity(self.forest_)

        leaves = find_leaves(self._flat, matrix, "Finding leaves")
        # No tree drew a row that has no label, so it is out of bag everywhere.
        counts, labelled = np.zeros(leaves.shape, np.uint8), np.flatnonzero(self.target_.labelled)
        self._out_of_bag, self.oob_score_ = None, np.nan
        if isinstance(self.forest_, FORESTS):
            counts[labelled] = bag_counts(self.forest_, len(labelled))
            if model is not None and readers.is_fitted(model):
                require_training_rows(self.forest_, leaves, counts)
            learnt = matrix if self.target_.labelled.all() else matrix[labelled]
            self._out_of_bag = OutOfBag.of(
                self.forest_, self._flat, learnt, labels, leaves[labelled], counts[labelled]
            )
            self.oob_score_ = self._out_of_bag.score()
        if proximity not in proximities.IN_BAG and (drawn := counts.all(axis=1).sum()):
            warn(
                f"Every tree learnt from {drawn:,} of the rows, whose places therefore reflect "
                "their own labels. Grow more trees."
            )
        self._leaves, self._counts = leaves, counts
        boosted = self._read is not None and self._read.boosted
        self._leaf_weights = weigh_leaves(self.ensemble(), leaves) if boosted else None
        self._proximities = (
            proximities.PROXIMITIES[proximity](leaves, counts, self._flat.n_leaves)
            if self._leaf_weights is None
            else proximities.weighted(proximity, leaves, self._leaf_weights)
        )
        self._n_cells = self._proximities.Q.shape[1]
        self._oob_counts = counts if proximity == "oob" else None

    def _choose_proximity(self, model: Any) -> str:
        proximity = self.proximity
        if proximity == "oob-kerf" and not (model is None or isinstance(model, FORESTS)):
            proximity = "kerf"
        if proximity in proximities.IN_BAG:
            warn(
                f"proximity='{proximity}' uses the trees that learnt each row's label, so it "
                "draws clean classes even from random labels. Judge the map on new rows alone."
            )
        elif model is not None and not (isinstance(model, FORESTS) and model.bootstrap):
            raise InputError(
                f"proximity='{proximity}' needs out-of-bag rows, and the forest has none. "
                "Use a random forest with bootstrap=True, or proximity='kerf'."
            )
        return proximity

    def _task(self, classifies: bool | None) -> Task:
        if classifies is None:
            return self.task
        task: Task = "classification" if classifies else "regression"
        if self.task not in ("auto", task):
            raise InputError(f"task is '{self.task}', but the forest is for {task}.")
        return task

    def _grow_or_adopt(self, model: Any, X: Table, y: Any) -> tuple[Matrix, Array]:
        """Take up a scikit-learn forest. Return the rows, and the labels as it learnt them."""
        fitted = model is not None and readers.is_fitted(model)
        self.schema_, matrix = fit_schema(X, as_given=fitted)
        task = self._task(None if model is None else is_classifier(model))
        self.target_ = target = read_target(y, matrix.shape[0], task)
        if fitted:
            self._read = readers.read_ensemble(model)
            self._require_columns(model, matrix.shape[1])
            self.forest_, self._flat = model, self._read.flat
            return matrix, _as_given(target)
        if model is None:
            model = grow.default_forest(
                target, matrix.shape[1], self.n_estimators, self.max_features
            )
        labels = grow.labels_to_learn(target)
        learnt = matrix if target.labelled.all() else matrix[np.flatnonzero(target.labelled)]
        self.forest_ = grow.grow(model, learnt, labels, self.n_jobs, self._seed)
        self._flat = flatten(self.forest_)
        return matrix, labels

    def _require_columns(self, model: Any, width: int) -> None:
        if model.n_features_in_ != width:
            raise InputError(
                f"The forest was fitted on {model.n_features_in_} columns, and X has {width}."
            )
        names = tuple(getattr(model, "feature_names_in_", self.schema_.names))
        if self.schema_.by_name and names != self.schema_.names:
            raise InputError("The forest was fitted on other columns, or in another order.")

    def _read_other(self, model: Any, X: Table, y: Any) -> tuple[Matrix, Array]:
        """As `_grow_or_adopt`, for any other ensemble. It reads the rows in its own way."""
        last = readers.final_step(model)
        readers.reader_of(last)
        if not readers.is_fitted(model):
            column = as_series(y)
            labelled = np.flatnonzero(column.notna())
            model = clone(model).fit(_safe_indexing(X, labelled), column.iloc[labelled])
        self._read = ensemble = readers.read_ensemble(model)
        self.forest_, self._flat = ensemble.estimator, ensemble.flat
        self.schema_, matrix = DeferringSchema.of(X, ensemble.encode), ensemble.encode(X)
        require_rows(matrix.shape[0])
        self.target_ = read_target(y, matrix.shape[0], self._task(ensemble.classes is not None))
        grown_here = hasattr(last, "proximity") or hasattr(last, "kernel")
        return matrix, grow.labels_to_learn(self.target_) if grown_here else _as_given(self.target_)

    @property
    def n_trees_(self) -> int:
        return len(self._flat.roots)

    def leaf_members(self) -> LeafMembers:
        return LeafMembers.of(self._leaves, self._flat.n_leaves, self._leaf_weights)

    def training_leaves(self) -> tuple[Array, Array]:
        """Return the training rows' leaves, and 0 for each tree that may speak for a row."""
        return self._leaves, (~proximities.out_of_bag(self._counts)).view(np.uint8)

    def leaves(self, matrix: Matrix) -> Array:
        return find_leaves(self._flat, matrix)

    def truth(self) -> Array:
        """Return each labelled row's position in the ensemble's classes, or its scaled number."""
        classes, target = self.ensemble().classes, self.target_
        if classes is None or target.classes is None:
            return (target.values / 2 - np.median(target.values / 2)) / np.ptp(target.values / 2)
        known = pd.Index(list(map(level_name, classes)))
        return known.get_indexer(list(map(level_name, target.classes)))[target.values]

    def ensemble(self) -> Ensemble:
        """Return the trees in the form that `overstory.forest_paths` reads."""
        if self._read is not None:
            return self._read
        importances = self._permutation_importance if self.forest_.bootstrap else None
        return ours.read(self.forest_, self.schema_, self.target_, importances)

    def out_of_bag_predictions(self) -> Array | None:
        """Return, for each labelled row, a number or a position among the ensemble's classes."""
        if self._out_of_bag is None:
            return self._predicted
        predictions, learnt = self._out_of_bag.predictions, self._out_of_bag.truth
        if self.target_.classes is not None:
            return predictions
        # The trees may have learnt the numbers shifted and scaled.
        own = self.target_.values
        return own[0] + (predictions - learnt[0]) * (np.ptp(own / 2) / np.ptp(learnt / 2))

    def detached(self) -> Self:
        """Return a copy that needs no tree library: what is computed on demand is computed now."""
        kernel = copy.copy(self)
        kernel.forest = None
        if hasattr(self, "schema_"):
            if self._out_of_bag is not None and self._out_of_bag.absent.any():
                kernel._shuffled = self._permutation_importance()
            ensemble = self.ensemble()
            scores = (
                ensemble.importances() if callable(ensemble.importances) else ensemble.importances
            )
            kernel._read = replace(ensemble, flat=self._flat, estimator=None, importances=scores)
            kernel._predicted = self.out_of_bag_predictions()
            kernel.forest_ = kernel._out_of_bag = None
        return kernel

    def for_placing(self, factors: bool) -> Self:
        unused = ["forest", "forest_", "_read", "_out_of_bag", "_oob_counts", "_proximities"]
        unused += ["_leaves", "_counts"]
        kernel = super().for_placing(factors)
        kernel.__dict__.update(dict.fromkeys(unused))
        return kernel

    def _factors(self) -> Factored:
        return self._proximities

    def dense(self) -> Array:
        if self._oob_counts is None:
            return super().dense()
        return proximities.oob_dense(self.factors_, self._oob_counts)

    def query(self, matrix: Matrix) -> Sparse:
        return proximities.every_tree(self.leaves(matrix), self._n_cells, self._leaf_weights)

    @property
    def feature_importances_(self) -> Array:
        """Out-of-bag permutation importance of each input column, computed on first use."""
        check_is_fitted(self)
        scores = self._permutation_importance()
        if isinstance(self.schema_, DeferringSchema):  # a pipeline's features are its own
            return scores
        importances = np.zeros(len(self.schema_.names))
        importances[self.schema_.positions] = scores
        return importances

    def _permutation_importance(self) -> Array:
        if self._shuffled is None:
            if self._out_of_bag is None or not self._out_of_bag.absent.any():
                raise AttributeError(
                    "Importance needs out-of-bag rows: use a random forest with bootstrap=True."
                )
            with parallel.threads(self.n_jobs):
                self._shuffled = self._out_of_bag.permutation_importance(self._seed)
        return self._shuffled


def _as_given(target: Target) -> Array:
    return target.values if target.classes is None else target.classes[target.values]
