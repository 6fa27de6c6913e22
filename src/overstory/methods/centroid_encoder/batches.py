"""A table's rows as the network's inputs, a chunk at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils.sparsefuncs import mean_variance_axis

from overstory.runtime.parallel import each, over_blocks
from overstory.store.records import stored
from overstory.support.arrays import Array, Matrix
from overstory.tables import stream
from overstory.tables.preprocessing.preprocessor import Preprocessor, fit_preprocessor
from overstory.tables.preprocessing.scaling import Scale
from overstory.tables.schema import Schema
from overstory.tables.training import TrainingTable

_VALUES_KEPT = 2**26
_ROWS_SAMPLED = 5000
#: Adam moves each weight alike, so more total variance than this would unsettle the first layer.
MOST_VARIANCE = 128


@stored("Inputs", "schema space limit centre factor spreads is_sparse")
@dataclass(frozen=True)
class Inputs:
    """Points of a space, with outliers cut to `limit`, then centred and multiplied by `factor`.

    `spreads` is each input's standard deviation. Sparse points are not centred.
    """

    schema: Schema
    space: Preprocessor
    limit: float
    centre: Array
    factor: float
    spreads: Array
    is_sparse: bool

    @classmethod
    def of(cls, table: TrainingTable, scale: Scale, normalise: bool) -> "Inputs":
        """With `normalise`, the inputs' variances are 1 on average, or less if they are many."""
        schema, matrix = stream.summarise(table)
        space, points = fit_preprocessor(schema, matrix, scale)
        points = points[np.random.default_rng(0).permutation(points.shape[0])[:_ROWS_SAMPLED]]
        is_sparse = not isinstance(points, np.ndarray)
        largest = abs(points).max(axis=1)
        largest = largest if isinstance(largest, np.ndarray) else largest.toarray()
        limit = 10 * float(np.quantile(largest[largest > 0], 0.9)) if largest.any() else 10.0
        if isinstance(points, np.ndarray):
            points = points.clip(-limit, limit).astype(float)
            centre = points.mean(axis=0)
            variances = points.var(axis=0)
        else:
            points.data = points.data.clip(-limit, limit).astype(float)
            centre = np.zeros(points.shape[1])
            variances = mean_variance_axis(points, 0)[1]
        total_variance = min(len(variances), MOST_VARIANCE)
        factor = (
            float(np.sqrt(total_variance / (variances.sum() or total_variance)))
            if normalise
            else 1.0
        )
        spreads = (np.sqrt(variances) * factor).astype(np.float32)
        space = replace(space, dtype=np.float32)
        return cls(schema, space, limit, centre.astype(np.float32), factor, spreads, is_sparse)

    def __call__(self, matrix: Matrix) -> Matrix:
        """Return the inputs for rows that the schema has encoded."""
        if not self.is_sparse and not isinstance(matrix, np.ndarray):
            matrix = matrix.toarray()
        points = self.space.points(matrix)
        if isinstance(points, np.ndarray):
            return (points.clip(-self.limit, self.limit) - self.centre) * self.factor
        points.data = points.data.clip(-self.limit, self.limit) * self.factor
        return points

    def undo(self, inputs: Array) -> Array:
        return inputs / self.factor + self.centre


class BatchLoader:
    """Reads rows on demand, so that memory-mapped and sparse tables stay as they are."""

    def __init__(self, table: pd.DataFrame | Matrix, inputs: Inputs, owner: str) -> None:
        self.table = table
        self.inputs = inputs
        self.owner = owner
        self.n_rows = table.shape[0]
        self._chunk = stream.chunk_rows(table)
        self._kept: Matrix | None = None

    def keep_if_small(self, encoded: Matrix | None = None) -> None:
        """Hold the inputs in memory if they take under 256 MB. Rows may be `encoded` already."""

        def read(rows: slice) -> Matrix:
            return self._read(rows) if encoded is None else self.inputs(encoded[rows])

        if self.inputs.is_sparse:
            if self.n_rows * stream.values_a_row(self.table) <= _VALUES_KEPT:
                chunks = over_blocks(read, self.n_rows, self._chunk)
                self._kept = sparse.vstack(chunks, "csr")
        elif self.n_rows * len(self.inputs.spreads) <= _VALUES_KEPT:
            kept = np.empty((self.n_rows, len(self.inputs.spreads)), np.float32)
            over_blocks(lambda rows: np.copyto(kept[rows], read(rows)), len(kept), self._chunk)
            self._kept = kept

    def _read(self, rows: Array | slice) -> Matrix:
        if self._kept is not None:
            return self._kept[rows]
        return self.inputs(self.inputs.schema.encode(stream.take(self.table, rows), self.owner))

    def take(self, rows: Array) -> Matrix:
        if self._kept is not None:
            return self._kept[rows]
        order = np.argsort(rows)  # a file is read fastest from front to back
        return self._read(rows[order])[np.argsort(order)]

    def batches(self, rows: Array, size: int | None = None) -> Iterator[tuple[Array, Matrix]]:
        """Yield `rows`, `size` at a time, with their inputs."""
        size = size or self._chunk
        step = max(self._chunk // size, 1) * size
        for start in range(0, len(rows), step):
            chunk = rows[start : start + step]
            inputs = self.take(chunk)
            for at in range(0, len(chunk), size):
                yield chunk[at : at + size], inputs[at : at + size]

    def apply(self, work: Callable[[Matrix], Array], title: str | None = None) -> Array:
        """Return `work` of all the rows' inputs."""
        size = min(self._chunk, 2048)
        # A table with no rows still goes to the schema, which says so.
        blocks = [slice(at, at + size) for at in range(0, max(self.n_rows, 1), size)]
        return np.concatenate(each(lambda rows: work(self._read(rows)), blocks, title))
