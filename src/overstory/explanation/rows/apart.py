"""The columns that set a row apart from the training rows, each judged by itself."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from overstory.forests.features import Feature
from overstory.forests.variables import Variables
from overstory.novelty.scores import Known
from overstory.support.arrays import Array, Matrix

#: A value that no training row has is taken to be as rare as this many of them.
_UNSEEN_COUNT = 0.5
#: A value of a kind or size that the training rows never have is at least so far out.
_LEAST_IF_SURPRISING = 3.0


class Usual:
    """What is usual in each of the user's `columns`, among some known rows."""

    def __init__(self, known: Known, features: Sequence[Feature], columns: Variables) -> None:
        self.columns = columns
        self._known = known
        self._features = features
        matrix = known.matrix.astype(float)
        self._n_rows = matrix.shape[0]
        if isinstance(matrix, np.ndarray):
            self._n_missing = np.isnan(matrix).sum(axis=0)
            counts = np.maximum(self._n_rows - self._n_missing, 1)
            self._means = np.nansum(matrix, axis=0) / counts
            variances = np.nansum((matrix - self._means) ** 2, axis=0) / counts
        else:
            matrix = sparse.csc_array(matrix)
            np.nan_to_num(matrix.data, copy=False)
            self._n_missing = np.zeros(len(features))
            self._means = matrix.mean(axis=0)
            variances = np.maximum(matrix.power(2).mean(axis=0) - self._means**2, 0)
        self._deviations = np.sqrt(variances)
        self._levels = {
            at: np.unique(_codes(_dense(matrix[:, [at]])[:, 0]), return_counts=True)
            for at, feature in enumerate(features)
            if feature.kind == "category"
        }
        self._sizes = np.bincount(columns.of_column, minlength=len(columns.names))
        self._members = sparse.csr_array(
            (np.ones(len(features)), (np.arange(len(features)), columns.of_column)),
            (len(features), len(columns.names)),
        )

    def values(self) -> list[Any]:
        """Return each column's mean or commonest level. A text or a vector has neither."""
        usual: list[Any] = [None] * len(self.columns.names)
        for at, feature in enumerate(self._features):
            column = self.columns.of_column[at]
            # A feature of another name is what a Pipeline made of the column, in other units.
            if self._sizes[column] > 1 or feature.name != self.columns.names[column]:
                continue
            centre = self._means[at]
            if at in self._levels:
                codes, counts = self._levels[at]
                centre = codes[counts.argmax()]
            usual[column] = feature.shown(np.array([centre]))[0]
        return usual

    def distances(self, matrix: Matrix, are_new: Array) -> Array:
        """Return rows x columns: how far each value is from usual, in standard deviations.

        A number below its mean is negative. A level, a missing value, a text or a vector is
        positive, and scaled so that its mean square among the known rows is 1, as a number's is.
        """
        rows = _dense(matrix)
        offsets = rows - self._means
        varies = self._deviations > 0
        distances = offsets / np.where(varies, self._deviations, np.inf)
        n_missing = np.maximum(self._n_missing, _UNSEEN_COUNT)
        distances = np.where(np.isnan(rows), np.sqrt(self._n_rows / n_missing - 1), distances)
        for at, (levels, counts) in self._levels.items():
            codes = _codes(rows[:, at])
            nearest = np.searchsorted(levels, codes).clip(max=len(levels) - 1)
            n_alike = np.where(levels[nearest] == codes, counts[nearest], _UNSEEN_COUNT)
            distances[:, at] = np.sqrt((self._n_rows / n_alike - 1) / max(len(levels) - 1, 1))
        root_mean_squares = np.sqrt(distances**2 @ self._members / np.maximum(self._sizes, 1))
        by_column = np.where(self._sizes > 1, root_mean_squares, distances @ self._members)
        if are_new.any() and isinstance(self._known.matrix, np.ndarray):
            by_column[are_new] = self._with_surprises(by_column[are_new], rows[are_new])
        return by_column

    def _with_surprises(self, distances: Array, rows: Array) -> Array:
        """Raise the distances of the values that novelty finds odd, such as one in other units."""
        surprises = self._known.surprises(rows) @ self._members
        # A text's numbers share one surprise already. A vector's have one each.
        is_text = np.array([feature.kind == "text" for feature in self._features]) @ self._members
        surprises /= np.where(is_text > 0, 1, np.maximum(self._sizes, 1))
        least = np.where(surprises >= 1, _LEAST_IF_SURPRISING + surprises, 0)
        return np.copysign(np.maximum(np.abs(distances), least), distances)


def _dense(matrix: Matrix) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def _codes(values: Array) -> Array:
    """Return a category's codes, with one that sorts and compares in place of NaN."""
    return np.where(np.isnan(values), -np.inf, values)
