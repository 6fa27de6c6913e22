"""Say what a stored array must be, and find out whether it is."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

_TYPES = {
    "float": ("float32", "float64"),
    "float32": ("float32",),
    "int": ("int32", "int64"),
    "int32": ("int32",),
    "byte": ("uint8",),
    "bool": ("bool",),
}


class Sizes:
    """The lengths of a record's axes, by name. The first array that has an axis settles it."""

    def __init__(self, **known: int) -> None:
        self._known = known

    def __getitem__(self, axis: str) -> int:
        return self._known[axis]

    def axis(self, axis: str | int, length: Any) -> None:
        wanted = axis if isinstance(axis, int) else self._known.setdefault(axis, length)
        require(isinstance(length, int | np.integer) and length == wanted, f"{length} for {axis}")

    def array(self, array: Any, kind: str, *axes: str | int, finite: bool = True) -> None:
        require(isinstance(array, np.ndarray), "no array")
        self._values(array, kind, finite)
        self._shape(array.shape, axes)

    def sparse(self, matrix: Any, kind: str, *axes: str | int) -> None:
        require(isinstance(matrix, sparse.csr_array), "no sparse matrix")
        self._values(matrix.data, kind, True)
        self._shape(matrix.shape, axes)

    def matrix(self, matrix: Any, *axes: str | int) -> None:
        check = self.sparse if sparse.issparse(matrix) else self.array
        check(matrix, "float", *axes)

    def optional(self, array: Any, kind: str, *axes: str | int, finite: bool = True) -> None:
        if array is not None:
            self.array(array, kind, *axes, finite=finite)

    def positions(self, array: Any, among: str | int, *axes: str | int, least: int = 0) -> None:
        """Check an array of positions along the axis `among`."""
        self.array(array, "int", *axes)
        end = among if isinstance(among, int) else self._known[among]
        require(not array.size or least <= array.min() <= array.max() < end, f"beyond {among}")

    def starts(self, array: Any, total: str, *axes: str | int) -> None:
        """Check the starts of runs that fill the axis `total`, with its end as their last."""
        self.array(array, "int", *axes)
        ordered = len(array) > 0 and array[0] == 0 and (array[1:] >= array[:-1]).all()
        require(ordered and array[-1] == self._known[total], f"runs that do not fill {total}")

    def chain(self, factors: Sequence[Any], width: int) -> int:
        """Check matrices that multiply rows of a width in turn, and return the final width."""
        require(factors, "no factors")
        for factor in factors:
            Sizes().array(factor, "float", width, "next")
            width = factor.shape[1]
        return width

    def _values(self, values: Any, kind: str, finite: bool) -> None:
        require(values.dtype.name in _TYPES[kind], f"{values.dtype} for {kind}")
        require(not finite or values.dtype.kind != "f" or np.isfinite(values).all(), "not finite")

    def _shape(self, shape: tuple[int, ...], axes: tuple[str | int, ...]) -> None:
        require(len(shape) == len(axes), f"the shape {shape}")
        for axis, length in zip(axes, shape, strict=True):
            self.axis(axis, length)


def require(holds: Any, fault: str) -> None:
    if not holds:
        raise ValueError(fault)
