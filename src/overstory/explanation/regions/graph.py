"""The graph of some rows' nearest neighbours, in which groups are sought."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from overstory.kernels.factored import Factored, add_product
from overstory.kernels.search import NeighborIndex
from overstory.kernels.shortlists import greatest
from overstory.runtime.parallel import over_blocks
from overstory.support.arrays import Array, Matrix

#: A link is dropped if it is this many times as long as the median one of the row that it leads to.
_TOO_LONG = 3.0
#: Each row's list of neighbours is this much longer than its links, to serve a resample too.
_SPARE = 1.5


@dataclass(frozen=True)
class Graph:
    """Each row links to its nearest rows. A link is weighed in two ways: plainly, and sharply.

    The sharp weight is the square of the share of neighbours that its two ends have in common. In
    many dimensions that shows borders which the plain count of links blurs.
    """

    #: Where the rows are, to order them along a line. The links may come from a kernel instead.
    points: Matrix
    #: Rows x candidates, nearest first, with their distances. The first `k` are linked.
    candidates: Array
    distances: Array
    #: 2 x rows x k: the plain weights, and the sharp ones.
    weights: Array

    @classmethod
    def of(cls, points: Matrix) -> "Graph":
        k = _n_links(points.shape[0])
        candidates, squared = NeighborIndex.exact(points).own_neighbors(int(_SPARE * k))
        return cls._linking(points, candidates, np.sqrt(squared), min(k, candidates.shape[1]))

    @classmethod
    def of_map(cls, locations: Array) -> "Graph":
        """Link rows by their distinct locations. Both weights are the plain one."""
        k = min(_n_links(len(locations)), len(locations) - 1)
        distances, neighbors = KDTree(locations).query(locations, range(2, k + 2))
        plain = _plain_weights(neighbors, distances)
        return cls(locations, neighbors, distances, np.array([plain, plain], float))

    @classmethod
    def of_kernel(cls, factors: Factored, rows: Array, locations: Array) -> "Graph":
        """Link some of a kernel's training rows, whose points are their `locations` on the map."""
        k = _n_links(len(rows))
        query = factors.Q[rows]
        members = sparse.csr_array(factors.W[rows].T)

        def search(block: slice) -> tuple[Array, Array]:
            products = np.zeros((block.stop - block.start, len(rows)), np.float32)
            add_product(query, block.start, members, products)
            products[np.arange(len(products)), np.arange(block.start, block.stop)] = -1
            return greatest(products, min(int(_SPARE * k), len(rows) - 1))

        blocks = over_blocks(search, len(rows), 128)
        candidates, similarities = (np.vstack(parts) for parts in zip(*blocks, strict=True))
        # A kernel has no distances. These make no link too long, but for one between strangers.
        distances = np.where(similarities > 0, 1, np.inf)
        return cls._linking(locations, candidates, distances, k)

    @classmethod
    def _linking(cls, points: Matrix, candidates: Array, distances: Array, k: int) -> "Graph":
        neighbors = candidates[:, :k]
        n_rows = len(neighbors)
        plain = _plain_weights(neighbors, distances[:, :k])
        circles = np.column_stack([np.arange(n_rows), neighbors])
        is_member = np.zeros((n_rows, n_rows), bool)
        np.put_along_axis(is_member, circles, True, axis=1)
        shared = is_member[np.arange(n_rows)[:, None, None], circles[neighbors]].sum(axis=2)
        return cls(points, candidates, distances, np.array([plain, plain * (shared / k) ** 2]))

    @property
    def neighbors(self) -> Array:
        return self.candidates[:, : self.weights.shape[2]]

    def among(self, rows: Array) -> "Graph":
        """Return the graph of most of the rows, with no new search."""
        positions = np.full(len(self.candidates), -1)
        positions[rows] = np.arange(len(rows))
        candidates = positions[self.candidates[rows]]
        k = round(self.weights.shape[2] * len(rows) / len(positions))
        kept = np.argsort(candidates < 0, axis=1, kind="stable")[:, :k]
        candidates = np.take_along_axis(candidates, kept, 1)
        distances = np.take_along_axis(self.distances[rows], kept, 1)
        # A row that has too few candidates left repeats its nearest, or else itself.
        nearest = np.where(candidates[:, 0] < 0, np.arange(len(rows)), candidates[:, 0])
        candidates = np.where(candidates < 0, nearest[:, None], candidates)
        return Graph._linking(self.points[rows], candidates, distances, k)

    def components(self) -> Array:
        """Return a label for each row that is the same wherever links connect two rows."""
        rows, slots = np.nonzero(self.weights[0])
        shape = (len(self.candidates),) * 2
        links = sparse.coo_array((np.ones(len(rows)), (rows, self.neighbors[rows, slots])), shape)
        return connected_components(links, directed=False)[1]

    def between(self, labels: Array) -> Array:
        """Return 2 x groups x groups: the weights of the links between groups, either way."""
        count = labels.max() + 1
        pairs = (labels[:, None] * count + labels[self.neighbors]).ravel()
        sums = np.array([np.bincount(pairs, kind.ravel(), count**2) for kind in self.weights])
        sums = sums.reshape(2, count, count)
        return sums + sums.transpose(0, 2, 1)

    def across(self, rows: Array, positions: Array, share: float = 0.5) -> Array:
        """Return the two weights of the links among `rows` that cross a quantile of `positions`."""
        rank = int(share * (len(rows) - 1))
        row_sides = np.where(positions > np.partition(positions, rank)[rank], 1, -1).astype(np.int8)
        sides = np.zeros(len(self.candidates), np.int8)
        sides[rows] = row_sides
        crosses = sides.take(self.neighbors[rows]) == -row_sides[:, None]
        return self.weights.take(rows, axis=1).reshape(2, -1) @ crosses.ravel()

    def border(self, rows: Array, is_beyond: Array) -> Array:
        """Return the rows among `rows` that link to one in the mask `is_beyond`."""
        return rows[is_beyond[self.neighbors[rows]].any(axis=1)]

    @property
    def radii(self) -> Array:
        """The length of each row's longest link, which is shorter where rows are denser."""
        return self.distances[:, self.weights.shape[2] - 1]

    def inverse_dimensions(self) -> Array:
        """Return 1 over the rows' dimension around each, from how its distances grow (Hill)."""
        distances = self.distances[:, : self.weights.shape[2]].astype(float).clip(1e-12, 1e30)
        return np.minimum(np.log(distances[:, -1:] / distances[:, :-1]).mean(axis=1), 1)


def _n_links(n_rows: int) -> int:
    return int(np.clip(np.sqrt(n_rows) / 2, 8, 20))


def _plain_weights(neighbors: Array, distances: Array) -> Array:
    """Mask the links that count. A small, far group has no choice but to link to others."""
    is_short = distances <= _TOO_LONG * distances[neighbors, neighbors.shape[1] // 2]
    return is_short & np.isfinite(distances)
