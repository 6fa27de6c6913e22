"""Warn when labels may have been paired with the wrong rows."""

from typing import Any

import pandas as pd

from overstory.errors import warn
from overstory.support.arrays import Table


def warn_of_order(X: Table, **columns: Any) -> None:
    """Warn if a frame's index shows that a column, named by its keyword, is in another order."""
    for name, column in columns.items():
        if not (_has_index(X) and _has_index(column)):
            continue
        row_index = X.index
        label_index = column.index
        if len(row_index) != len(label_index) or row_index.equals(label_index):
            continue
        if row_index.nlevels != label_index.nlevels:
            continue
        shared = row_index.isin(label_index)
        # An index that only counts up may have been reset, and then says nothing of the order.
        counts_up = any(
            index.equals(pd.RangeIndex(len(index))) for index in (row_index, label_index)
        )
        is_permuted = shared.all() and label_index.isin(row_index).all()
        if is_permuted or (shared.any() and not counts_up):
            warn(
                f"X and {name} have their indexes in different orders, and were paired by "
                f"position. To pair them by index, pass {name}.loc[X.index]; if they are in order "
                f"already, pass {name}.to_numpy()."
            )


def _has_index(values: Any) -> bool:
    return isinstance(values, pd.DataFrame | pd.Series)
