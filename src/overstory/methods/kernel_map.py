"""What the estimators that lay out a kernel have in common."""

import copy
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.frozen import FrozenEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from overstory.errors import InputError
from overstory.forests.ensemble import Ensemble
from overstory.forests.fitted import FittedForest
from overstory.forests.objectives import Classification
from overstory.kernels import ForestKernel, PrecomputedKernel
from overstory.kernels.base import Kernel
from overstory.methods.base import MapEstimator
from overstory.methods.fit_info import Predictions
from overstory.store.records import stored_by_subclasses
from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Table
from overstory.support.sklearn_internals import StrOptions, param_names
from overstory.support.unused_settings import warn_of_unused
from overstory.tables.preprocessing.preprocessor import Preprocessor
from overstory.tables.training import TrainingTable

KERNEL_CONSTRAINT = [Kernel, FrozenEstimator, StrOptions({"precomputed"}), None]


@stored_by_subclasses("kernel_")
class KernelMap(MapEstimator):
    """An estimator with a `kernel_`. The user's own kernel object is never changed."""

    #: Whether placing new rows reads the training rows' factors.
    _places_by_factors = False

    def _given_kernel(self) -> Kernel | None:
        kernel = vars(self).get("kernel")
        if isinstance(kernel, FrozenEstimator):
            kernel = kernel.estimator
        return PrecomputedKernel() if isinstance(kernel, str) else kernel

    def _kernel_or(self, default: type[Kernel]) -> Kernel:
        """Return the user's kernel, or else a `default` with our settings of the same names."""
        settings = self.get_params(deep=False)
        shared = {name: settings[name] for name in param_names(default) if name in settings}
        if (given := self._given_kernel()) is None:
            return default(**shared)
        overridden = shared.keys() - {"n_jobs", "random_state"}
        warn_of_unused(self, sorted(overridden), "a kernel is given, which has its own")
        return given

    def _fit_kernel(self, kernel: Kernel, table: TrainingTable, y: Any, groups: Any) -> Kernel:
        """Fit a copy of the kernel. It takes our seed, unless it was given its own."""
        kernel = copy.copy(kernel)
        kernel.n_jobs = self.n_jobs
        if kernel.get_params(deep=False).get("random_state") == 0:
            kernel.random_state = self.random_state
        self.kernel_ = kernel.for_rows(table, y, groups)
        self.schema_ = self.kernel_.schema_
        forest = self.kernel_.fit_details().get("forest")
        self._target = None if forest is None else forest.target
        return self.kernel_

    def ensemble(self) -> Ensemble:
        """Return the trees in the form that `overstory.forest_paths` reads."""
        if (forest := self._fit_info().forest) is None:
            raise InputError(f"Cannot read trees from {type(self).__name__}: its kernel has none.")
        return forest.ensemble

    def _row_limit(self) -> int | None:
        # The user's forest may have learnt from every row already.
        has_forest = vars(self._given_kernel() or self).get("forest") is not None
        needs_all_rows = has_forest or self.__sklearn_tags__().input_tags.pairwise
        return None if needs_all_rows else self._most_rows

    def _fitted_params(self) -> dict[str, Any]:
        return self.kernel_.fitted_params()

    def _fit_details(self) -> dict[str, Any]:
        return self.kernel_.fit_details() | {"kernel": self.kernel_}

    def _batch_name(self) -> str | None:
        return vars(self._given_kernel() or self).get("batch")

    def _fitted_space(self, attribute: str) -> Preprocessor:
        check_is_fitted(self)
        if (space := self._fit_details().get("preprocessor")) is None:
            raise AttributeError(
                f"There is no {attribute}, since this map's kernel has no distances."
            )
        return space

    def _space_used(self) -> dict[str, Any]:
        """Return what the parameters that shape distances came to, with "auto" settled."""
        space = self._fitted_space("scale_")
        return {
            "scale": space.scale,
            "metric": space.metric,
            "batch": None if space.batch is None else space.batch.name,
            "column_weights": None if space.weights is None else "uneven",
        }

    @property
    def column_weights_(self) -> pd.Series:
        """How much each column counted in the distances, where 1 is in full."""
        return self._fitted_space("column_weights_").column_weights(self.schema_)

    @property
    def scale_(self) -> str:
        """The scale that was used."""
        return self._fitted_space("scale_").scale

    def _predictions(self, X: Table) -> Predictions | None:
        forest: FittedForest | None = self._fit_details().get("forest")
        if forest is None:
            return None
        ensemble = forest.ensemble
        objective = forest.objective
        matrices = self._encoded(X)
        if ensemble.boosted and ensemble.link is None:
            # Raw scores still rank the classes, but as numbers they may be on another scale.
            if not ensemble.classifies:
                return None
            scores = np.concatenate([ensemble.scores(matrix) for matrix in matrices])
            return Predictions(forest.labels_of(scores.argmax(axis=1)))
        if isinstance(objective, Classification):
            shares = np.concatenate([ensemble.predict(matrix) for matrix in matrices])
            return Predictions.from_shares(shares, objective.class_labels(ensemble))
        if forest.predictions is None:  # Only bagged trees each predict the number by themselves.
            numbers = [ensemble.predict(matrix)[:, 0] for matrix in matrices]
            return Predictions(np.concatenate(numbers))
        leaves = np.concatenate([block for matrix in matrices for block in ensemble.leaves(matrix)])
        verdicts = forest.judge(leaves, np.full(len(leaves), np.nan))
        return Predictions(verdicts.predictions, verdicts.confidence)

    def _for_placing(self) -> Self:
        model = super()._for_placing()
        for name in ("kernel", "forest", "_distances"):
            if name in vars(self):
                setattr(model, name, None)
        if "kernel_" in vars(self):
            model.kernel_ = self.kernel_.for_placing(self._places_by_factors)
        return model

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        kernel = self._given_kernel()
        tags.target_tags.required = isinstance(kernel, ForestKernel)
        takes_similarities = isinstance(kernel, PrecomputedKernel)
        takes_distances = vars(kernel or self).get("metric") == "precomputed"
        if takes_similarities or takes_distances:
            tags.input_tags.sparse = takes_similarities
            tags.input_tags.pairwise = tags.input_tags.positive_only = True
            tags.input_tags.allow_nan = tags.input_tags.string = False
        return tags

    def _check_stored(self, sizes: Sizes) -> None:
        super()._check_stored(sizes)
        if "kernel_" in vars(self):
            require(self.kernel_.schema_ is self.schema_, "two schemas")
            self.kernel_._check_stored(sizes)
