"""Warn of labels that the network could only memorise."""

import pandas as pd

from overstory.errors import InputError, silenced, warn
from overstory.forests.fitting import grow
from overstory.runtime import progress
from overstory.support.arrays import Matrix
from overstory.tables import stream
from overstory.tables.groups import groups_of
from overstory.tables.sampling import subsample_rows
from overstory.tables.schema import Schema
from overstory.tables.targets.base import Target
from overstory.tables.training import TrainingTable

_ROWS_JUDGED = 2000


def warn_of_chance(table: pd.DataFrame | Matrix, schema: Schema, target: Target, seed: int) -> None:
    """Warn if a small forest cannot learn the labels. The network could memorise any."""
    rows = subsample_rows(table.shape[0], _ROWS_JUDGED, target, seed)
    sample = TrainingTable(schema.encode(stream.take(table, rows)))
    if (weights := target.row_weights()) is not None:
        sample.weights = weights[rows]
    labels = target.labels().iloc[rows]
    groups = groups_of(target.groups, rows)
    try:
        with silenced(), progress.bar("Checking the labels", 1):
            forest = grow(sample, labels, groups, target.given_task, 100, "auto", seed)
    except InputError:  # too few of these rows have a label
        return
    if not forest.is_at_chance:
        return
    warn(
        f"A forest predicts '{target.name}' no better than chance. The network can learn any "
        "labels by heart, so trust its classes only if they show on new rows too."
    )
