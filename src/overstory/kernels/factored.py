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

#: The float32 values in a cache line. Cells are visited at random, so `dot` takes this many
#: vectors at once, and uses the whole of each line that it loads.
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
        Q = (self.Q.indptr, self.Q.indices, self.Q.data)
        W = (self.W.indptr, self.W.indices, self.W.data)

        def product(columns: slice) -> Array:
            width = columns.stop - columns.start
            padded = np.zeros((self.n_rows, _LINE), np.float32)
            padded[:, :width] = vectors[:, columns]
            cell_sums = np.zeros((self.W.shape[1], _LINE), np.float32)
            out = np.zeros((self.Q.shape[0], _LINE), np.float32)
            _dot(Q, W, padded, cell_sums, out)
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
def _add_line(_: Any, target: Any, to_row: Any, weight: Any, source: Any, from_row: Any) -> Any:
    """Do `target[to_row] += weight * source[from_row]` as one vector operation, `_LINE` wide."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        line = ir.VectorType(ir.FloatType(), _LINE)
        target_type, _, _, source_type, _ = signature.args
        target, to_row, weight, source, from_row = arguments

        def row_pointer(array_type: Any, array: Any, row: Any) -> Any:
            data = context.make_array(array_type)(context, builder, array).data
            return builder.gep(builder.bitcast(data, line.as_pointer()), [row])

        # Shuffling by a mask of zeros copies the first lane into all the others.
        first_lane = builder.insert_element(line(ir.Undefined), weight, ir.IntType(32)(0))
        zeros = ir.VectorType(ir.IntType(32), _LINE)(None)
        weights = builder.shuffle_vector(first_lane, first_lane, zeros)
        source_pointer = row_pointer(source_type, source, from_row)
        added = builder.fmul(weights, builder.load(source_pointer, align=4))
        target_pointer = row_pointer(target_type, target, to_row)
        total = builder.fadd(builder.load(target_pointer, align=4), added)
        builder.store(total, target_pointer, align=4)
        return context.get_dummy_value()

    return types.none(target, types.intp, types.float32, source, types.intp), emit


@compiled
def _dot(
    Q: tuple[Array, ...], W: tuple[Array, ...], vectors: Array, cell_sums: Array, out: Array
) -> None:
    """Add `W.T @ vectors` to `cell_sums`, then `Q @ cell_sums` to `out`. Q and W are CSR arrays."""
    starts, cells, weights = W
    for row in range(len(vectors)):
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            _add_line(cell_sums, cells[entry], weights[entry], vectors, row)
    starts, cells, weights = Q
    for row in range(len(out)):
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            _add_line(out, row, weights[entry], cell_sums, cells[entry])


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
            cell = cells[entry]
            weight = weights[entry]
            # Unsigned positions spare the check for a negative index, in the hottest loop.
            for right_entry in range(
                np.uint64(right_starts[cell]), np.uint64(right_starts[cell + 1])
            ):
                sums[np.uint32(right_columns[right_entry])] += weight * right_values[right_entry]
