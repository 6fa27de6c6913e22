"""Notice new rows that are unlike anything that a model learnt from."""

import numpy as np
import pandas as pd

from overstory.arrays import Matrix
from overstory.errors import listing, warn
from overstory.tables.frames import Columns
from overstory.tables.schema import Schema


def warn_of_strangers(schema: Schema, table: pd.DataFrame | Matrix) -> None:
    """Warn of text columns in which most cells are new: a changed spelling does that."""
    columns, strange = Columns(table), []
    for column in schema.columns:
        if column.kind == "text" and column.name in columns.names:
            unseen = np.isnan(column.encode(columns[column.name]))
            strange += [column.name] * bool(unseen.mean() > 0.5)
    if strange:
        warn(
            f"Most cells of {listing(strange)} are categories that the model never saw, so they "
            "say nothing of a row's place. Check their spelling."
        )
