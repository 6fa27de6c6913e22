"""A fitted model together with the rows on its map."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from overstory.errors import silenced
from overstory.methods import internals
from overstory.methods.base import MapEstimator
from overstory.methods.fit_info import FitInfo
from overstory.support.arrays import Array, Matrix
from overstory.tables import stream
from overstory.tables.frames import Columns, names_or_positions
from overstory.tables.groups import hash_rows
from overstory.tables.preprocessing.preprocessor import Preprocessor, fit_preprocessor
from overstory.tables.preprocessing.scaling import Scale
from overstory.tables.schema import PassthroughSchema, Schema, fit_schema
from overstory.tables.targets.base import Target, Verdicts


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
    #: The positions in the table of the rows of the model's `embedding_`.
    fitted: Array
    #: The forest's `Verdicts` on the rows that were placed, or NaN where they were not asked for.
    verdicts: Verdicts | None = None
    #: How many rows at the end are new, and no part of the model's own table.
    n_new: int = 0
    #: All the rows as the schema encodes them, if the fit has done that already.
    matrix: Matrix | None = None
    #: If the table holds only some of the model's rows, their positions in its `embedding_`.
    kept_positions: Array | None = None
    #: The columns that hold given coordinates. They would only describe the map by itself.
    axes: tuple[str, ...] = ()
    #: AnnData's genes, if the map came from a representation of them. They only name regions.
    genes: pd.DataFrame | Matrix | None = None
    #: The columns that the user dropped from the fit.
    dropped: tuple[str, ...] = ()
    #: Columns that explain an earlier map, such as `region_name`. They must not describe this one.
    added: tuple[str, ...] = ()
    #: The index of the user's table and then of any new rows, if they came with one.
    row_labels: pd.Index | None = None

    @cached_property
    def info(self) -> FitInfo:
        return internals.fit_info(self.model)

    def encoded(self, rows: Array | slice = slice(None)) -> Matrix:
        """Return rows as the model's schema encodes them."""
        if self.matrix is not None:
            return self.matrix[rows]
        return self.model.schema_.encode(stream.rows_of(self.features, rows))

    @cached_property
    def row_hashes(self) -> Array:
        """Two rows have the same hash if they are equal in all that the model reads."""
        matrix = self.encoded()
        return hash_rows(matrix if isinstance(matrix, np.ndarray) else sparse.csr_array(matrix))

    @property
    def space(self) -> Preprocessor:
        """The space in which the model measures distances, or else the columns scaled by range."""
        return self._model_space or self._scaled_by_range[1]

    def as_points(self, rows: Array | slice = slice(None)) -> Matrix:
        """Return rows as points in `space`."""
        space = self._model_space
        if space is None:
            return self._scaled_by_range[2][rows]
        # Of a sampled table, most rows are never asked for. A precomputed point holds its position.
        if self.matrix is None and space.metric != "precomputed" and not isinstance(rows, slice):
            return space.points(self.encoded(rows))
        return self._all_points[rows]

    @cached_property
    def _all_points(self) -> Matrix:
        return self.space.training_points(self.encoded())

    @property
    def _model_space(self) -> Preprocessor | None:
        # A precomputed matrix has no distances between placed rows. Each row's distances to the
        # training rows then serve as its features.
        if self.info.precomputed and self.held_out.any():
            return None
        return self.info.preprocessor

    def columns_as_points(
        self, rows: Array | slice = slice(None)
    ) -> tuple[Schema, Preprocessor, Matrix]:
        """As `as_points`, with axes that stand for the user's own columns, and what those are."""
        schema = self.model.schema_
        space = self._model_space
        if space is None or isinstance(schema, PassthroughSchema):
            schema, space, points = self._scaled_by_range
            return schema, space, points[rows]
        if space.counts is not None:  # Its points are components, and not columns.
            return schema, space, space.counts.logged(self.encoded(rows))
        return schema, space, self.as_points(rows)

    @cached_property
    def _scaled_by_range(self) -> tuple[Schema, Preprocessor, Matrix]:
        schema = self.model.schema_
        if isinstance(schema, PassthroughSchema) or self.info.precomputed:
            schema, matrix = self.fit_own_schema(self.features)
        else:
            matrix = self.encoded()
        scale: Scale = "none" if self.info.precomputed else "range"
        return schema, *fit_preprocessor(schema, matrix, scale)

    def fit_own_schema(self, table: pd.DataFrame | Matrix) -> tuple[Schema, Matrix]:
        """Infer a schema for the columns that the model reads, if it has none of their types."""
        schema = self.model.schema_
        unread = set(names_or_positions(table)) - set(schema.names) if schema.by_name else set()
        with silenced():
            return fit_schema(stream.without(table, list(unread)))

    @property
    def training_positions(self) -> Array:
        """Each row's position in the model's `embedding_`, or -1 if it was placed."""
        if self.kept_positions is not None:
            return self.kept_positions
        positions = np.full(len(self.points), -1)
        positions[self.fitted] = np.arange(len(self.fitted))
        return positions

    @property
    def learnt(self) -> Array:
        """A mask of the rows that have a label and are not held out."""
        labelled = self.target.labelled if self.target else np.zeros(len(self.points), bool)
        return labelled & ~self.held_out

    @property
    def unseen(self) -> Array:
        """A mask of the held-out rows that have a label, and none of whose group was learnt."""
        assert self.target is not None
        unseen = self.target.labelled & self.held_out
        if (groups := self.target.groups) is not None:
            unseen &= ~np.isin(groups, groups[self.learnt])
        return unseen
