"""The variables that a fitted ensemble splits on, and how a user's rows become their values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from overstory.errors import InputError, listing
from overstory.store.records import stored
from overstory.support.arrays import Array, Matrix, Table
from overstory.tables.columns.base import Column
from overstory.tables.columns.dates import DateColumn, as_days, from_days
from overstory.tables.frames import FrameRows, as_table, names_to_match
from overstory.tables.names import distinct_names
from overstory.tables.schema import Schema


@stored("Feature", "name kind levels offset scale zone")
@dataclass(frozen=True)
class Feature:
    """A number is `value * scale + offset`. A category's value is its position in `levels`, or is
    its own name where there are none.
    """

    name: str
    kind: str = "number"
    levels: tuple[Any, ...] | None = None
    offset: float = 0.0
    scale: float = 1.0
    #: The time zone in which its dates are shown, if they had one.
    zone: str | None = None

    def shown(self, values: Array) -> Any:
        """Return the trees' values as the user knows them."""
        if self.levels is not None:
            known = (values >= 0) & (values < len(self.levels))
            return np.array([*self.levels, None], object)[np.where(known, values, -1).astype(int)]
        numbers = self.in_units(values)
        return from_days(numbers) if self.kind == "date" else numbers

    def in_units(self, values: Array) -> Array:
        """Return the trees' values as the table's numbers, seconds, or days on its own clock."""
        numbers = values.astype(float) * self.scale + self.offset
        if not self.zone:
            return numbers
        times = from_days(numbers).tz_localize("UTC").tz_convert(self.zone).tz_localize(None)
        return as_days(times.to_series())


def features_of(schema: Schema) -> tuple[Feature, ...]:
    """Return the columns of a schema's matrix, with the table's own names and units."""
    levels = schema.levels
    return tuple(
        Feature(column.name, column.kind, levels[column.name])
        if column.is_categorical
        else Feature(column.variable_name, column.kind, None, offset, scale, _zone(column))
        for column, offset, scale in zip(schema.columns, schema.offsets, schema.scales, strict=True)
    )


def _zone(column: Column) -> str | None:
    return column.zone if isinstance(column, DateColumn) else None


def named_features(names: Sequence[Any] | None, count: int) -> tuple[Feature, ...]:
    """Return numeric features with distinct names, which are x0, x1, ... if none are given."""
    given = [f"x{at}" for at in range(count)] if names is None else map(str, names)
    return tuple(map(Feature, distinct_names(given)))


@stored("Encoder", "features by_name dtype missing codes_first")
@dataclass(frozen=True)
class Encoder:
    """Reads rows as another library does. `missing` is a value that it takes for a missing value.

    Rows that come from a frame are matched to the features by name if `by_name`. With
    `codes_first`, an array holds the codes of categories and not their names.
    """

    features: tuple[Feature, ...]
    by_name: bool
    dtype: type = np.float32
    missing: float = np.nan
    codes_first: bool = False

    def __call__(self, X: Table) -> Matrix:
        return self._encoded(self._in_order(X))

    @property
    def width(self) -> int:
        """The number of columns in the matrix."""
        return len(self.features)

    def _in_order(self, X: Table) -> pd.DataFrame | Matrix:
        """Return the features' columns, in the order in which the trees know them."""
        table = as_table(X)
        names = [feature.name for feature in self.features]
        # The boosters make a frame of sparse columns dense, so its zeros are not missing values.
        make_dense = self.codes_first and isinstance(table, FrameRows)
        if self.by_name and (given := names_to_match(table, names)) is not None:
            columns = _positions(names, given)
            table = table.iloc[:, columns] if isinstance(table, pd.DataFrame) else table[:, columns]
        elif table.shape[1] != len(names):
            raise InputError(
                f"The forest was fitted on {len(names)} columns, and X has {table.shape[1]}."
            )
        return pd.DataFrame(sparse.csr_array(table).toarray()) if make_dense else table

    def _encoded(self, table: pd.DataFrame | Matrix) -> Matrix:
        if table.shape[0] == 0:
            raise InputError("There are no rows.")
        if sparse.issparse(table):
            matrix = sparse.csr_array(table, dtype=self.dtype, copy=True)
            matrix.sum_duplicates()
            indices = matrix.indices.astype(np.int32)
            starts = matrix.indptr.astype(np.int32)
            return sparse.csr_array(
                (self._mark_missing(matrix.data), indices, starts), matrix.shape
            )

        coded = self.codes_first and isinstance(table, np.ndarray)
        with np.errstate(over="ignore"):
            if coded or (isinstance(table, np.ndarray) and self._all_numbers):
                return self._mark_missing(np.array(table, self.dtype, order="C"))
            matrix = np.empty(table.shape, self.dtype)
            for at, (_, values) in enumerate(pd.DataFrame(table).items()):
                matrix[:, at] = _values(self.features[at], values)
        return self._mark_missing(matrix)

    @property
    def _all_numbers(self) -> bool:
        return all(feature.levels is None for feature in self.features)

    def _mark_missing(self, values: Array) -> Array:
        values[values == self.missing] = np.nan
        return values


