"""Rows with their locations, and what is said of them, ready to be written."""

from dataclasses import dataclass

import pandas as pd

from overstory.methods.base import MapEstimator
from overstory.support.arrays import Array


@dataclass(frozen=True)
class Placed:
    """`points` and `explained` are those of the rows at hand, which on a cluster are a sample."""

    model: MapEstimator
    points: Array
    explained: pd.DataFrame | None = None
