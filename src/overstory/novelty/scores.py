"""Two measures of how strange a row is, beside some known rows."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from overstory.kernels.search import NeighborIndex, like
from overstory.runtime import progress
from overstory.support.arrays import Array, Matrix
from overstory.tables.columns.numbers import NumberColumn
from overstory.tables.columns.text import TextColumn
from overstory.tables.preprocessing.preprocessor import Preprocessor, fit_preprocessor
from overstory.tables.schema import PassthroughSchema, Schema
from overstory.tables.texts.telling import topic_columns

NEIGHBORS = 5
#: A column with this many rows for each of its values is not expected to have others.
_ROWS_A_LEVEL = 8
#: A text with no known word is this surprising, if under this share of the known rows have one.
_UNREAD_SURPRISE, _SELDOM_UNREAD = 3.0, 0.01


class _ColumnSummary(NamedTuple):
    """What is usual in each column. `levels` has the values of those that take only a few."""

    low: Array
    high: Array
    spreads: Array
    is_whole: Array
    levels: dict[int, Array]


@dataclass(frozen=True)
class Known:
    """Rows of a schema's matrix, against which other rows are scored."""

    schema: Schema
    matrix: Matrix

    @classmethod
    def of(cls, schema: Schema, matrix: Matrix) -> "Known":
        """What another library made of the rows is taken for plain numbers."""
        if isinstance(schema, PassthroughSchema):
            columns = tuple(NumberColumn(f"x{at}", at) for at in range(matrix.shape[1]))
            names = tuple(column.name for column in columns)
            zeros = np.zeros(len(columns))
            schema = Schema(names, False, columns, zeros, zeros + 1, {}, {})
        return cls(schema, matrix)

    @cached_property
    def _points(self) -> tuple[Preprocessor, Matrix]:
        # A forest cannot see that a row is far out, since it lands in an ordinary leaf.
        is_dense = isinstance(self.matrix, np.ndarray)
        return fit_preprocessor(
            self.schema, self.matrix, "range" if is_dense else "auto", quickly=True
        )

    @property
    def points(self) -> Matrix:
        """The known rows, as distances are measured between them."""
        return self._points[1]

    def distances(self, matrix: Matrix, skip: Array | None = None) -> Array:
        """Return each row's mean distance to its nearest known ones. `skip` masks known rows."""
        space, points = self._points
        rows = space.points(like(matrix, self.matrix))
        k = NEIGHBORS if skip is None else NEIGHBORS + 1
        with progress.hidden():
            squared = NeighborIndex.exact(points).neighbors(rows, k)[1]
        if skip is not None:
            squared = np.where(skip[:, None], squared[:, 1:], squared[:, :-1])
        return np.sqrt(squared, dtype=float).mean(axis=1)

    @cached_property
    def _columns(self) -> _ColumnSummary:
        ordered = np.sort(self.matrix, axis=0).astype(float)
        count = (~np.isnan(ordered)).sum(axis=0)
        columns = np.arange(ordered.shape[1])
        quantile_rows = np.outer([0, 0.1, 0.9, 1], np.maximum(count - 1, 0)).astype(int)
        low, bottom, top, high = ordered[quantile_rows, columns]
        spreads = np.where(top > bottom, top - bottom, np.where(high > low, high - low, 1))
        n_values = 1 + (np.diff(ordered, axis=0) > 0).sum(axis=0)
        is_whole = ~(ordered % 1 > 0).any(axis=0)
        # Counts may take any whole value, but fractions that repeat so much are a fixed set.
        has_levels = self.schema.categorical | (~is_whole & (n_values * _ROWS_A_LEVEL <= count))
        levels = {at: np.unique(ordered[:, at]) for at in np.flatnonzero(has_levels).tolist()}
        return _ColumnSummary(low, high, spreads, is_whole, levels)

    @cached_property
    def _smallest(self) -> Array:
        """A low quantile of the magnitudes of each column's nonzero values."""
        sizes = np.sort(np.where(self.matrix == 0, np.nan, np.abs(self.matrix)), axis=0)
        share = min(0.01, 0.2 / sizes.shape[1])
        columns = np.arange(sizes.shape[1])
        quantile_rows = ((sizes > 0).sum(axis=0) * share).astype(int)
        return np.nan_to_num(sizes[quantile_rows, columns]).astype(float)

    def surprises(self, matrix: Array) -> Array:
        """Return rows x columns: 0 for a value like the known ones, and 1 or more for any other.

        A text's columns share one column's surprise.
        """
        low, high, spreads, is_whole, levels = self._columns
        beyond = np.nan_to_num(np.maximum(low - matrix, matrix - high).clip(0) / spreads)
        missing = np.isnan(matrix)
        newly_fractional = is_whole & (matrix % 1 > 0)
        newly_missing = missing & ~np.isnan(self.matrix).any(axis=0)
        odd = (beyond > 0) | newly_fractional | newly_missing
        for at, known_values in levels.items():
            odd[:, at] |= ~np.isin(matrix[:, at], known_values) & ~missing[:, at]
        # A value that shrank a thousandfold is strange, even if it stays within the column's range.
        sizes = np.abs(matrix)
        shrunk = np.where(sizes > 0, self._smallest / np.maximum(sizes, 1e-30), 1).clip(1)
        surprises = odd + np.log1p(10 * beyond) + np.log(shrunk)
        positions = np.array(self.schema.positions)
        for text in self.schema.texts:
            members = positions == text.position
            # A text's numbers have no units, levels or whole values, so only their range counts.
            outside = beyond[:, members]
            surprise = (outside > 0) + np.log1p(10 * outside)
            if self._is_unread(text, self.matrix).mean() < _SELDOM_UNREAD:
                surprise[self._is_unread(text, matrix)] = _UNREAD_SURPRISE
            surprises[:, members] = surprise / members.sum()
        return surprises

    def _is_unread(self, text: TextColumn, matrix: Array) -> Array:
        """Mark the rows whose text has no known word. Its topics are 0, amid all the others'."""
        return np.asarray(~matrix[:, topic_columns(text, self.schema)].any(axis=1))

    def scores(self, matrix: Matrix) -> Array:
        """Return rows x measures. Sparse rows have only their distances."""
        measures = [self.distances(matrix)]
        if isinstance(self.matrix, np.ndarray):
            measures.append(self.surprises(like(matrix, self.matrix)).sum(axis=1))
        return np.column_stack(measures)
