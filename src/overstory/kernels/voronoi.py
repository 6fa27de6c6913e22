"""Random Voronoi partitions, and the cell in which each row falls."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from overstory.kernels.hubs import allowances
from overstory.kernels.search import WHOLE_SEARCH_ROWS, NeighborIndex, like
from overstory.kernels.shortlists import MAX_KEY, as_keys
from overstory.runtime.parallel import compiled, over_blocks
from overstory.store.records import stored
from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Array, Matrix
from overstory.tables.preprocessing.metrics import (
    Metric,
    check_stored_points,
    half_squared_distances,
    half_squares,
    is_euclidean,
    squares_of,
)

NO_CELL = -1
#: All partitions draw their centres from one random pool of rows, this large or 32 times psi.
_POOL = 16_384
#: If over one pool row in this many is a centre, a row's nearest centre is among its nearest few
#: pool rows, and a neighbour search finds it faster.
_CROWDED = 33
#: The number of rows that are compared with the centres at once.
_BLOCK = 128


@stored("Partitions", "pool centres starts index allowances metric")
@dataclass(frozen=True)
class Partitions:
    """Partition p has a cell around `pool[centres[c]]` for each c from `starts[p]` to the next.

    `allowances`, if any, are taken off the squared distances to the rows of the pool.
    """

    pool: Matrix
    centres: Array
    starts: Array
    index: NeighborIndex | None
    allowances: Array | None = None
    metric: Metric = "euclidean"

    @classmethod
    def draw(
        cls,
        points: Matrix,
        psis: Array,
        seed: int,
        hubs: bool = False,
        metric: Metric = "euclidean",
    ) -> "Partitions":
        """Draw a partition for each of `psis`, with that many of the points as centres."""
        rng = np.random.default_rng(seed)
        candidates = rng.permutation(points.shape[0])[: max(_POOL, 32 * psis.max())]
        drawn = np.concatenate([rng.choice(candidates, psi, replace=False) for psi in psis])
        used = np.bincount(drawn, minlength=points.shape[0]) > 0
        pool = points[np.flatnonzero(used)]
        centres = (used.cumsum() - 1)[drawn].astype(np.int32)
        crowded = WHOLE_SEARCH_ROWS < pool.shape[0] < _CROWDED * psis.min()
        index = NeighborIndex.of(pool, seed, metric) if crowded else None
        pool_allowances = None
        if hubs:
            pool_allowances = allowances(index or NeighborIndex.of(pool, seed, metric))
        starts = np.concatenate([[0], psis.cumsum()])
        return cls(pool, centres, starts, index, pool_allowances, metric)

    def cells(self, points: Matrix) -> Array:
        """Return each row's cell in each partition: its nearest centre, and the first of a tie."""
        points = like(points, self.pool)
        cells = np.full((points.shape[0], len(self.starts) - 1), NO_CELL, np.int32)
        if self.index is None:
            self._compare_with_every_centre(points, cells)
        else:
            self._look_among_neighbors(self.nearest(points), cells)
        return cells

    def _compare_with_every_centre(self, points: Matrix, cells: Array) -> None:
        squares = squares_of(self.pool)
        if self.allowances is not None:
            squares = squares - self.allowances

        def assign(rows: slice) -> None:
            # BLAS rounds differently for different shapes, so a short block repeats its last row.
            block = points[np.minimum(np.arange(rows.start, rows.start + _BLOCK), rows.stop - 1)]
            if is_euclidean(self.metric):
                halves = half_squared_distances(self.pool, squares, block, squares_of(block))
            else:
                halves = np.ascontiguousarray(half_squares(block, self.pool, self.metric).T)
                if self.allowances is not None:
                    halves -= self.allowances[:, None] / 2
            if self.allowances is not None:
                # Negative numbers would sort in reverse order once they are viewed as keys.
                np.maximum(halves, 0, out=halves)
            pool_keys = as_keys(halves)
            least, nearest = np.empty((2, _BLOCK), np.int32)
            _nearest_centres(pool_keys, self.centres, self.starts, least, nearest, cells[rows])

        over_blocks(assign, len(cells), _BLOCK, "Finding cells")

    def nearest(self, points: Matrix, count: int | None = None, effort: float = 1) -> Array:
        """Return each row's nearest pool rows, by a search of the `index` with some `effort`.

        By default, they are enough to hold a centre of nearly every partition.
        """
        assert self.index is not None
        reach = count or int(np.ceil(4 * self.pool.shape[0] / np.diff(self.starts).min()))
        if self.allowances is None:
            return self.index.neighbors(points, reach, effort)[0]
        neighbors, squared = self.index.neighbors(points, 3 * reach, effort)
        order = np.argsort(squared - self.allowances[neighbors], axis=1, kind="stable")
        return np.take_along_axis(neighbors, order[:, :reach], 1)

    def _look_among_neighbors(self, neighbors: Array, cells: Array) -> None:
        """Give each row the cell of its nearest neighbour that is a centre.

        This costs O(n) even though psi grows with n. In under 2% of the coarsest partitions, no
        neighbour is a centre, and the row has `NO_CELL` there.
        """
        cell_numbers = np.arange(len(self.centres), dtype=np.int32)
        # For each pool row, the partitions in which it is a centre, and its cell there.
        centre_cells = sparse.csc_array((cell_numbers, self.centres, self.starts)).tocsr()
        table = centre_cells.indptr, centre_cells.indices, centre_cells.data
        over_blocks(
            lambda rows: _first_centres(neighbors[rows], table, cells[rows]), len(cells), 4096
        )

    def _check_stored(self, sizes: Sizes) -> None:
        check_stored_points(self.pool, self.metric, sizes, "pool", "axes")
        sizes.positions(self.centres, "pool", "cells")
        require(len(np.unique(self.centres)) == sizes["pool"], "a pool of other rows than centres")
        sizes.starts(self.starts, "cells", "partitions")
        require(sizes["cells"] and np.diff(self.starts).all(), "an empty partition")
        sizes.optional(self.allowances, "float", "pool")
        if self.index is not None:
            sizes.matrix(self.index.points, "pool", "axes")


