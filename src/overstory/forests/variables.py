"""The variables that a user knows, among the columns of a matrix. A text has many columns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from overstory.support.arrays import Array


@dataclass(frozen=True, eq=False)
class Variables:
    """`of_column` has each column's position in `names`, and `firsts` each name's first column."""

    names: list[str]
    of_column: Array
    firsts: Array

    @classmethod
    def of(cls, column_names: Sequence[str]) -> "Variables":
        """Columns that share a name are one variable."""
        positions = {name: at for at, name in enumerate(dict.fromkeys(column_names))}
        of_column = np.array([positions[name] for name in column_names], np.int32)
        firsts = np.unique(of_column, return_index=True)[1].astype(np.int32)
        return cls(list(positions), of_column, firsts)

    @property
    def sizes(self) -> Array:
        """How many columns each variable has."""
        return np.bincount(self.of_column)

    def totals(self, column_scores: Array) -> Array:
        """Return the sum of each variable's columns' scores."""
        return np.bincount(self.of_column, column_scores, len(self.names))
