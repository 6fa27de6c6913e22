"""A kernel held as two sparse factors, and never formed on large data."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from scipy import sparse

from overstory.runtime.parallel import compiled, over_blocks
from overstory.store.records import stored
from overstory.store.shapes import Sizes
from overstory.support.arrays import Array, Sparse

#: So many float32 values fill one cache line, and cells are visited at random.
_LINE = 16


@stored("Factored", "Q W")
@dataclass(frozen=True)
class Factored:
    """The kernel `K = Q @ W.T`, for float32 `Q` and `W` of shape rows x cells.

    For a partition kernel the cells are those of all the partitions, and a row has at most one
    entry for each partition. New rows need only their own rows of `Q`.
    """

    Q: Sparse
    W: Sparse

    @classmethod
    def explicit(cls, K: Sparse) -> "Factored":
        """Hold a kernel that is already sparse, with one cell for each row."""
        return cls(sparse.csr_array(K), identity(K.shape[0]))

    @property
    def n_rows(self) -> int:
        return self.W.shape[0]

    @cached_property
    def degrees(self) -> Array:
        """The row sums of K, held above 0 so that they can divide."""
        return np.maximum(self.Q @ self.W.sum(axis=0), 1e-30)

    def for_queries(self) -> "Factored":
        """Return what new rows are compared with: `W` alone, held so that `W.T` costs nothing."""
        return Factored(sparse.csr_array((0, self.W.shape[1]), dtype=np.float32), self.W.tocsc())

    def dot(self, vectors: Array) -> Array:
        """Return `K @ vectors`, in float32."""
        Q, W = ((one.indptr, one.indices, one.data) for one in (self.Q, self.W))

        def product(some: slice) -> Array:
            width = some.stop - some.start
            given, out, sums = (
                np.zeros((count, _LINE), np.float32)
                for count in (self.n_rows, self.Q.shape[0], self.W.shape[1])
            )
            given[:, :width] = vectors[:, some]
            _dot(Q, W, given, sums, out)
            return out[:, :width]

        return np.hstack(over_blocks(product, vectors.shape[1], _LINE))

    def pooled(self, groups: Array) -> Sparse:
        """Return `W.T @ S`, cells x groups, for the matrix `S` of each row's group."""
        return sparse.csr_array((membership(groups) @ self.W).T)

    def dense(self) -> Array:
        return dense_product(self.Q, sparse.csr_array(self.W.T))

    def _check_stored(self, sizes: Sizes) -> None:
        for factor in (self.Q, self.W):
            sizes.sparse(factor, "float", "rows", "cells")


def identity(size: int) -> Sparse:
    return sparse.eye_array(size, dtype=np.float32, format="csr")


def membership(groups: Array) -> Sparse:
    """Return the groups x rows matrix that sums rows by group."""
    rows = np.arange(len(groups), dtype=np.int32)
    return sparse.csr_array((np.ones(len(groups), np.float32), (groups.astype(np.int32), rows)))


def dense_product(left: Sparse, right: Sparse) -> Array:
    """Return `left @ right` as a dense array, threaded over rows."""
    out = np.zeros((left.shape[0], right.shape[1]), np.float32)
    over_blocks(lambda rows: add_product(left, rows.start, right, out[rows]), len(out), 64)
    return out


def add_product(left: Sparse, first: int, right: Sparse, out: Array) -> None:
    """Add to `out` as many rows of `left @ right` as it has, starting from row `first`."""
    _add_product(
        left.indptr[first:], left.indices, left.data, right.indptr, right.indices, right.data, out
    )


@intrinsic
def _add_line(_: Any, into: Any, at: Any, weight: Any, lines: Any, which: Any) -> Any:
    """`into[at] += weight * lines[which]`, for rows of `_LINE` values, as one instruction."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        line = ir.VectorType(ir.FloatType(), _LINE)

        def row(of: int) -> Any:
            data = context.make_array(signature.args[of])(context, builder, arguments[of]).data
            return builder.gep(builder.bitcast(data, line.as_pointer()), [arguments[of + 1]])

        one = builder.insert_element(line(ir.Undefined), arguments[2], ir.IntType(32)(0))
        weights = builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), _LINE)(None))
        added = builder.fmul(weights, builder.load(row(3), align=4))
        builder.store(builder.fadd(builder.load(row(0), align=4), added), row(0), align=4)
        return context.get_dummy_value()

    return types.none(into, types.intp, types.float32, lines, types.intp), emit


@compiled
def _dot(Q: tuple[Array, ...], W: tuple[Array, ...], given: Array, sums: Array, out: Array) -> None:
    starts, cells, weights = W
    for row in range(len(given)):
        for at in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            _add_line(sums, cells[at], weights[at], given, row)
    starts, cells, weights = Q
    for row in range(len(out)):
        for at in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            _add_line(out, row, weights[at], sums, cells[at])


@compiled
def _add_product(
    starts: Array,
    cells: Array,
    weights: Array,
    right_starts: Array,
    right_columns: Array,
    right_values: Array,
    out: Array,
) -> None:
    for row in range(len(out)):
        sums = out[row]
        for entry in range(starts[row], starts[row + 1]):
            cell, weight = cells[entry], weights[entry]
            # Unsigned positions spare the check for a negative index, in the hottest loop.
            for other in range(np.uint64(right_starts[cell]), np.uint64(right_starts[cell + 1])):
                sums[np.uint32(right_columns[other])] += weight * right_values[other]
