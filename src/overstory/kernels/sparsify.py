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
#: The constants of the MINSTD random number generator.
_MULTIPLIER = 48271
_MODULUS = 2147483647


def sparsify_rows(Q: Sparse, W: Sparse, training: bool) -> Sparse:
    """Return the rows of `Q @ W.T`, thinned. With `training`, the diagonal is left out."""
    members = sparse.csr_array(W.T)
    n_columns = W.shape[0]
    most_kept = min(KEPT, n_columns)
    partners = np.zeros((Q.shape[0], most_kept), np.int32)
    weights = np.zeros(partners.shape, np.float32)

    def thin(rows: slice) -> None:
        sums = np.zeros(n_columns, np.float32)
        touched = np.empty(n_columns + 1, np.int32)
        _thin(
            (Q.indptr[rows.start :], Q.indices, Q.data),
            (members.indptr, members.indices, members.data),
            rows.start if training else -len(partners),
            sums,
            touched,
            partners[rows],
            weights[rows],
        )

    over_blocks(thin, len(partners), 512, "Finding partners")
    return from_cells(partners, weights, n_columns)


@compiled
def _thin(
    Q: tuple[Array, Array, Array],
    members: tuple[Array, Array, Array],
    first_row: int,
    sums: Array,
    touched: Array,
    partners: Array,
    weights: Array,
) -> None:
    """Fill `partners` and `weights` (rows x most kept) for a block of rows.

    `Q` (rows x cells) and `members` (cells x training rows) are the three arrays of CSR matrices.
    `first_row` is the block's first training row, or for new rows so negative that none is skipped.
    `sums` is scratch for one dense row of the kernel, and is all 0 between rows. The first
    `n_touched` slots of `touched` list the entries of `sums` that the current row has written.
    """
    starts, cells, cell_weights = Q
    member_starts, member_rows, member_weights = members
    most_kept = partners.shape[1]
    for row in range(len(partners)):
        # The random state is seeded by the row's cells, so the result does not depend on its batch.
        n_members = 0
        state = 1
        for entry in range(starts[row], starts[row + 1]):
            n_members += member_starts[cells[entry] + 1] - member_starts[cells[entry]]
            state = (state * _MULTIPLIER + cells[entry]) % _MODULUS
        # In large cells, only every `stride`-th member is visited, at `stride` times the weight.
        stride = 1 + n_members // _VISITS
        n_touched = 0
        for entry in range(starts[row], starts[row + 1]):
            cell = cells[entry]
            weight = cell_weights[entry] * np.float32(stride)
            state = (state * _MULTIPLIER + 1) % _MODULUS
            member_entry = np.uint64(member_starts[cell] + state % stride)
            stop = np.uint64(member_starts[cell + 1])
            while member_entry < stop:
                member = np.uint32(member_rows[member_entry])
                before = sums[member]
                # To avoid a branch, the slot is always written, and kept only on a first visit.
                touched[n_touched] = member
                n_touched += before == 0
                sums[member] = (
                    before + abs(weight * member_weights[member_entry]) + np.float32(1e-30)
                )
                member_entry += np.uint64(stride)
        if first_row + row >= 0:
            sums[first_row + row] = 0

        # Find the threshold at which the chances of being kept add up to `most_kept`.
        threshold = 0.0
        if n_touched > most_kept:
            for _ in range(4):
                weak_total = 0.0
                n_strong = 0
                for slot in range(n_touched):
                    value = sums[touched[slot]]
                    strong = 0 < threshold < value
                    weak_total += 0 if strong else value
                    n_strong += strong
                threshold = weak_total / max(most_kept - n_strong, 1)

        # Systematic sampling keeps an entry whenever the running credit reaches the threshold.
        credit = state / _MODULUS * threshold
        n_kept = 0
        for slot in range(n_touched):
            partner = touched[slot]
            value = sums[partner]
            sums[partner] = 0
            credit += min(value, threshold)
            if value > 0 and credit >= threshold and n_kept < most_kept:
                credit -= threshold
                partners[row, n_kept] = partner
                weights[row, n_kept] = max(value, threshold)
                n_kept += 1
