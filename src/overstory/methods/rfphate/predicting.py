"""The forests' predictions for new rows, in a form that is light enough to send to a worker."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from overstory.forests.fitted import FittedForest
from overstory.runtime import parallel
from overstory.support.arrays import Array, Matrix, Table


@dataclass(frozen=True)
class Predictor:
    """`forests` has one for each target, and `encoded` yields a table's rows as they read them."""

    forests: Sequence[FittedForest]
    encoded: Callable[[Table], Iterable[Matrix]]
    n_jobs: int | None

    def labels(self, X: Table) -> Array | pd.DataFrame:
        return self._as_labels(self._outputs(X))

    def chances(self, X: Table) -> Array:
        return self._outputs(X)[0]

    def no_labels(self) -> Array | pd.DataFrame:
        """Return the labels of no rows, which show the type of any others."""
        widths = [forest.ensemble.leaf_values.shape[1] for forest in self.forests]
        return self._as_labels([np.empty((0, width)) for width in widths])

    def _as_labels(self, all_outputs: list[Array]) -> Array | pd.DataFrame:
        labels = {
            forest.target.name: forest.labels_of(forest.objective.predictions_from(outputs))
            for forest, outputs in zip(self.forests, all_outputs, strict=True)
        }
        return pd.DataFrame(labels) if len(labels) > 1 else labels[self.forests[0].target.name]

    def _outputs(self, X: Table) -> list[Array]:
        """Return the outputs of each target's forest."""
        with parallel.threads(self.n_jobs):
            chunks = [
                [forest.ensemble.predict(matrix) for forest in self.forests]
                for matrix in self.encoded(X)
            ]
        return [np.concatenate(outputs) for outputs in zip(*chunks, strict=True)]


def bare_trees(forest: FittedForest) -> FittedForest:
    """Return a forest without its training rows and their leaves, which predicting never reads."""
    ensemble = replace(forest.ensemble, estimator=None, importances=None)
    return FittedForest(ensemble, forest.schema, forest.target)
