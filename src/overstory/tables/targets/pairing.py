"""Warn when labels may have been paired with the wrong rows."""

from typing import Any

import pandas as pd

from overstory.errors import warn
from overstory.support.arrays import Table


def warn_of_order(X: Table, **columns: Any) -> None:
    """Warn if a frame's index shows that a column, named by its keyword, is in another order."""
    for name, column in columns.items():
        if not all(isinstance(one, pd.DataFrame | pd.Series) for one in (X, column)):
            continue
        ours, theirs = X.index, column.index
        if len(ours) != len(theirs) or ours.equals(theirs) or ours.nlevels != theirs.nlevels:
            continue
        shared = ours.isin(theirs)
        # An index that only counts up may have been reset, and then says nothing of the order.
        counts_up = any(one.equals(pd.RangeIndex(len(one))) for one in (ours, theirs))
        if (shared.all() and theirs.isin(ours).all()) or (shared.any() and not counts_up):
            warn(
                f"X and {name} have their indexes in different orders, and were paired by "
                f"position. To pair them by index, pass {name}.loc[X.index]; if they are in order "
                f"already, pass {name}.to_numpy()."
            )
