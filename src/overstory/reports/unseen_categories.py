"""Notice new rows that are unlike anything that a model learnt from."""

import numpy as np

from overstory.errors import listing, warn
from overstory.tables.frames import Columns
from overstory.tables.schema import Schema

_NAMED = 5


def warn_of_unseen_categories(schema: Schema, columns: Columns) -> None:
    """Warn of categories that are new, which is often only a changed spelling."""
    found = []
    for column in schema.columns:
        if column.is_categorical and column.name in columns.names:
            values = columns[column.name]
            if len(unseen := values[np.isnan(column.encode(values))]):
                share = f"{len(unseen):,} of {len(values):,} rows"
                found.append(
                    f"'{column.name}' has {listing(unseen.astype(str).unique(), 3)} ({share})"
                )
    if found:
        more = f"; and so do {len(found) - _NAMED} more" if len(found) > _NAMED else ""
        warn(
            "The model never saw some categories, so they say nothing of a row's location. "
            f"Check their spelling: {'; '.join(found[:_NAMED])}{more}."
        )
