"""Read how much each row is to count."""

from typing import Any

import numpy as np
import pandas as pd

from overstory.errors import InputError
from overstory.support.arrays import Array


def read_weights(sample_weight: Any, n_rows: int) -> Array | None:
    """Return weights whose mean is 1, or None if there are none or all are equal."""
    if sample_weight is None:
        return None
    given = np.asarray(sample_weight)
    if given.ndim == 0:
        given = np.full(n_rows, given)
    if given.shape != (n_rows,):
        raise InputError(
            f"The table has {n_rows:,} rows, and the sample weights have the shape {given.shape}."
        )
    weights = pd.to_numeric(pd.Series(given), errors="coerce").to_numpy(float, na_value=np.nan)
    if len(bad := np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))):
        raise InputError(
            f"A weight must be a number of 0 or more, and that of row {bad[0] + 1:,} is "
            f"'{given[bad[0]]}'."
        )
    if not weights.any():
        raise InputError("Every sample weight is zero. At least one must be a non-zero number.")
    weights = weights / weights.max()
    return None if weights.min() == 1 else weights / weights.mean()
