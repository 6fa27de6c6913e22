"""Compare the means of many columns between a group and the rows around it."""

import numpy as np

from overstory.support.arrays import Array, Matrix


class Means:
    """A comparison reads only the group's rows, since many groups share one set of others."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix
        self._among = b""
        self._total = np.zeros(matrix.shape[1])

    def compared(self, inside: Array, among: Array) -> tuple[Array, Array]:
        """Return the means of the rows `inside`, and of the others `among` which those lie."""
        if (key := among.tobytes()) != self._among:
            self._among, self._total = key, self._sums(among)
        sums = self._sums(inside)
        n_inside = int(inside.sum())
        n_others = int(among.sum()) - n_inside
        return sums / max(n_inside, 1), (self._total - sums) / max(n_others, 1)

    def _sums(self, mask: Array) -> Array:
        return np.asarray(self._matrix[np.flatnonzero(mask)].sum(axis=0, dtype=float))
