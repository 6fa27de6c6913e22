"""Warn of labels that may not mean what the user takes them to."""

from typing import Any

import numpy as np
import pandas as pd

from overstory.errors import warn
from overstory.support.arrays import Table
from overstory.tables.targets.base import Target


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


def warn_of_minus_one(target: Target) -> None:
    """To UMAP and scikit-learn, -1 among codes from 0 up marks a row with no label."""
    classes = target.classes
    if classes is None or classes.dtype.kind not in "if" or len(classes) < 4:
        return
    if (classes < 0).sum() == 1 and len(found := np.flatnonzero(classes == -1)):
        warn(
            f"'{target.name}' is -1 in {np.sum(target.values == found[0]):,} rows, which were "
            "taken as one class. If they have no label, make them missing values."
        )
