"""A target's labels as plain columns, for pictures and the page."""

import pandas as pd

from overstory.errors import InputError
from overstory.tables.frames import Columns
from overstory.tables.targets.base import Target
from overstory.tables.targets.survival import SurvivalTarget


def outcome_columns(target: SurvivalTarget) -> list[pd.Series]:
    """Return every row's time, and whether the event happened then."""
    labelled = target.labelled.nonzero()[0]
    columns = [
        pd.Series(target.times, labelled, name=target.names.time),
        pd.Series(target.events, labelled, "boolean", name=target.names.event_in_words),
    ]
    return [column.reindex(range(len(target.labelled))) for column in columns]


def readable_labels(target: Target, table: Columns) -> pd.Series | None:
    """Return new rows' labels, if they have any that can be read. Placing has warned of others."""
    try:
        return target.labels_in(table)
    except InputError:
        return None
