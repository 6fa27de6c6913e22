"""Warn of categories in new rows that a model never learnt from."""

import numpy as np

from overstory.errors import listing, warn
from overstory.tables.frames import Columns
from overstory.tables.schema import Schema

_MOST_NAMED = 5


def warn_of_unseen_categories(schema: Schema, columns: Columns) -> None:
    """Warn of categories that are new, which is often only a changed spelling."""
    complaints = []
    for column in schema.columns:
        if column.is_categorical and column.name in columns.names:
            values = columns[column.name]
            if len(unseen := values[np.isnan(column.encode(values))]):
                share = f"{len(unseen):,} of {len(values):,} rows"
                levels = listing(unseen.astype(str).unique(), 3)
                complaints.append(f"'{column.name}' has {levels} ({share})")
    if complaints:
        n_unnamed = len(complaints) - _MOST_NAMED
        more = f"; and so do {n_unnamed} more" if n_unnamed > 0 else ""
        warn(
            "The model never saw some categories, so they say nothing of a row's location. "
            f"Check their spelling: {'; '.join(complaints[:_MOST_NAMED])}{more}."
        )
