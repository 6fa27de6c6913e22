"""A few rows that are typical of a group."""

from collections.abc import Hashable, Sequence

import numpy as np
from scipy.spatial import KDTree

from overstory.support.arrays import Array, Matrix

_N_EXAMPLES = 5
_NEIGHBORS = 5
_MOST_TRIED = 200


def typical_rows(
    points: Array, values: Matrix, members: Array, preferred: Array, texts: Sequence[list[str]] = ()
) -> list[int]:
    """Return the positions of up to five `members` near their middle.

    No two are equal in both `values` and `texts`, which has a list for each column of free text.
    They are all among those that `preferred` masks, unless none of the members is.
    """
    if not len(members):
        return []
    located = points[members] / (np.abs(points[members]).max() or 1)
    from_middle = np.linalg.norm(located - np.median(located, axis=0), axis=1)
    # The middle of a curved group lies outside it, so its thin edges come last.
    reach = KDTree(located).query(located, [min(_NEIGHBORS + 1, len(members))])[0][:, 0]
    ranked = members[np.lexsort((from_middle, reach > np.quantile(reach, 0.75)))]
    if preferred[ranked].any():
        ranked = ranked[preferred[ranked]]
    examples: dict[Hashable, int] = {}
    for row in ranked[:_MOST_TRIED].tolist():
        examples.setdefault(_content(values, texts, row), row)
        if len(examples) == _N_EXAMPLES:
            break
    return list(examples.values())


def _content(values: Matrix, texts: Sequence[list[str]], row: int) -> Hashable:
    if not values.shape[1] and not texts:  # Every column is hidden, so no rows are known as equal.
        return row
    numbers = values[row] if isinstance(values, np.ndarray) else values[[row]].toarray()
    return numbers.tobytes(), *(column[row] for column in texts)
