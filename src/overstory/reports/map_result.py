"""A fitted model together with the rows on its map."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from overstory.errors import silenced
from overstory.methods.base import MapEstimator
from overstory.methods.fit_info import FitInfo
from overstory.methods.registry import METHODS, name_of
from overstory.support.arrays import Array, Matrix
from overstory.tables.frames import Columns
from overstory.tables.preprocessing.preprocessor import Preprocessor, fit_preprocessor
from overstory.tables.preprocessing.scaling import Scale
from overstory.tables.schema import PassthroughSchema, Schema, fit_schema
from overstory.tables.targets.base import Target


@dataclass(frozen=True)
class MapResult:
    """`features` is what the model reads, and `columns` also holds whatever else the table has.

    `held_out` masks the rows that were placed without the model learning from them.
    """

    model: MapEstimator
    features: pd.DataFrame | Matrix
    columns: Columns
    points: Array
    target: Target | None
    held_out: Array
    #: Where the rows of the model's own `embedding_` stand.
    fitted: Array
    #: The forest's `Verdicts` on the rows that were placed, or NaN where they were not asked for.
    verdicts: Array | None = None
    #: How many rows at the end are new, and no part of the model's own table.
    n_new: int = 0

    @cached_property
    def info(self) -> FitInfo:
        return self.model.fit_info()

    @cached_property
    def as_points(self) -> tuple[Schema, Preprocessor, Matrix]:
        """The rows in the space in which the model measures distances, or else scaled by range."""
        schema, info = self.model.schema_, self.info
        space = info.preprocessor
        # Distances between new rows are not given, so rows are then compared by those that are.
        if space is not None and not (info.precomputed and self.held_out.any()):
            return schema, space, space.training_points(schema.encode(self.features))
        if isinstance(schema, PassthroughSchema) or info.precomputed:
            with silenced():
                schema, matrix = fit_schema(self.features)
        else:
            matrix = schema.encode(self.features)
        scale: Scale = "none" if info.precomputed else "range"
        return schema, *fit_preprocessor(schema, matrix, scale, "euclidean")

    @property
    def learnt(self) -> Array:
        """A mask of the rows that have a label and are not held out."""
        labelled = self.target.labelled if self.target else np.zeros(len(self.points), bool)
        return labelled & ~self.held_out

    @property
    def unseen(self) -> Array:
        """A mask of the held-out rows that have a label, and none of whose group was learnt."""
        assert self.target is not None
        held, groups = self.target.labelled & self.held_out, self.target.groups
        return held if groups is None else held & ~np.isin(groups, groups[self.learnt])


def title_of(model: MapEstimator) -> str:
    name, settings = name_of(model), model.fit_info().settings
    title = METHODS[name].title if name in METHODS else type(model).__name__
    if settings.get("refined"):
        return f"Refined {title}"
    return f"Anchored {title}" if settings.get("anchor") else title