@stored("LightGBMEncoder", "features by_name dtype missing codes_first frame_levels")
@dataclass(frozen=True)
class LightGBMEncoder(Encoder):
    """`frame_levels` are those of the training frame's category columns, in their order."""

    frame_levels: tuple[tuple[Any, ...], ...] = ()

    def _encoded(self, table: pd.DataFrame | Matrix) -> Matrix:
        if not isinstance(table, pd.DataFrame):
            # LightGBM rounds the values of an array to float32, unless they are float64.
            return super()._encoded(
                table if table.dtype == np.float64 else table.astype(np.float32)
            )
        columns = np.flatnonzero([isinstance(kind, pd.CategoricalDtype) for kind in table.dtypes])
        if len(columns) == len(self.frame_levels):
            table = table.copy(deep=False)
            for at, levels in zip(columns, self.frame_levels, strict=True):
                table.isetitem(at, _values(Feature("", "category", levels), table.iloc[:, at]))
            coded = tuple(replace(feature, levels=None) for feature in self.features)
            return Encoder._encoded(replace(self, features=coded), table)
        if sum(feature.levels is not None for feature in self.features) < len(self.frame_levels):
            raise InputError(
                f"The forest was fitted on {len(self.frame_levels)} columns of category dtype. "
                "Pass the same columns, in the same order."
            )
        return super()._encoded(table)

    def _mark_missing(self, values: Array) -> Array:
        """Where 0 stands for a missing value, it is still the code of a category."""
        categories = [at for at, feature in enumerate(self.features) if feature.kind == "category"]
        if values.ndim == 1:
            return super()._mark_missing(values)
        codes = values[:, categories]
        values = super()._mark_missing(values)
        values[:, categories] = codes
        return values


@stored("PipelineEncoder", "steps encode", in_files=False)
@dataclass(frozen=True)
class PipelineEncoder:
    """Passes rows through the first `steps` of a user's Pipeline, and then encodes them."""

    steps: Any
    encode: Callable[[Table], Matrix]

    def __call__(self, X: Table) -> Matrix:
        return self.encode(self.steps.transform(X))


def _positions(names: list[str], given: tuple[str, ...]) -> list[int]:
    # LightGBM writes an underscore for each space in a name.
    position_of = {name.replace(" ", "_"): at for at, name in enumerate(given)}
    position_of |= {name: at for at, name in enumerate(given)}
    if lacking := [name for name in names if name not in position_of]:
        raise InputError(f"The rows lack columns that the forest uses: {listing(lacking)}.")
    return [position_of[name] for name in names]


def _values(feature: Feature, values: pd.Series) -> Array:
    """Return a column as numbers: a category's codes, with NaN for an unknown level."""
    if feature.levels is not None:
        codes = pd.Index(feature.levels, dtype=object).get_indexer(values.astype(object))
    elif feature.kind == "category" and isinstance(values.dtype, pd.CategoricalDtype):
        codes = values.cat.codes.to_numpy()
    else:
        try:
            return values.to_numpy(float, na_value=np.nan)
        except (TypeError, ValueError):
            raise InputError(
                f"Column '{feature.name}' is not numbers, as it was when the forest was fitted."
            ) from None
    return np.where(codes < 0, np.nan, codes)
