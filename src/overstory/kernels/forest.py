"""Random forest proximities as a kernel."""

from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from sklearn.base import is_classifier
from sklearn.utils._param_validation import HasMethods, Interval, RealNotInt, StrOptions
from sklearn.utils.validation import check_is_fitted

from overstory import parallel
from overstory.arrays import Array, Matrix, Sparse, Table
from overstory.errors import InputError, warn
from overstory.forests import grow
from overstory.forests.flat import find_leaves, flatten
from overstory.forests.out_of_bag import OutOfBag, bag_counts, require_training_rows
from overstory.kernels import proximities
from overstory.kernels.base import Kernel, draw_seed
from overstory.kernels.factored import Factored
from overstory.tables.schema import fit_schema
from overstory.tables.target import Target, Task, read_target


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
    forest : scikit-learn random forest or extra trees, optional
        Takes the place of `n_estimators` and `max_features`. An unfitted one is copied and fitted.
        A fitted one is used as it is, and must have learnt from the labelled rows in their order.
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
        "forest": [HasMethods("fit"), None],
        "task": [StrOptions({"auto", "classification", "regression"})],
        "n_jobs": [Integral, None],
        "random_state": ["random_state"],
    }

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
        model = None if self.forest is None else grow.unwrap(self.forest)
        self._check_proximity(model)
        self.schema_, matrix = fit_schema(X, as_given=grow.is_fitted(model))
        self.target_ = read_target(y, matrix.shape[0], self._task(model))
        self._seed = draw_seed(self.random_state)

        labelled = np.flatnonzero(self.target_.labelled)
        learnt = matrix if self.target_.labelled.all() else matrix[labelled]
        self.forest_, labels = self._fitted_forest(model, learnt, self.target_)
        self._flat = flatten(self.forest_)
        leaves = find_leaves(self._flat, matrix, "Finding leaves")
        # No tree drew a row that has no label, so it is out of bag everywhere.
        counts = np.zeros(leaves.shape, np.uint8)
        counts[labelled] = bag_counts(self.forest_, len(labelled))
        if self.forest_ is model:
            require_training_rows(model, leaves, counts)
        if self.proximity not in proximities.IN_BAG and (drawn := counts.all(axis=1).sum()):
            warn(
                f"Every tree learnt from {drawn:,} of the rows, whose places therefore reflect "
                "their own labels. Grow more trees."
            )
        self._out_of_bag = OutOfBag.of(
            self.forest_, self._flat, learnt, labels, leaves[labelled], counts[labelled]
        )
        self.oob_score_ = self._out_of_bag.score()
        self._proximities = proximities.PROXIMITIES[self.proximity](
            leaves, counts, self._flat.n_leaves
        )
        self._oob_counts = counts if self.proximity == "oob" else None
        self._importances: Array | None = None

    def _check_proximity(self, model: Any) -> None:
        if self.proximity in proximities.IN_BAG:
            warn(
                f"proximity='{self.proximity}' uses the trees that learnt each row's label, so it "
                "draws clean classes even from random labels. Judge the map on new rows alone."
            )
        elif model is not None and not model.bootstrap:
            raise InputError(
                f"proximity='{self.proximity}' needs out-of-bag rows, and the forest has none. "
                "Give it bootstrap=True, or use proximity='kerf'."
            )

    def _task(self, model: Any) -> Task:
        if model is None:
            return self.task
        task: Task = "classification" if is_classifier(model) else "regression"
        if self.task not in ("auto", task):
            raise InputError(f"task is '{self.task}', but the forest is for {task}.")
        return task

    def _fitted_forest(self, model: Any, X: Matrix, target: Target) -> tuple[Any, Array]:
        """Return the forest, and the labels in the form in which it learnt them."""
        if not grow.is_fitted(model):
            if model is None:
                model = grow.default_forest(
                    target, X.shape[1], self.n_estimators, self.max_features
                )
            labels = grow.labels_to_learn(target)
            return grow.grow(model, X, labels, self.n_jobs, self._seed), labels
        if model.n_features_in_ != X.shape[1]:
            raise InputError(
                f"The forest was fitted on {model.n_features_in_} columns, and X has {X.shape[1]}."
            )
        names = tuple(getattr(model, "feature_names_in_", self.schema_.names))
        if self.schema_.by_name and names != self.schema_.names:
            raise InputError("The forest was fitted on other columns, or in another order.")
        return model, target.values if target.classes is None else target.classes[target.values]

    def _factors(self) -> Factored:
        return self._proximities

    def dense(self) -> Array:
        if self._oob_counts is None:
            return super().dense()
        return proximities.oob_dense(self.factors_, self._oob_counts)

    def query(self, matrix: Matrix) -> Sparse:
        return proximities.every_tree(find_leaves(self._flat, matrix), self.factors_.Q.shape[1])

    @property
    def feature_importances_(self) -> Array:
        """Out-of-bag permutation importance of each input column, computed on first use."""
        check_is_fitted(self)
        if not self._out_of_bag.absent.any():
            raise AttributeError(
                "Importance needs out-of-bag rows: give the forest bootstrap=True."
            )
        if self._importances is None:
            importances = np.zeros(len(self.schema_.names))
            with parallel.threads(self.n_jobs):
                importances[self.schema_.positions] = self._out_of_bag.permutation_importance(
                    self._seed
                )
            self._importances = importances
        return self._importances
