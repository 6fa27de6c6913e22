"""How the shares of a saved map's regions differ between its training rows and new ones."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from overstory.methods import internals
from overstory.methods.base import MapEstimator
from overstory.support.arrays import Array
from overstory.tables.sampling import subsample_rows
from overstory.workflow.drift.changes import LEVEL
from overstory.workflow.drift.testing import Design

_MOST_ROWS = 20_000


def region_shares(model: MapEstimator, points: Array, hidden: Collection[str]) -> pd.DataFrame:
    """Return each region's `name`, shares `before` and `after`, and whether it `moved`.

    The largest move comes first. A model that was saved with no regions gives no rows.
    """
    territory = internals.fit_info(model).territory
    if territory is None or not territory.names:
        return pd.DataFrame(columns=["name", "before", "after", "moved"])
    old, new = (
        territory.regions_of(side[subsample_rows(len(side), _MOST_ROWS)])
        for side in (model.embedding_, points)
    )
    rows = np.arange(len(old) + len(new))
    design = Design(len(old), rows, rows, (len(model.embedding_), len(points)))
    n_regions = len(territory.names)
    outcome = design.compare(np.concatenate([old, new])[:, None] == np.arange(n_regions), False)
    shares = pd.DataFrame(
        {
            "name": territory.names_without(hidden),
            "before": outcome.before,
            "after": outcome.after,
            "moved": outcome.p_values * n_regions <= LEVEL,
        }
    )
    return shares.iloc[np.argsort(-np.abs(outcome.after - outcome.before), kind="stable")]
