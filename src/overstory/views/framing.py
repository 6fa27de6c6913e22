"""Choose what part of a map to show, so that a few far rows do not squeeze the rest."""

import numpy as np

from overstory.support.arrays import Array

#: At most this share of the rows, at each end of an axis, may be left outside the frame.
_OUTER_SHARE = 0.01
#: A row is far if it lies beyond the others by this share of the map's longest side without it.
_FAR = 0.5
_FEWEST_ROWS = 30


def frame_of(points: Array) -> tuple[Array, Array, int]:
    """Return the least and greatest coordinates to show, and how many rows lie outside them."""
    if len(points) >= _FEWEST_ROWS:
        low = np.quantile(points, _OUTER_SHARE, axis=0, method="higher")
        high = np.quantile(points, 1 - _OUTER_SHARE, axis=0, method="lower")
        margin = _FAR * (high - low).max()
        is_near = ((low - margin <= points) & (points <= high + margin)).all(axis=1)
        if margin > 0 and not is_near.all():
            return points[is_near].min(axis=0), points[is_near].max(axis=0), int(np.sum(~is_near))
    return points.min(axis=0), points.max(axis=0), 0


def far_rows_in_words(n_far: int) -> str:
    return "1 far row is" if n_far == 1 else f"{n_far:,} far rows are"
