"""A fitted map inside a scikit-learn Pipeline, seen as one map of the user's own columns."""

from dataclasses import replace
from typing import Any

import pandas as pd
from sklearn.pipeline import Pipeline

from overstory.errors import InputError, listing
from overstory.forests.features import Feature
from overstory.forests.readers import output_names, unwrapped
from overstory.methods.base import MapEstimator
from overstory.methods.fit_info import FitInfo, Predictions
from overstory.support.arrays import Array, Matrix, Table
from overstory.tables.frames import as_table
from overstory.tables.schema import PassthroughSchema
from overstory.tables.training import TrainingTable


def map_in(model: Any, table: Table) -> MapEstimator | None:
    """Return the map in a fitted Pipeline or search, as a map of `table`, or None if it has none.

    Any steps after the map, such as a classifier, are ignored.
    """
    steps = _flattened(unwrapped(model))
    at = next((at for at, (_, step) in enumerate(steps) if isinstance(step, MapEstimator)), None)
    if at is None:
        return None
    if at == 0:
        return steps[at][1]
    return PipelineMap(Pipeline(steps[:at]), steps[at][1], table)


def _flattened(model: Any, name: str = "step") -> list[tuple[str, Any]]:
    """Return the steps that do something, with those of inner pipelines in their place."""
    if not isinstance(model, Pipeline):
        return [] if model is None or isinstance(model, str) else [(name, model)]
    return [
        named_step
        for inner_name, step in model.steps
        for named_step in _flattened(unwrapped(step), f"{name}-{inner_name}")
    ]


class PipelineMap(MapEstimator):
    """Passes rows through the fitted `steps`, and then to the fitted map `inner`.

    Its schema has the columns that the steps read, so that rules are in the user's own units.
    """

    def __init__(self, steps: Pipeline, inner: MapEstimator, table: Table) -> None:
        self.steps = steps
        self.inner = inner
        self._inner_info = inner._fit_info()
        self.embedding_ = inner.embedding_
        self.n_jobs = inner.n_jobs
        self.verbose = inner.verbose
        self.schema_ = PassthroughSchema.of(self._columns_read(as_table(table)), self._encode)

    def __repr__(self, N_CHAR_MAX: int = 700) -> str:
        return f"{self.steps!r}, then {self.inner!r}"

    def _columns_read(self, X: Table) -> Table:
        """Return the columns on which the steps were fitted. A frame may have more."""
        names = getattr(self.steps, "feature_names_in_", None)
        if names is None or not isinstance(X, pd.DataFrame):
            return X
        if missing := [name for name in names if name not in X]:
            raise InputError(f"The rows lack columns that the Pipeline reads: {listing(missing)}.")
        return X[list(names)]

    def _prepared(self, X: Table) -> Table:
        return self.steps.transform(self._columns_read(X))

    def _encode(self, X: Table) -> Matrix:
        return self.inner.schema_.encode(self._prepared(X))

    def _features(self) -> tuple[Feature, ...]:
        """Return the forest's features. Steps that give an array may still name its columns."""
        assert self._inner_info.forest is not None
        features = self._inner_info.forest.ensemble.features
        schema = self.inner.schema_
        names = output_names(self.steps)
        if schema.by_name or len(names) != len(schema.names):
            return features
        new_names = dict(zip(schema.names, names, strict=True))
        return tuple(
            replace(feature, name=new_names.get(feature.name, feature.name)) for feature in features
        )

    def _fit_info(self) -> FitInfo:
        info = self._inner_info
        if info.forest is None:
            return info
        ensemble = replace(info.forest.ensemble, features=self._features(), encode=self.schema_)
        return replace(info, forest=replace(info.forest, ensemble=ensemble, schema=self.schema_))

    @property
    def column_weights_(self) -> pd.Series:
        inner: Any = self.inner
        weights = inner.column_weights_
        names = output_names(self.steps)
        if inner.schema_.by_name or len(names) != len(inner.schema_.names):
            return weights
        return weights.rename(dict(zip(inner.schema_.names, names, strict=True)))

    def _is_supervised(self) -> bool:
        return self.inner._is_supervised()

    def _memorises(self) -> bool:
        return self.inner._memorises()

    def _predictions(self, X: Table) -> Predictions | None:
        return self.inner._predictions(self._prepared(X))

    def _transform(self, X: Table) -> Array:
        return self.inner._transform(self._prepared(X))

    def _place(self, matrix: Matrix) -> Array:
        return self.inner._place(matrix)

    def _fit(self, table: TrainingTable, y: Any, groups: Any) -> Array:
        raise InputError("Fit the Pipeline itself.")