@compiled
def _nearest_centres(
    pool_keys: Array, centres: Array, starts: Array, least: Array, nearest: Array, out: Array
) -> None:
    """Fill `out` (rows x partitions) with the cell of each row's nearest centre.

    `pool_keys` is pool rows x `_BLOCK`, so that the inner loop runs along a block's rows. `least`
    and `nearest` are scratch: each row's least key so far in this partition, and that key's cell.
    """
    for partition in range(len(starts) - 1):
        for row in range(_BLOCK):
            least[row] = MAX_KEY
            nearest[row] = starts[partition]
        for cell in range(starts[partition], starts[partition + 1]):
            keys = pool_keys[centres[cell]]
            number = np.int32(cell)
            for row in range(_BLOCK):
                # Cell numbers only rise, so `max` does the work of a branch.
                key = keys[row]
                least_key = least[row]
                nearest[row] = max(nearest[row], number if key < least_key else np.int32(0))
                least[row] = min(key, least_key)
        for row in range(len(out)):
            out[row, partition] = nearest[row]


@compiled
def _first_centres(neighbors: Array, centre_cells: tuple[Array, Array, Array], out: Array) -> None:
    """Fill `out` (rows x partitions) with the cell of each row's first neighbour that is a centre.

    `neighbors` holds pool rows, nearest first. `centre_cells` is the three arrays of a CSR matrix,
    pool rows x partitions, whose values are cells.
    """
    starts, partitions, cells = centre_cells
    for row in range(len(out)):
        for rank in range(
            neighbors.shape[1] - 1, -1, -1
        ):  # nearer neighbours overwrite farther ones
            neighbor = neighbors[row, rank]
            for at in range(np.uint64(starts[neighbor]), np.uint64(starts[neighbor + 1])):
                out[row, np.uint32(partitions[at])] = cells[at]
