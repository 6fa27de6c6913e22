"""What a fitted map tells the reports, the views and the command."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from overstory.forests.fitted import FittedForest
from overstory.kernels.base import Kernel
from overstory.layouts.territory import Territory
from overstory.novelty.reference import Reference
from overstory.support.arrays import Array
from overstory.tables.preprocessing.preprocessor import Preprocessor
from overstory.tables.targets.base import Target


@dataclass(frozen=True)
class FitInfo:
    """The facts of one fit. A field that does not apply to the method is None."""

    supervised: bool
    #: What the map learnt from or, if it is not supervised, what it was coloured by.
    target: Target | None
    #: What the model chose for itself, and what else shapes the map.
    settings: dict[str, Any]
    #: The warnings that the fit raised.
    warnings: list[str]
    #: Where the training rows stand in a longer table from which they were drawn.
    sample: Array | None
    #: The options by which the training rows were read, such as `layer`.
    reading: dict[str, Any]
    #: The training rows that new ones are compared with. A model of format 1 has none.
    reference: Reference | None
    #: The map's regions, if the command found them.
    territory: Territory | None
    #: What to call the map in a caption.
    title: str = ""
    #: How the map differs from its paper's, if the method has such variants.
    drawn_as: str | None = None
    kernel: Kernel | None = None
    forest: FittedForest | None = None
    #: What turns the schema's matrix into the points between which distances are measured.
    preprocessor: Preprocessor | None = None
    #: Whether a row is given as its relations to the training rows, and not as its own values.
    precomputed: bool = False
    #: Each training row's centroid, or -1.
    assignments: Array | None = None
    #: Whether the points were made elsewhere, so that we cannot say what made them.
    is_given: bool = False


class Predictions(NamedTuple):
    """What a model predicts for some rows: classes, or numbers."""

    labels: Array
    #: As in `Verdicts`, if the model can tell.
    confidence: Array | None = None
    #: Rows x `classes`, if the model gives the probability of each.
    shares: Array | None = None
    classes: Array | None = None

    @classmethod
    def from_shares(cls, shares: Array, classes: Array) -> "Predictions":
        labels = classes[shares.argmax(axis=1)]
        return cls(labels, shares.max(axis=1).astype(float), shares, classes)
