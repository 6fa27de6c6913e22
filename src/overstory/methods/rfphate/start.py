"""The map from which a refinement starts, and to whose large shape it is held."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from overstory.forests.votes import Votes
from overstory.layouts.anchor import ShapeGauge
from overstory.methods.rfphate.partners import shown_well
from overstory.support.arrays import Array

#: The median distance between rows at the start. The forces act over a distance of about 1.
_START_SIZE = 10.0
#: Classes are piled up if a row's vote backs less than this share of the rows around it.
_PILED = 0.4


def as_start(points: Array, seed: int, arms: float = 1.0) -> Array:
    """Return a map at the size from which it is refined, with its equal points parted.

    The lower `arms` is, the further the outer fifth of the rows is drawn in.
    """
    points = points - np.median(points, axis=0)
    points = points / (np.abs(points).max() or 1)
    # Long, thin arms would leave the middle no room. Drawing them in barely changes the shape.
    radii = np.linalg.norm(points, axis=1, keepdims=True)
    beyond = np.maximum(radii / max(np.quantile(radii, 0.8), 0.01), 1)
    points *= (1 + arms * np.log(beyond)) / beyond
    distances = ShapeGauge(points, seed).distances(points)
    # Where most rows are piled up, the others must not start out of reach.
    size = max(np.median(distances), np.quantile(distances, 0.95) / 20) or 1
    jitter = np.random.default_rng(seed).normal(0, 0.01, points.shape)
    return (points * (_START_SIZE / size) + jitter).astype(np.float32)


def gathered(points: Array, around: Array, votes: Sequence[Votes]) -> Array | None:
    """Return `points` with each row at the middle of its predicted class, if classes are piled up.

    Among dozens of classes in one heap, the rows of each cannot find one another by descent, and a
    row's place within the heap is not worth keeping. `around` has each row's neighbours.
    """
    of_classes = [vote for vote in votes if not vote.is_numeric]
    if all(shown_well(around, [vote]).mean() >= _PILED for vote in of_classes):
        return None
    classes = [vote.predictions for vote in of_classes]
    return pd.DataFrame(points).groupby(classes).transform("median").to_numpy()
