"""A fitted model together with the rows on its map."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from overstory.arrays import Array, Matrix
from overstory.kernels.forest import ForestKernel
from overstory.kernels.precomputed import PrecomputedKernel
from overstory.methods.base import MapEstimator
from overstory.tables.frames import Columns
from overstory.tables.preprocessor import Preprocessor, fit_preprocessor
from overstory.tables.schema import PassthroughSchema, Schema, fit_schema
from overstory.tables.target import Target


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

    @property
    def forest(self) -> ForestKernel | None:
        kernel = getattr(self.model, "kernel_", None)
        return kernel if isinstance(kernel, ForestKernel) else None

    @cached_property
    def as_points(self) -> tuple[Schema, Preprocessor, Matrix]:
        """The rows in the space in which the model measures distances, or else scaled by range."""
        schema, kernel = self.model.schema_, getattr(self.model, "kernel_", None)
        if isinstance(schema, PassthroughSchema) or isinstance(kernel, PrecomputedKernel):
            schema, matrix = fit_schema(self.features)
        else:
            matrix = schema.encode(self.features)
        if (space := getattr(kernel, "space_", None)) is not None:
            return schema, space, space.points(matrix)
        own = not self.model.__sklearn_tags__().target_tags.required
        scale = getattr(self.model, "scale", "range") if own else "range"
        metric = getattr(self.model, "metric", "euclidean")
        return schema, *fit_preprocessor(schema, matrix, scale, metric)  # type: ignore[arg-type]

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
