"""A sample of a table in its original units, as the numbers and codes in which rules are sought."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from overstory.explanation.rules.queries import access_to, are_literals, as_literal
from overstory.explanation.rules.terms import Term
from overstory.explanation.rules.texts import Texts
from overstory.support.arrays import Array, Matrix
from overstory.tables.columns.base import Column
from overstory.tables.columns.categories import CategoryColumn
from overstory.tables.columns.displayed import RankColumn, as_displayed
from overstory.tables.columns.levels import distinct_values, positions_among
from overstory.tables.columns.numbers import NumberColumn
from overstory.tables.columns.text import TextColumn
from overstory.tables.encoding import numbers_of
from overstory.tables.frames import Columns, names_or_positions
from overstory.tables.names import match_names
from overstory.tables.schema import Schema


class Binned:
    """The columns that are not `hidden`. Each row stands for `weights` rows of the whole table.

    Free text is in `texts`, each column as a whole, and has no part in `columns` or `values`.
    """

    def __init__(
        self, schema: Schema, table: pd.DataFrame | Matrix, hidden: Collection[str], weights: Array
    ) -> None:
        table_names = names_or_positions(table)
        visible = _visible_columns(schema, table_names, hidden)
        self.columns = [column for column in visible if not isinstance(column, TextColumn)]
        position_of = {name: position for position, name in enumerate(table_names)}
        positions = [position_of.get(column.source, column.position) for column in self.columns]
        if isinstance(table, pd.DataFrame):
            dtypes = table.dtypes.tolist()
            for at, position in enumerate(positions):
                if dtypes[position].kind not in "biuf" and not self.columns[at].width:
                    self.columns[at] = as_displayed(self.columns[at], table.iloc[:, position])
        is_sparse = schema.fills is not None and bool(positions)
        self.values = numbers_of(table, self.columns, positions, is_sparse)
        self.table = Columns(table)
        # A rule needs only a text's name, so it does not carry what the model learnt of its words.
        texts = {c.source: c.position for c in visible if isinstance(c, TextColumn)}
        self.texts = [Texts(TextColumn(name, at), self.table[name]) for name, at in texts.items()]
        self.weights = weights
        self.is_categorical = np.array([column.is_categorical for column in self.columns], bool)
        self._dense: dict[int, Array] = {}

    @cached_property
    def _standardised(self) -> Matrix:
        return _standardised(self.values, self.is_categorical)

    @cached_property
    def _by_column(self) -> Matrix:
        return self.values if isinstance(self.values, np.ndarray) else sparse.csc_array(self.values)

    def column(self, position: int) -> Array:
        """Return a column's numbers, or its levels' codes, with NaN for a missing value."""
        if position not in self._dense:
            values = self._by_column[:, [position]]
            if not isinstance(values, np.ndarray):
                values = values.toarray()
            values = values[:, 0].astype(float)
            if self.is_categorical[position]:
                values[values < 0] = np.nan
            self._dense[position] = values
        return self._dense[position]

    def passing_words(self, term: Term) -> Array:
        """Mask the rows that pass a term that has `words`."""
        texts = next(texts for texts in self.texts if texts.column.name == term.column.name)
        return texts.containing(term.words) == (term.sign == "contains")

    def contrasts(self, selected: Array, among: Array | None = None) -> Array:
        """Return how much higher each column's mean is in a selection, in standard deviations."""
        if among is None:
            among = np.ones(len(selected), bool)
        inside = selected & among
        outside = ~selected & among
        row_weights = inside / max(inside.sum(), 1) - outside / max(outside.sum(), 1)
        return row_weights.astype(np.float32) @ self._standardised

    def decoded(self, position: int, term: Term) -> Term:
        """Return a term in the table's values: levels for codes, and "=" for a binary column."""
        column = self.columns[position]
        term = self.reachable(term)
        if isinstance(column, RankColumn) and term.sign != "is":
            return self._with_ranks(column, term)
        if isinstance(column, CategoryColumn) and term.levels:
            return replace(term, levels=self._levels_of_codes(column, term.levels))
        values = self.column(position)
        distinct = np.unique(values[~np.isnan(values)])
        has_two_whole_values = len(distinct) == 2 and all(map(float.is_integer, distinct))
        if term.sign == "is" or not isinstance(column, NumberColumn) or not has_two_whole_values:
            return term
        value = distinct[1] if term.sign == ">" else distinct[0]
        if (
            column.element is None
            and pd.api.types.infer_dtype(self.table[column.name]) == "boolean"
        ):
            return replace(term, sign="in", levels=(bool(value),))
        return replace(term, sign="=", bound=value)

    def reachable(self, term: Term) -> Term:
        """Return a term that knows how pandas reaches its column in this table."""
        source = term.column.source
        access = access_to(term.column, self.table[source], *self.table.labels_around(source))
        return replace(term, access=access)

    def _levels_of_codes(self, column: CategoryColumn, codes: tuple[float, ...]) -> tuple[Any, ...]:
        """Return the levels as the table spells them, and a number as a number, for pandas."""
        values = self.table[column.name]
        distinct = distinct_values(values)[1]
        positions = positions_among(column.levels, distinct)
        spell = as_literal if are_literals(values) else str
        levels: list[Any] = []
        for code in codes:
            spellings = [spell(distinct[at]) for at in np.flatnonzero(positions == code)]
            levels += spellings or [column.levels[int(code)]]
        return tuple(dict.fromkeys(levels))

    def _with_ranks(self, column: RankColumn, term: Term) -> Term:
        """Return a term whose bound is a level, with the levels that pass it."""
        values = self.table[column.name]
        spell = as_literal if are_literals(values) else str
        levels = list(map(spell, values.cat.categories))
        bound = int(np.floor(term.bound) if term.sign == ">" else np.ceil(term.bound))
        passing = levels[bound + 1 :] if term.sign == ">" else levels[:bound]
        return replace(term, bound=bound, ranked=tuple(passing))


def _visible_columns(
    schema: Schema, table_names: Sequence[str], hidden: Collection[str]
) -> list[Column]:
    """Return the schema's columns that are not hidden, named as the table spells them."""
    if schema.by_name:
        spelling = match_names(schema.names, table_names)
    else:
        spelling = dict(zip(schema.names, table_names, strict=False))
    columns = []
    for column in schema.columns:
        source = spelling.get(column.source, column.source)
        if {column.source, source}.isdisjoint(hidden):
            columns.append(replace(column, name=source + column.name.removeprefix(column.source)))
    return columns


def _standardised(values: Matrix, is_categorical: Array) -> Matrix:
    """Return numeric columns in standard deviations, and categorical ones as zeros."""
    with np.errstate(all="ignore"):
        if not isinstance(values, np.ndarray):  # Centring would make it dense.
            values = sparse.csr_array(
                (np.nan_to_num(values.data), values.indices, values.indptr), values.shape
            )
            variances = values.power(2).mean(axis=0) - values.mean(axis=0) ** 2
            spreads = np.sqrt(np.maximum(variances, 1e-30))
            return values @ sparse.diags_array(~is_categorical / spreads)
        # Dividing by the greatest magnitude keeps the squares from overflowing.
        magnitudes = np.fmax.reduce(np.abs(values), initial=0) + 1e-300
        frame = pd.DataFrame(values.astype(float) / magnitudes)
        z_scores = ((frame - frame.mean()) / frame.std()).to_numpy(np.float32)
        return np.nan_to_num(z_scores, posinf=0, neginf=0).clip(-5, 5) * ~is_categorical
