"""Random forest proximities as a kernel."""

import copy
import math
from collections.abc import Iterator
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from overstory.errors import InputError, warn
from overstory.forests import fitting
from overstory.forests.ensemble import Ensemble
from overstory.forests.fitted import FittedForest
from overstory.forests.flat import FlatForest, find_leaves
from overstory.forests.leaf_weights import weigh_leaves
from overstory.forests.runs import warn_of_runs
from overstory.kernels import proximities
from overstory.kernels.base import Kernel, draw_seed
from overstory.kernels.factored import Factored
from overstory.kernels.leaf_mates import LeafMembers
from overstory.runtime import parallel
from overstory.store.records import stored
from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Array, Matrix, Sparse
from overstory.support.sklearn_internals import HasMethods, Interval, RealNotInt, StrOptions
from overstory.support.unused_settings import warn_of_unused
from overstory.tables.schema import PassthroughSchema
from overstory.tables.targets.base import Target, Task
from overstory.tables.targets.pairing import warn_of_order
from overstory.tables.targets.reading import as_labels, is_plain
from overstory.tables.training import TrainingTable

_MOST_ROWS_WITH_ALL_LANDMARKS = 10_000
_FEWEST_LANDMARKS = 256
_LANDMARKS_A_STRATUM = 8


@stored(
    "ForestKernel",
    "fitted_ _flat _n_cells _proximities _oob_counts _leaf_weights _query_weight _other_flats",
)
class ForestKernel(Kernel):
    """Two rows are alike when the trees that predict `y` send them to the same leaves.

    Parameters
    ----------
    n_estimators : int or "auto", default="auto"
        The number of trees. "auto" grows more for wide tables and fewer for long ones.
    proximity : {"oob-kerf", "gap", "oob", "all", "kerf"}, default="oob-kerf"
        How shared leaves are counted. "all" and "kerf" memorise the labels, and warn of it.
    max_features : int, float, "sqrt", "log2" or "auto", default="auto"
        Columns tried at each split. "auto" is the square root for classes, and a third for numbers.
        For classes in a wide table of 2,001 to 10,000 rows, it is twice the square root.
    forest : tree ensemble or None, default=None
        Your own model, of any kind that `overstory.forest_paths` reads. An unfitted one is copied
        and fitted. A fitted one is used as it is: if it has out-of-bag rows, it must have learnt
        from the labelled rows in their order. If it has none, as a booster does, the proximity is
        "kerf".
    task : {"auto", "classification", "regression"}, default="auto"
        Whether the target holds classes or numbers.
    n_jobs : int or None, default=-1
        Threads; -1 is all. The result does not depend on it.
    random_state : int, RandomState or None, default=0
        The seed. One seed gives one result on one machine.

    Attributes
    ----------
    forest_ : estimator
        The trees as a fitted scikit-learn forest, or your own model.
    oob_score_ : float
        The forest's out-of-bag accuracy, or R².
    schema_ : Schema
        What became of each column. Its `left_out` says why any took no part.

    See Also
    --------
    overstory.RFPHATE

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> ov.kernels.ForestKernel().fit(X, y).similarities().shape
    (178, 178)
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

    fitted_: FittedForest
    #: The trees of any other targets. They stand after the first one's, as do their leaves.
    _other_flats: tuple[FlatForest, ...] = ()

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

    def _fit(self, table: TrainingTable, y: Any, groups: Any) -> None:
        seed = draw_seed(self.random_state)
        proximity = self.proximity
        warn_of_order(table.as_given, y=y, groups=groups)
        if self.forest is None:
            fitted = fitting.grow(
                table, y, groups, self.task, self.n_estimators, self.max_features, seed
            )
        else:
            from overstory.forests.adopting import adopt, draws_bags

            _require_plain_target(table, y)
            warn_of_unused(self, ["n_estimators", "max_features"], "a forest is given")
            proximity = self._proximity_for(draws_bags(self.forest))
            fitted = adopt(self.forest, table, y, groups, self.task, self.n_jobs, seed)
        self.fitted_ = fitted
        self.schema_ = fitted.schema
        self._flat = fitted.ensemble.flat
        self._other_flats = tuple(forest.ensemble.flat for forest in fitted.others)
        leaves, counts = self._training()
        _warn_of_memorising(proximity, counts)
        fitted.warn_of_doubts(table)
        for forest in fitted.all:
            if not forest.is_at_chance:
                warn_of_runs(table, fitted.schema, forest.target.all[0], forest)

        boosted = fitted.ensemble.boosted
        self._leaf_weights = weigh_leaves(fitted.ensemble, leaves) if boosted else None
        if self._leaf_weights is not None:
            self._proximities = proximities.weighted(proximity, leaves, self._leaf_weights)
        elif proximity == "oob-kerf":
            self._proximities = proximities.oob_kerf(leaves, counts, self.n_leaves, self._grouped())
        else:
            self._proximities = proximities.PROXIMITIES[proximity](leaves, counts, self.n_leaves)
        self._n_cells = self._proximities.Q.shape[1]
        # RF-GAP is averaged with its transpose. A new row has no transposed half, so the other
        # half counts double.
        self._query_weight = 2.0 if proximity == "gap" else 1.0
        self._oob_counts = counts if proximity == "oob" else None

    def _training(self) -> tuple[Array, Array]:
        """Return each training row's leaf in each tree, and how often each tree drew the row."""
        leaves = [forest.leaves for forest in self.forests if forest.leaves is not None]
        counts = [forest.counts for forest in self.forests if forest.counts is not None]
        return self._side_by_side(leaves), counts[0] if len(counts) == 1 else np.hstack(counts)

    def _grouped(self) -> Array:
        """Return a mask of the labelled rows that are in a group with others."""
        groups = self.target_.groups
        labelled = np.any([target.labelled for target in self.target_.all], axis=0)
        if groups is None:
            return np.zeros_like(labelled)
        return labelled & (np.bincount(groups) > 1)[groups]

    def _proximity_for(self, draws_bags: bool | None) -> str:
        """Return the proximity to use with a given forest, which may have no out-of-bag rows."""
        if not draws_bags and self.proximity == "oob-kerf":
            return "kerf"
        if not draws_bags and self.proximity not in proximities.IN_BAG:
            raise InputError(
                f"proximity='{self.proximity}' needs out-of-bag rows, and the forest has none. "
                "Use a random forest with bootstrap=True, or proximity='kerf'."
            )
        return self.proximity

    @property
    def target_(self) -> Target:
        return self.fitted_.target

    @property
    def forest_(self) -> Any:
        return self.fitted_.estimator

    @property
    def oob_score_(self) -> float:
        return self.fitted_.score

    @property
    def n_trees_(self) -> int:
        return sum(len(flat.roots) for flat in self._flats)

    @property
    def forests(self) -> list[FittedForest]:
        """A forest for each target."""
        return self.fitted_.all

    @property
    def _flats(self) -> list[FlatForest]:
        return [self._flat, *self._other_flats]

    @property
    def n_leaves(self) -> int:
        return sum(flat.n_leaves for flat in self._flats)

    def _side_by_side(self, leaves: list[Array]) -> Array:
        """Join the leaves of each forest, and number them across all."""
        if len(leaves) == 1:
            return leaves[0]
        firsts = np.cumsum([0, *(flat.n_leaves for flat in self._flats)], dtype=np.int32)
        return np.hstack([part + first for part, first in zip(leaves, firsts, strict=False)])

    def by_forest(self, leaves: Array, in_bag: Array) -> Iterator[tuple[Array, Array]]:
        """Yield each forest's part of two arrays of rows x trees, with its own leaves' numbers."""
        if not self._other_flats:
            yield leaves, in_bag
            return
        first_tree = first_leaf = 0
        for flat in self._flats:
            trees = slice(first_tree, first_tree + len(flat.roots))
            yield leaves[:, trees] - np.int32(first_leaf), np.ascontiguousarray(in_bag[:, trees])
            first_tree = trees.stop
            first_leaf += flat.n_leaves

    @property
    def feature_importances_(self) -> Array:
        """Out-of-bag permutation importance of each input column, computed on first use.

        For trees with no out-of-bag rows, it is the share of the splits' gain.
        """
        check_is_fitted(self)
        with parallel.threads(self.n_jobs):
            shuffled = [forest.importances for forest in self.forests]
        known = [scores for scores in shuffled if scores is not None]
        scores = np.mean(known, axis=0) if known else self.ensemble().gain_shares()
        if isinstance(self.schema_, PassthroughSchema):  # a pipeline's features are its own
            return scores
        return np.bincount(self.schema_.positions, scores, len(self.schema_.names))

    def ensemble(self) -> Ensemble:
        """Return the trees in the form that `overstory.forest_paths` reads."""
        return self.fitted_.ensemble

    def out_of_bag_predictions(self) -> Array | None:
        """Return, for each labelled row, a number or a position among the ensemble's classes."""
        return self.fitted_.predictions

    def fitted_params(self) -> dict[str, Any]:
        return {"trees": self.n_trees_}

    def fit_details(self) -> dict[str, Any]:
        return {"forest": self.fitted_}

    def training_leaves(self) -> tuple[Array, Array]:
        """Return the training rows' leaves, and a mask that is 0 where a row is out of bag."""
        leaves, counts = self._training()
        return leaves, (~proximities.out_of_bag(counts)).view(np.uint8)

    def leaves(self, matrix: Matrix) -> Array:
        return self._side_by_side([find_leaves(flat, matrix) for flat in self._flats])

    def leaf_members(self) -> LeafMembers:
        """Return the training rows in each leaf, from which a row's partners can be drawn."""
        leaves, counts = self._training()
        grouped = self._grouped()
        if grouped.any():
            leaves = np.where(proximities.members(counts, grouped), leaves, np.int32(-1))
        return LeafMembers.of(leaves, self.n_leaves, self._leaf_weights)

    def enough_landmarks(self) -> int | None:
        # Every row is placed against every landmark. A forest's walk is so smooth that a few
        # hundred show a label as well as a thousand, and on a long table that saves much time.
        if self.n_rows <= _MOST_ROWS_WITH_ALL_LANDMARKS:
            return None
        n_strata = math.prod(max(target.n_strata, 1) for target in self.target_.all)
        return max(_LANDMARKS_A_STRATUM * n_strata, _FEWEST_LANDMARKS)

    def for_placing(self, factors: bool) -> Self:
        kernel = super().for_placing(factors)
        for name in ("forest", "fitted_", "_oob_counts", "_proximities"):
            setattr(kernel, name, None)
        return kernel

    def _factors(self) -> Factored:
        return self._proximities

    def dense(self) -> Array:
        if self._oob_counts is None:
            return super().dense()
        return proximities.oob_dense(self.factors_, self._oob_counts)

    def query(self, matrix: Matrix) -> Sparse:
        return self.query_of(self.leaves(matrix))

    def query_of(self, leaves: Array) -> Sparse:
        """As `query`, given the rows' leaves."""
        query = proximities.every_tree(leaves, self._n_cells, self._leaf_weights)
        query.data *= self._query_weight
        return query

    def _check_fitted_arrays(self, sizes: Sizes) -> None:
        flat = self._flat
        forest = self.fitted_
        require(flat is forest.ensemble.flat and self.schema_ is forest.schema, "two forests")
        flats = [other.ensemble.flat for other in forest.others]
        require(list(map(id, flats)) == list(map(id, self._other_flats)), "other forests")
        sizes.axis("rows", len(forest.target.labelled))
        sizes.axis("cells", self._n_cells)
        require(self.n_leaves <= self._n_cells, "more leaves than cells")
        self._proximities._check_stored(sizes)
        sizes.optional(self._oob_counts, "byte", "rows", self.n_trees_)
        sizes.optional(self._leaf_weights, "float32", flat.n_leaves)

    def _for_file(self) -> Self:
        """Return a copy without the user's model, since a file holds the trees as arrays."""
        return copy.copy(self).set_params(forest=None)


def _require_plain_target(table: TrainingTable, y: Any) -> None:
    """Refuse, for a forest of the user's, what only our own forest can learn."""
    if not is_plain(as_labels(y)) or table.weights is not None:
        raise InputError(
            "A forest of your own takes one target of classes or numbers, and no sample_weight. "
            "Leave out forest to use those."
        )


def _warn_of_memorising(proximity: str, counts: Array) -> None:
    """Warn where a row's location comes from trees that learnt its label."""
    if proximity in proximities.IN_BAG:
        warn(
            f"proximity='{proximity}' uses the trees that learnt each row's label, so it "
            "draws clean classes even from random labels. Judge the map on new rows alone."
        )
    elif n_always_drawn := counts.all(axis=1).sum():
        warn(
            f"Every tree learnt from {n_always_drawn:,} of the rows, whose locations therefore "
            "reflect their own labels. Grow more trees."
        )
