"""When a row counts as unlike the training rows, and when such rows are more than chance."""

import numpy as np

from overstory.support.arrays import Array

#: A row whose p-value is at most this is flagged as unlike the training rows.
LEVEL = 0.05
#: When the training rows are few, up to this share of ordinary new rows is flagged by chance.
_TOLERATED = 0.12


def are_many_unlike(p_values: Array) -> bool:
    """Tell whether more rows are flagged than chance explains, or all of a very few clearly are."""
    n_rows = len(p_values)
    exceeds_chance = (p_values <= LEVEL).mean() > _TOLERATED + 2.5 * np.sqrt(LEVEL / n_rows)
    return bool(exceeds_chance or (n_rows < 5 and (p_values < 0.01).all()))
