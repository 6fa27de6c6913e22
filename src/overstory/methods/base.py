"""What every map estimator has in common."""

from abc import ABCMeta, abstractmethod
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils._param_validation import Interval
from sklearn.utils.validation import _check_feature_names_in, check_is_fitted

from overstory import parallel, progress
from overstory.arrays import Array, Matrix, Table
from overstory.tables.schema import Schema


class MapEstimator(TransformerMixin, BaseEstimator, metaclass=ABCMeta):
    """A scikit-learn transformer from a table to coordinates."""

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        "n_components": [Interval(Integral, 1, None, closed="left")],
        "n_jobs": [Integral, None],
        "random_state": ["random_state"],
        "verbose": ["verbose"],
    }

    n_jobs: int | None
    verbose: bool
    schema_: Schema

    def fit(self, X: Table, y: Any = None) -> Self:
        """Learn the map. The rows' coordinates are then in `embedding_`."""
        self._validate_params()
        self.__dict__.pop("embedding_", None)
        with parallel.threads(self.n_jobs), progress.shown(self.verbose):
            self.embedding_ = self._fit(X, y).astype(np.float64)
        self.n_features_in_ = len(self.schema_.names)
        self.__dict__.pop("feature_names_in_", None)
        if self.schema_.by_name:
            self.feature_names_in_ = np.array(self.schema_.names, dtype=object)
        return self

    def fit_transform(self, X: Table, y: Any = None) -> Array:
        """Learn the map, and return the coordinates of the rows of `X`."""
        return self.fit(X, y).embedding_.copy()

    def transform(self, X: Table) -> Array:
        """Place new rows on the map, each independently of the others.

        For the training rows use `embedding_`: treated as new, they land somewhat differently.
        """
        check_is_fitted(self)
        with parallel.threads(self.n_jobs), progress.shown(self.verbose):
            return self._transform(X).astype(np.float64)

    def _transform(self, X: Table) -> Array:
        return self._place(self.schema_.encode(X, type(self).__name__))

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return `map_1`, `map_2`, ..."""
        check_is_fitted(self)
        _check_feature_names_in(self, input_features, generate_names=False)
        return np.array([f"map_{axis + 1}" for axis in range(self.embedding_.shape[1])], object)

    @abstractmethod
    def _fit(self, X: Table, y: Any) -> Array:
        """Set `schema_`, and return the coordinates."""

    @abstractmethod
    def _place(self, matrix: Matrix) -> Array:
        """Return the coordinates of new rows that the schema has encoded."""

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "embedding_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = tags.input_tags.string = True
        return tags
