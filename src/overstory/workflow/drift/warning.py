"""Warn that the rows which a model is to place are not like its training rows."""

import numpy as np

from overstory.errors import warn
from overstory.novelty.drift import LEVEL, are_many_unlike
from overstory.support.arrays import Array
from overstory.workflow.drift.changes import Changes, is_tiny

_MOST_NAMED = 4


def warn_of_drift(changes: Changes | None, novelty: Array) -> None:
    """Warn of a change that is more than tiny, or of many strange rows, and name the columns."""
    has_drifted = changes is not None and changes.drifted and not changes.is_tiny
    if are_many_unlike(novelty):
        opening = (
            f"{np.mean(novelty <= LEVEL):.0%} of the new rows are unlike the training rows, where "
            f"{LEVEL:.0%} is usual, so their locations may mean little."
        )
    elif has_drifted:
        opening = "The new rows differ from the training rows."
    else:
        return
    moved = []
    if changes is not None:
        moved = [change for change in changes.moved if not is_tiny(change)]
        # A few strange rows prove no drift, but a column that is out of range explains them.
        moved = moved or [change for change in changes.columns if change.outside > 0.5]
    named = [
        f"'{change.name}'" + (f" ({'; '.join(change.remarks)})" if change.remarks else "")
        for change in moved[:_MOST_NAMED]
    ]
    if len(moved) > _MOST_NAMED:
        named.append(f"and {len(moved) - _MOST_NAMED:,} more")
    which = f" Columns that moved: {', '.join(named)}." if named else ""
    way_out = " Check their units." if any(change.is_rescaled for change in moved) else ""
    if named and changes is not None and changes.sides.is_transformed:
        which += " These are the values that the model's own steps made of the rows."
    warn(opening + which + way_out)
