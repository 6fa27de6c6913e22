"""What a fitted map tells the reports, the views and the command."""

from dataclasses import dataclass
from typing import Any

from overstory.forests.fitted import FittedForest
from overstory.kernels.base import Kernel
from overstory.layouts.territory import Territory
from overstory.novelty.reference import Reference
from overstory.support.arrays import Array
from overstory.tables.preprocessing.preprocessor import Preprocessor
from overstory.tables.targets.base import Target


@dataclass(frozen=True)
class FitInfo:
    """What does not apply to a method is None."""

    supervised: bool
    #: What the map learnt from or, if it is not supervised, what it was coloured by.
    target: Target | None
    #: What the model chose for itself, and what else shapes the map.
    settings: dict[str, Any]
    #: Those that the fit raised.
    warnings: list[str]
    #: Where the training rows stand in a longer table from which they were drawn.
    sample: Array | None
    #: The options by which the training rows were read, such as `layer`.
    reading: dict[str, Any]
    #: The training rows that new ones are compared with. A model of format 1 has none.
    reference: Reference | None
    #: The map's regions, if the command found them.
    territory: Territory | None
    kernel: Kernel | None = None
    forest: FittedForest | None = None
    #: What turns the schema's matrix into the points between which distances are measured.
    preprocessor: Preprocessor | None = None
    #: Whether a row is given as its relations to the training rows, and not as its own values.
    precomputed: bool = False
    #: Each training row's centroid, or -1.
    assignments: Array | None = None
