"""Some rows of a table in their own units, cut into the bins among which rules are sought."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from overstory.explanation.rules.terms import Term
from overstory.support.arrays import Array, Matrix
from overstory.tables.columns.categories import CategoryColumn, level_name
from overstory.tables.columns.numbers import NumberColumn
from overstory.tables.encoding import numbers_of
from overstory.tables.frames import Columns, names_or_positions
from overstory.tables.names import match_names
from overstory.tables.schema import Schema

#: The last bin is for missing values.
BINS = 33


class Binned:
    """The columns that are not `hidden`. A row counts as `weights` of the whole table's."""

    def __init__(
        self, schema: Schema, table: pd.DataFrame | Matrix, hidden: Collection[str], weights: Array
    ) -> None:
        own = names_or_positions(table)
        spelt = (
            match_names(schema.names, own)
            if schema.by_name
            else dict(zip(schema.names, own, strict=False))
        )
        self.columns = [
            replace(one, name=spelt.get(one.source, one.source) + one.name.removeprefix(one.source))
            for one in schema.columns
            if not {one.source, spelt.get(one.source)} & set(hidden)
        ]
        where = {name: at for at, name in enumerate(own)}
        positions = [where.get(one.source, one.position) for one in self.columns]
        self.values = numbers_of(
            table, self.columns, positions, schema.fills is not None and bool(positions)
        )
        self.table, self.weights = Columns(table), weights
        self.is_categorical = np.array([column.is_categorical for column in self.columns], bool)
        self._dense: dict[int, Array] = {}
        self._binned: dict[int, tuple[Array, Array]] = {}
        self._standard = _standardised(self.values, self.is_categorical)

    def column(self, at: int) -> Array:
        if at not in self._dense:
            values = self.values[:, [at]]
            values = (values if isinstance(values, np.ndarray) else values.toarray())[:, 0].astype(
                float
            )
            self._dense[at] = np.where(self.is_categorical[at] & (values < 0), np.nan, values)
        return self._dense[at]

    def contrasts(self, mask: Array, rows: Array | None = None) -> Array:
        """Return how far each column's mean is higher in the mask, in standard deviations."""
        rows = np.ones(len(mask), bool) if rows is None else rows
        inside, outside = mask & rows, ~mask & rows
        return (inside / max(inside.sum(), 1) - outside / max(outside.sum(), 1)).astype(
            np.float32
        ) @ self._standard

    def bins(self, at: int) -> tuple[Array, Array]:
        """Return each row's bin, and each bin's greatest value or its level."""
        if at not in self._binned:
            values = self.column(at)
            distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
            if self.is_categorical[at]:
                edges = np.sort(distinct[np.argsort(-counts, kind="stable")[: BINS - 2]])
                bins = np.where(np.isin(values, edges), np.searchsorted(edges, values), BINS - 2)
            else:
                shares = np.linspace(0, counts.sum(), BINS)[1:]
                edges = (
                    distinct
                    if len(distinct) < BINS
                    else np.unique(distinct[np.searchsorted(counts.cumsum(), shares)])
                )
                bins = np.searchsorted(edges, values)
            self._binned[at] = np.where(np.isnan(values), BINS - 1, bins).astype(np.int16), edges
        return self._binned[at]

    def passes(self, at: int, term: Term) -> Array:
        """As `Term.matches`, for a term whose levels are still codes."""
        values = self.column(at)
        missing = np.isnan(values)
        if term.sign == "is":
            return missing == term.or_missing
        if term.levels:
            return (np.isin(values, term.levels) != (term.sign == "not in")) | (
                missing & term.or_missing
            )
        return (values < term.bound if term.sign == "<" else values > term.bound) | (
            missing & term.or_missing
        )

    def in_own_words(self, at: int, term: Term) -> Term:
        column, values = self.columns[at], self.column(at)
        if isinstance(column, CategoryColumn) and term.levels:
            # A category may be a number or a date, which pandas must be given as such.
            own = {
                level_name(one): one
                for one in self.table[column.name].dropna().drop_duplicates().tolist()
            }
            names = (column.levels[int(code)] for code in term.levels)
            return replace(
                term,
                levels=tuple(
                    one if isinstance(one := own.get(name, name), int | float) else name
                    for name in names
                ),
            )
        distinct = np.unique(values[~np.isnan(values)])
        has_two_whole_values = len(distinct) == 2 and not (distinct % 1).any()
        if term.sign == "is" or not isinstance(column, NumberColumn) or not has_two_whole_values:
            return term
        value = distinct[int(term.sign == ">")]
        if (
            column.element is None
            and pd.api.types.infer_dtype(self.table[column.name]) == "boolean"
        ):
            return replace(term, sign="in", levels=(bool(value),))
        return replace(term, sign="=", bound=value)


def _standardised(values: Matrix, is_categorical: Array) -> Matrix:
    with np.errstate(all="ignore"):
        if not isinstance(values, np.ndarray):
            values = sparse.csr_array(
                (np.nan_to_num(values.data), values.indices, values.indptr), values.shape
            )
            spreads = np.sqrt(
                np.maximum(values.power(2).mean(axis=0) - values.mean(axis=0) ** 2, 1e-30)
            )
            return values @ sparse.diags_array(~is_categorical / spreads)
        frame = pd.DataFrame(
            values.astype(float) / (np.fmax.reduce(np.abs(values), initial=0) + 1e-300)
        )
        return (
            np.nan_to_num(
                ((frame - frame.mean()) / frame.std()).to_numpy(np.float32), posinf=0, neginf=0
            ).clip(-5, 5)
            * ~is_categorical
        )
