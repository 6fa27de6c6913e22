"""Which of a table's columns may describe a region, and in what way."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from overstory.errors import InputError
from overstory.explanation.regions.markers import Markers
from overstory.explanation.regions.marks import Marks
from overstory.explanation.regions.opaque import is_coordinate_name, opaque_columns
from overstory.explanation.regions.words import Words, is_prose
from overstory.explanation.rules.binned import Binned
from overstory.reports.map_result import MapResult
from overstory.support.arrays import Array, Matrix
from overstory.tables import stream
from overstory.tables.columns.base import Column
from overstory.tables.columns.identifiers import (
    FREE_TEXT,
    is_identifier_name,
    is_index_name,
    whole_number_role,
)
from overstory.tables.columns.recognising import recognise
from overstory.tables.columns.text import TextColumn
from overstory.tables.encoding import columns_of
from overstory.tables.frames import names_or_positions
from overstory.tables.names import match_names
from overstory.tables.preprocessing.counts import count_columns
from overstory.tables.schema import Schema
from overstory.tables.texts.choice import REASONS_FOR_TEXT

#: From so many columns of numbers on, a matrix beside the annotations is taken for genes.
_FEWEST_GENES = 100
_MOST_OTHERS = 200
_MOST_TEXTS = 3


class Source(NamedTuple):
    """Columns in which a rule is sought, and the phrases that they give."""

    table: Binned
    marks: Marks


class Sources:
    """What a sample of the `rows` says, in the columns that made the map and in the others.

    The others speak where the map's own columns are opaque, or if they are AnnData's `obs`.
    """

    def __init__(
        self, result: MapResult, rows: Array, hidden: Collection[str], mapped: Binned
    ) -> None:
        """`mapped` holds the sample, in the columns that the model reads."""
        self._weights = mapped.weights
        self._result = result
        self._rows = rows
        self._barred = {
            *hidden,
            *result.axes,
            *result.added,
            *([] if result.target is None else result.target.all_columns),
        }
        schema = result.model.schema_
        feature_names = names_or_positions(result.features)
        spelling = match_names(schema.names, feature_names)
        self._given = set(spelling.values() if schema.by_name else feature_names)

        self.mapped = mapped
        self._is_opaque = opaque_columns(mapped.columns)
        is_gene = self._genes_among(mapped)
        #: The columns of free text that made the map.
        self.mapped_texts = [texts.column.name for texts in mapped.texts]
        self._unspoken = {
            mapped.columns[position].name for position in np.flatnonzero(self._is_opaque | is_gene)
        }.union(self.mapped_texts)
        #: Whether most of the map's own columns are opaque.
        self.is_embedded = is_embedded = bool(2 * self._is_opaque.sum() > len(mapped.columns))

        #: The sources of rules, in the order in which they are tried. The map's own comes last.
        self.tables = [Source(mapped, Marks(mapped, ~self._is_opaque & ~is_gene))]
        #: The last resort of a name.
        self.components = Marks(mapped, self._is_opaque)
        self.markers: list[Markers] = []
        if (is_gene := is_gene & ~self._is_opaque).any():
            positions = np.flatnonzero(is_gene)
            names = [mapped.columns[position].name for position in positions]
            self.markers.append(Markers(names, columns_of(mapped.values, positions)))

        left_out = [name for name, reason in schema.left_out.items() if reason in REASONS_FOR_TEXT]
        self._texts = [spelling.get(name, name) for name in left_out]
        self._add_readable(self._other_names(is_embedded), is_embedded)
        if result.genes is not None:
            self._add_genes(result.genes)
        self.words = self._words()

    def may_name(self, name: str) -> bool:
        """Whether a rule's term may go in a name. Genes go as markers, and text as keywords."""
        return name not in self._unspoken

    def _genes_among(self, mapped: Binned) -> Array:
        """Mask the columns that are raw counts, or else the numbers of AnnData's matrix."""
        is_gene = np.zeros(len(mapped.columns), bool)
        if len(is_gene) < _FEWEST_GENES:
            return is_gene
        counted = count_columns(_schema_of(mapped.columns, ()), mapped.values)
        if counted is not None:
            is_gene[counted] = True
        elif len(self._result.columns.tables) > 1:
            is_gene = ~mapped.is_categorical
        return is_gene

    def _other_names(self, is_embedded: bool) -> list[str]:
        """Return the columns that the model was not given and that may speak. Set genes aside."""
        others: dict[str, None] = {}
        barred = self._barred if is_embedded else self._barred.union(self._result.dropped)
        for table in self._result.columns.tables:
            names = names_or_positions(table)
            is_annotation = 2 * len(self._given.intersection(names)) < len(self._given)
            if not (is_embedded or is_annotation):
                continue
            wanted = {
                position: name
                for position, name in enumerate(names)
                if name not in self._given and name not in barred
            }
            genes = _numeric_positions(table, wanted)
            if len(genes) >= _FEWEST_GENES and (len(genes) > _MOST_OTHERS or is_annotation):
                values = _numbers(stream.rows_of(table, self._rows), genes)
                self.markers.append(Markers([wanted.pop(gene) for gene in genes], values))
            others |= dict.fromkeys(wanted.values())
        return list(others)[:_MOST_OTHERS]

    def _add_genes(self, genes: pd.DataFrame | Matrix) -> None:
        names = names_or_positions(genes)
        shown = [position for position, name in enumerate(names) if name not in self._barred]
        if shown:
            values = _numbers(stream.rows_of(genes, self._rows), shown)
            self.markers.append(Markers([names[position] for position in shown], values))

    def _add_readable(self, other_names: list[str], is_embedded: bool) -> None:
        """Put first the columns that a reader knows, if the map's own are not all of those."""
        columns = []
        for name in other_names:
            role = self._role(name)
            if isinstance(role, Column):
                columns.append(role)
            elif role == FREE_TEXT:
                self._texts.append(name)
        columns = [columns[at] for at in np.flatnonzero(~opaque_columns(columns))]
        if is_embedded:
            columns += [self.mapped.columns[at] for at in np.flatnonzero(~self._is_opaque)]
            self.tables = [Source(self.mapped, Marks(self.mapped, np.zeros_like(self._is_opaque)))]
        if not columns:
            return
        columns = [replace(column, position=at) for at, column in enumerate(columns)]
        frame = pd.DataFrame({column.name: self._sampled(column.name) for column in columns})
        table = Binned(_schema_of(columns, frame.columns), frame, (), self._weights)
        self.tables.insert(0, Source(table, Marks(table)))

    def _sampled(self, name: str) -> pd.Series:
        return self._result.columns[name].iloc[self._rows].reset_index(drop=True)

    def _role(self, name: str) -> Column | str | None:
        """Return how to read a column that the model was not given, or None if it says nothing."""
        if is_coordinate_name(name) or is_index_name(name):
            return None
        whole = self._result.columns[name]
        # Only the whole column shows that it counts the rows.
        if pd.api.types.is_integer_dtype(whole.dtype) and whole_number_role(name, whole):
            return None
        values = self._sampled(name)
        try:
            role = recognise(name, 0, values)
            if isinstance(role, TextColumn):
                return FREE_TEXT
            if isinstance(role, str) or role.is_categorical:
                return role
            if role.width or is_identifier_name(name):
                return None
            numbers = role.encode(values)
        except InputError:  # The map did not need this column, so its faults must not stop it.
            return None
        axes = self._result.points[self._rows].T
        is_axis = any(np.allclose(numbers, axis) for axis in axes)
        return None if is_axis or np.isinf(numbers).any() else role

    def _words(self) -> list[Words]:
        names = set(self._result.columns.names) - self._barred
        texts = [(name, self._sampled(name)) for name in self._texts if name in names]
        prose = [(name, values) for name, values in texts if is_prose(values)]
        mapped = [(name, self._sampled(name)) for name in self.mapped_texts if name in names]
        return [Words(name, values) for name, values in [*mapped, *prose[:_MOST_TEXTS]]]


def _schema_of(columns: Sequence[Column], names: Collection[str]) -> Schema:
    width = len(columns)
    return Schema(tuple(names), True, tuple(columns), np.zeros(width), np.ones(width), {}, {})


def _numeric_positions(table: pd.DataFrame | Matrix, positions: Collection[int]) -> list[int]:
    if not isinstance(table, pd.DataFrame):
        return list(positions)
    dtypes = table.dtypes.tolist()
    return [position for position in positions if dtypes[position].kind in "iuf"]


def _numbers(table: pd.DataFrame | Matrix, positions: list[int]) -> Matrix:
    if isinstance(table, pd.DataFrame):
        return table.iloc[:, positions].to_numpy(np.float32, na_value=np.nan)
    return columns_of(table, positions)
