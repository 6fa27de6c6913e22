"""Two measures of how strange a row is, beside some known rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from overstory.kernels.search import NeighborIndex, like
from overstory.runtime import progress
from overstory.support.arrays import Array, Matrix
from overstory.tables.columns.numbers import NumberColumn
from overstory.tables.preprocessing.preprocessor import Preprocessor, fit_preprocessor
from overstory.tables.schema import PassthroughSchema, Schema

NEIGHBORS = 5
#: A column with this many rows for each of its values is not expected to have others.
_ROWS_A_LEVEL = 8


@dataclass(frozen=True)
class Known:
    """Some rows of a schema's matrix."""

    schema: Schema
    matrix: Matrix

    @classmethod
    def of(cls, schema: Schema, matrix: Matrix) -> "Known":
        """What another library made of the rows is taken for plain numbers."""
        if isinstance(schema, PassthroughSchema):
            columns = tuple(NumberColumn(f"x{at}", at) for at in range(matrix.shape[1]))
            names, zeros = tuple(one.name for one in columns), np.zeros(len(columns))
            schema = Schema(names, False, columns, zeros, zeros + 1, {}, {})
        return cls(schema, matrix)

    @cached_property
    def _points(self) -> tuple[Preprocessor, Matrix]:
        # A forest cannot see that a row is far out, since it lands in an ordinary leaf.
        is_dense = isinstance(self.matrix, np.ndarray)
        return fit_preprocessor(
            self.schema, self.matrix, "range" if is_dense else "auto", "euclidean", quickly=True
        )

    def distances(self, matrix: Matrix, skip: Array | None = None) -> Array:
        """Return each row's mean distance to its nearest known ones. `skip` masks known rows."""
        space, points = self._points
        rows, k = space.points(like(matrix, self.matrix)), NEIGHBORS + (skip is not None)
        with progress.hidden():
            squared = NeighborIndex.exact(points).neighbors(rows, k)[1]
        if skip is not None:
            squared = np.where(skip[:, None], squared[:, 1:], squared[:, :-1])
        return np.sqrt(squared, dtype=float).mean(axis=1)

    @cached_property
    def _columns(self) -> tuple[Array, Array, Array, Array, dict[int, Array]]:
        """Each column's least and greatest value, its spread, whether it is whole, its levels."""
        ordered = np.sort(self.matrix, axis=0).astype(float)
        count, across = (~np.isnan(ordered)).sum(axis=0), np.arange(ordered.shape[1])
        low, tenth, ninth, high = (
            ordered[(np.maximum(count - 1, 0) * share).astype(int), across]
            for share in (0, 0.1, 0.9, 1)
        )
        spreads = np.where(ninth > tenth, ninth - tenth, np.where(high > low, high - low, 1))
        n_values = 1 + (np.diff(ordered, axis=0) > 0).sum(axis=0)
        is_whole = ~(ordered % 1 > 0).any(axis=0)
        # Counts may take any whole value, but fractions that repeat so much are a fixed set.
        few = self.schema.categorical | (~is_whole & (n_values * _ROWS_A_LEVEL <= count))
        return (
            low,
            high,
            spreads,
            is_whole,
            {at: np.unique(ordered[:, at]) for at in np.flatnonzero(few).tolist()},
        )

    @cached_property
    def _smallest(self) -> Array:
        """The size below which few of a column's values are, but for 0."""
        sizes = np.sort(np.where(self.matrix == 0, np.nan, np.abs(self.matrix)), axis=0)
        share, across = min(0.01, 0.2 / sizes.shape[1]), np.arange(sizes.shape[1])
        return np.nan_to_num(sizes[((sizes > 0).sum(axis=0) * share).astype(int), across]).astype(
            float
        )

    def surprises(self, matrix: Array) -> Array:
        """Return rows x columns: 0 for a value like the known ones, and 1 or more for any other."""
        low, high, spreads, is_whole, levels = self._columns
        beyond = np.nan_to_num(np.maximum(low - matrix, matrix - high).clip(0) / spreads)
        missing = np.isnan(matrix)
        odd = (
            (beyond > 0)
            | (is_whole & (matrix % 1 > 0))
            | (missing & ~np.isnan(self.matrix).any(axis=0))
        )
        for at, own in levels.items():
            odd[:, at] |= ~np.isin(matrix[:, at], own) & ~missing[:, at]
        # A value that shrank a thousandfold is near 0, however close that is to the others.
        sizes = np.abs(matrix)
        shrunk = np.where(sizes > 0, self._smallest / np.maximum(sizes, 1e-30), 1).clip(1)
        return odd + np.log1p(10 * beyond) + np.log(shrunk)

    def scores(self, matrix: Matrix) -> Array:
        """Return rows x measures. Sparse rows have only their distances."""
        found = [self.distances(matrix)]
        if isinstance(self.matrix, np.ndarray):
            found.append(self.surprises(like(matrix, self.matrix)).sum(axis=1))
        return np.column_stack(found)
