"""The table of one fit, which is typed and encoded at most once however many steps read it."""

from functools import cached_property

import pandas as pd

from overstory.support.arrays import Matrix, Table
from overstory.tables.frames import as_table
from overstory.tables.schema import Schema, fit_schema


class TrainingTable:
    """The rows of a fit, with their schema and matrix made on first use."""

    def __init__(self, X: Table) -> None:
        #: The rows in the user's container, which a model from another library may need.
        self.as_given = X

    @classmethod
    def of(cls, X: Table) -> "TrainingTable":
        return X if isinstance(X, TrainingTable) else cls(X)

    @cached_property
    def rows(self) -> pd.DataFrame | Matrix:
        return as_table(self.as_given)

    @cached_property
    def encoded(self) -> tuple[Schema, Matrix]:
        """The table's own schema, and its matrix."""
        return fit_schema(self.rows)

    def matrix_of(self, encoder: object) -> Matrix | None:
        """Return the matrix if it has been made already, and this encoder is its schema."""
        if "encoded" in vars(self) and self.encoded[0] is encoder:
            return self.encoded[1]
        return None
