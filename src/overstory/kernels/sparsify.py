"""A sparse, unbiased stand-in for rows of a factored kernel, at a cost that ignores cell sizes.

A row keeps its strong entries at their own weight. Each weak one is kept with a chance in
proportion to its weight, and raised to make up for those left out. Keeping only the strongest
would instead sharpen the kernel, and so undo the choice of a small psi.
"""

import numpy as np
from scipy import sparse

from overstory.runtime.parallel import compiled, over_blocks
from overstory.support.arrays import Array, Sparse, from_cells

#: The most entries that a row keeps.
KEPT = 96
#: About the most members of its cells that a row looks at.
_VISITS = 16_384


def sparsify_rows(Q: Sparse, W: Sparse, own: bool) -> Sparse:
    """Return the rows of `Q @ W.T`, thinned. With `own`, row i is a training row and skips i."""
    members = sparse.csr_array(W.T)
    n_columns = W.shape[0]
    kept = min(KEPT, n_columns)
    found = np.zeros((Q.shape[0], kept), np.int32)
    weights = np.zeros(found.shape, np.float32)

    def thin(rows: slice) -> None:
        sums, touched = np.zeros(n_columns, np.float32), np.empty(n_columns + 1, np.int32)
        _thin(
            (Q.indptr[rows.start :], Q.indices, Q.data),
            (members.indptr, members.indices, members.data),
            rows.start if own else -len(found),
            sums,
            touched,
            found[rows],
            weights[rows],
        )

    over_blocks(thin, len(found), 512, "Finding partners")
    return from_cells(found, weights, n_columns)


@compiled
def _thin(
    rows: tuple[Array, Array, Array],
    members: tuple[Array, Array, Array],
    first: int,
    sums: Array,
    touched: Array,
    found: Array,
    weights: Array,
) -> None:
    starts, cells, cell_weights = rows
    member_starts, member_rows, member_weights = members
    kept = found.shape[1]
    for row in range(len(found)):
        # Chance comes from the row's own cells, so its result does not depend on its batch.
        n_members, state = 0, 1
        for entry in range(starts[row], starts[row + 1]):
            n_members += member_starts[cells[entry] + 1] - member_starts[cells[entry]]
            state = (state * 48271 + cells[entry]) % 2147483647
        stride, n_touched = 1 + n_members // _VISITS, 0
        for entry in range(starts[row], starts[row + 1]):
            cell, weight = cells[entry], cell_weights[entry] * np.float32(stride)
            state = (state * 48271 + 1) % 2147483647
            at = np.uint64(member_starts[cell] + state % stride)
            stop = np.uint64(member_starts[cell + 1])
            while at < stop:
                other = np.uint32(member_rows[at])
                before = sums[other]
                touched[n_touched] = other
                n_touched += before == 0
                sums[other] = before + abs(weight * member_weights[at]) + np.float32(1e-30)
                at += np.uint64(stride)
        if first + row >= 0:
            sums[first + row] = 0

        # The threshold is that at which the chances of being kept add up to `kept`.
        threshold = 0.0
        if n_touched > kept:
            for _ in range(4):
                weak, n_strong = 0.0, 0
                for at_touched in range(n_touched):
                    value = sums[touched[at_touched]]
                    strong = 0 < threshold < value
                    weak += 0 if strong else value
                    n_strong += strong
                threshold = weak / max(kept - n_strong, 1)
        credit, n_kept = state / 2147483647 * threshold, 0
        for at_touched in range(n_touched):
            partner = touched[at_touched]
            value, sums[partner] = sums[partner], 0
            credit += min(value, threshold)
            if value > 0 and credit >= threshold and n_kept < kept:
                credit -= threshold
                found[row, n_kept], weights[row, n_kept] = partner, max(value, threshold)
                n_kept += 1
