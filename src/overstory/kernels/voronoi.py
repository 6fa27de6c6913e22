"""Random Voronoi partitions, and the cell in which each row falls."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from overstory.kernels.hubs import allowances
from overstory.kernels.search import WHOLE_SEARCH_ROWS, NeighborIndex, as_keys, like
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
#: Where one pool row in this many is a centre, a row's cell is among its nearest few.
_CROWDED = 33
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
        rng = np.random.default_rng(seed)
        chosen = rng.permutation(points.shape[0])[: max(_POOL, 32 * psis.max())]
        drawn = np.concatenate([rng.choice(chosen, psi, replace=False) for psi in psis])
        used = np.bincount(drawn, minlength=points.shape[0]) > 0
        pool, centres = points[np.flatnonzero(used)], (used.cumsum() - 1)[drawn].astype(np.int32)
        crowded = WHOLE_SEARCH_ROWS < pool.shape[0] < _CROWDED * psis.min()
        index = NeighborIndex.of(pool, seed, metric) if crowded else None
        spared = allowances(index or NeighborIndex.of(pool, seed, metric)) if hubs else None
        return cls(pool, centres, np.concatenate([[0], psis.cumsum()]), index, spared, metric)

    def cells(self, points: Matrix) -> Array:
        """Return each row's cell in each partition: its nearest centre, and the first of a tie."""
        points = like(points, self.pool)
        cells = np.full((points.shape[0], len(self.starts) - 1), NO_CELL, np.int32)
        if self.index is None:
            self._compare_with_every_centre(points, cells)
        else:
            self._look_among_neighbors(self.index, points, cells)
        return cells

    def _compare_with_every_centre(self, points: Matrix, cells: Array) -> None:
        squares = squares_of(self.pool)
        squares = squares if self.allowances is None else squares - self.allowances

        def assign(rows: slice) -> None:
            # BLAS rounds differently for different shapes, so every block has the same one.
            some = points[np.minimum(np.arange(rows.start, rows.start + _BLOCK), rows.stop - 1)]
            if is_euclidean(self.metric):
                halves = half_squared_distances(self.pool, squares, some, squares_of(some))
            else:
                halves = np.ascontiguousarray(half_squares(some, self.pool, self.metric).T)
                halves -= 0 if self.allowances is None else self.allowances[:, None] / 2
            if self.allowances is not None:  # as keys, numbers under 0 are in reverse order
                np.maximum(halves, 0, out=halves)
            near = as_keys(halves)
            least, nearest = np.empty((2, _BLOCK), np.int32)
            _nearest_centres(near, self.centres, self.starts, least, nearest, cells[rows])

        over_blocks(assign, len(cells), _BLOCK, "Finding cells")

    def _look_among_neighbors(self, index: NeighborIndex, points: Matrix, cells: Array) -> None:
        """Take the first of a row's neighbours that is a centre: O(n), where psi grows with n.

        In under 2% of the coarsest partitions none is, and the row has `NO_CELL` there.
        """
        sizes = np.diff(self.starts)
        reach = int(np.ceil(4 * self.pool.shape[0] / sizes.min()))
        if self.allowances is None:
            found, _ = index.neighbors(points, reach)
        else:
            found, squared = index.neighbors(points, 3 * reach)
            order = np.argsort(squared - self.allowances[found], axis=1, kind="stable")
            found = np.take_along_axis(found, order[:, :reach], 1)
        numbers = np.arange(len(self.centres), dtype=np.int32)
        # For each pool row, the partitions in which it is a centre, and its cell there.
        roles = sparse.csc_array((numbers, self.centres, self.starts)).tocsr()
        table = roles.indptr, roles.indices, roles.data
        over_blocks(lambda rows: _first_centres(found[rows], table, cells[rows]), len(cells), 4096)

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
    near: Array, centres: Array, starts: Array, least: Array, nearest: Array, out: Array
) -> None:
    for partition in range(len(starts) - 1):
        for row in range(_BLOCK):
            least[row], nearest[row] = 2**31 - 1, starts[partition]
        for cell in range(starts[partition], starts[partition + 1]):
            keys, number = near[centres[cell]], np.int32(cell)
            for row in range(_BLOCK):
                # Cell numbers only rise, so `max` does the work of a branch.
                key, record = keys[row], least[row]
                nearest[row] = max(nearest[row], number if key < record else np.int32(0))
                least[row] = min(key, record)
        for row in range(len(out)):
            out[row, partition] = nearest[row]


@compiled
def _first_centres(found: Array, roles: tuple[Array, Array, Array], out: Array) -> None:
    starts, partitions, cells = roles
    for row in range(len(out)):
        for rank in range(found.shape[1] - 1, -1, -1):  # nearer neighbours overwrite farther ones
            neighbor = found[row, rank]
            for at in range(np.uint64(starts[neighbor]), np.uint64(starts[neighbor + 1])):
                out[row, np.uint32(partitions[at])] = cells[at]
