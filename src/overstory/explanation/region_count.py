"""Check the number of regions that a user asks for."""

from numbers import Integral

import numpy as np

from overstory.errors import InputError
from overstory.support.arrays import Array

_MOST_REGIONS = 500
#: A rule needs so many rows.
_ROWS_A_REGION = 3


def check_count(n_regions: object, n_rows: int) -> None:
    """Refuse a number of regions that no map of `n_rows` can be cut into. None is no number."""
    if n_regions is None:
        return
    if not isinstance(n_regions, Integral) or not 2 <= int(n_regions) <= _MOST_REGIONS:
        raise InputError(
            f"n_regions is a whole number from 2 to {_MOST_REGIONS}, or None to find the groups "
            f"that the table confirms. It cannot be {n_regions!r}."
        )
    if int(n_regions) * _ROWS_A_REGION > n_rows:
        raise InputError(
            f"{n_regions} regions need at least {int(n_regions) * _ROWS_A_REGION:,} rows, and the "
            f"table has {n_rows:,}. Ask for fewer."
        )


def checked_count(n_regions: int | None, points: Array) -> int | None:
    """Return the number as an `int`, if the map of these points can be cut into so many."""
    check_count(n_regions, len(points))
    if n_regions is None:
        return None
    # The first rows nearly always settle it, which saves sorting a long map.
    for rows in (points[: 10 * _MOST_REGIONS], points):
        if (n_locations := len(np.unique(rows, axis=0))) >= n_regions:
            return int(n_regions)
    raise InputError(
        f"The rows lie at only {n_locations} locations on the map, so it cannot be cut into "
        f"{n_regions} regions. Ask for fewer."
    )
