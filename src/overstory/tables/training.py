"""The table of one fit, which is typed and encoded at most once however many steps read it."""

from functools import cached_property

import pandas as pd

from overstory.errors import InputError, listing
from overstory.support.arrays import Array, Matrix, Table
from overstory.tables.frames import Columns, as_table, coded_categories, is_anndata, with_category
from overstory.tables.schema import Schema, fit_schema
from overstory.tables.texts.choice import TextChoice


class TrainingTable:
    """The rows of a fit, with their schema and matrix made on first use."""

    def __init__(self, X: Table, batch: str | None = None, text: TextChoice | None = None) -> None:
        #: The rows in the user's container, which a model from another library may need.
        self.as_given = X
        #: The column that names each row's batch. For AnnData, it is one of `obs`.
        self.batch = batch
        self.text = text or TextChoice()
        #: How much each row counts in learning a target, if they differ.
        self.weights: Array | None = None
        #: As `encoded`, once the columns of text have learnt from a target.
        self.taught: tuple[Schema, Matrix] | None = None

    @classmethod
    def of(
        cls, X: Table, batch: str | None = None, text: TextChoice | None = None
    ) -> "TrainingTable":
        """If the rows are a training table already, its choice of text is the default."""
        if not isinstance(X, TrainingTable):
            return cls(X, batch, text)
        text = text or X.text
        return X if (X.batch, X.text) == (batch, text) else cls(X.as_given, batch, text)

    @cached_property
    def rows(self) -> pd.DataFrame | Matrix:
        return with_batch(as_table(self.as_given), self.batch, self.as_given)

    @cached_property
    def encoded(self) -> tuple[Schema, Matrix]:
        """The table's own schema, and its matrix."""
        return fit_schema(self.rows, text=self.text)

    def matrix_of(self, encoder: object) -> Matrix | None:
        """Return the matrix if it has been made already, and this encoder is its schema."""
        if self.taught is not None and self.taught[0] is encoder:
            return self.taught[1]
        if "encoded" in vars(self) and self.encoded[0] is encoder:
            return self.encoded[1]
        return None


def with_batch(
    table: pd.DataFrame | Matrix, batch: str | None, source: Table
) -> pd.DataFrame | Matrix:
    """Return a table whose batches are a category. If its `source` is AnnData, `obs` has them."""
    if batch is None or batch in coded_categories(table):
        return table
    columns = Columns(source.obs if is_anndata(source) else table)
    if batch not in columns.names:
        raise InputError(
            f"There is no column '{batch}' to tell each row's batch. The columns are "
            f"{listing(columns.names, 12)}."
        )
    return with_category(table, batch, columns[batch])
