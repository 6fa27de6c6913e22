"""The record of how a table became a matrix, which repeats it on new rows."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from overstory.errors import InputError, LeftOutWarning, listing, warn
from overstory.runtime.parallel import over_blocks
from overstory.store.records import stored
from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Array, Matrix, Sparse, Table
from overstory.tables import limits
from overstory.tables.columns import vectors
from overstory.tables.columns.base import Column
from overstory.tables.columns.categories import MISSING_CODE, CategoryColumn
from overstory.tables.columns.numbers import NumberColumn
from overstory.tables.columns.recognising import CONSTANT, EMPTY, is_unreadable
from overstory.tables.columns.roles import roles_of
from overstory.tables.columns.text import TextColumn
from overstory.tables.encoding import columns_of, fill_missing, mostly_sparse, numbers_of, ranges_of
from overstory.tables.frames import (
    as_table,
    coded_categories,
    column_names,
    is_sparse_column,
    names_or_positions,
    names_to_match,
)
from overstory.tables.names import match_names
from overstory.tables.texts.choice import TextChoice

MIN_ROWS = 3
_VALUES_AT_ONCE = 2**17
_LARGEST = 1e30
_ROWS_SAMPLED = 1000
_MOST_TOLD = 5


@stored(
    "Schema",
    "names by_name columns offsets scales left_out fills",
    renamed={"gaps": "missing_counts"},
)
@dataclass(frozen=True)
class Schema:
    """Each variable that is used becomes one float32 column, `(value - offset) / scale`.

    The offset is 0 and the scale 1 unless float32 could not tell a column's values apart.
    Missing values in numbers and dates stay NaN.
    """

    names: tuple[str, ...]
    by_name: bool
    columns: tuple[Column, ...]
    offsets: Array
    scales: Array
    left_out: dict[str, str]
    missing_counts: dict[str, int]
    #: A frame of mostly sparse columns stays sparse, and then can hold no NaN. This has what
    #: stands for a missing value in each of its dense columns, and NaN for the sparse ones.
    fills: Array | None = field(default=None, kw_only=True)

    @property
    def positions(self) -> list[int]:
        """Where each column of the matrix stood in the table."""
        return [column.position for column in self.columns]

    @property
    def width(self) -> int:
        """The number of columns in the matrix."""
        return len(self.columns)

    @property
    def is_embedding(self) -> bool:
        """Whether all that is used is one column of vectors, or of text."""
        first = self.columns[0]
        return first.width >= vectors.FEWEST_ELEMENTS and len(set(self.positions)) == 1

    @property
    def texts(self) -> list[TextColumn]:
        """The columns of free text, each as a whole."""
        firsts = {
            column.position: column for column in self.columns if isinstance(column, TextColumn)
        }
        return [replace(column, name=column.source, element=None) for column in firsts.values()]

    @property
    def variable_names(self) -> list[str]:
        """The name under which each of the matrix's columns is reported. A text's repeats."""
        return [column.variable_name for column in self.columns]

    @property
    def gaps(self) -> dict[str, int]:
        """The released name of `missing_counts`."""
        return self.missing_counts

    @property
    def categorical(self) -> Array:
        """A mask of the columns whose numbers are codes for levels."""
        return np.array([column.is_categorical for column in self.columns], bool)

    @property
    def unordered(self) -> Array:
        """A mask of the columns of codes whose order means nothing, which trees split by sets."""
        return np.array(
            [isinstance(column, CategoryColumn) and not column.ordered for column in self.columns],
            bool,
        )

    @property
    def levels(self) -> dict[str, tuple[str, ...]]:
        """The levels of each column of categories, by its name."""
        return {
            column.name: column.levels
            for column in self.columns
            if isinstance(column, CategoryColumn)
        }

    @property
    def notices(self) -> list[str]:
        """What was done to the columns that are used, in plain words."""
        by_notice: dict[str, dict[str, None]] = {}
        # Vectors come first, then categories and dates, wherever they stand in the table.
        for column in sorted(self.columns, key=lambda column: (not column.width, column.kind)):
            if column.notice is not None:
                by_notice.setdefault(column.notice, {})[column.source] = None
        notices = [f"{notice}: {listing(names)}." for notice, names in by_notice.items()]
        if self.missing_counts:
            notices.append(
                f"{sum(self.missing_counts.values()):,} missing values, with every row kept, in: "
                f"{listing(self.missing_counts)}."
            )
        return notices

    def named(self, names: tuple[str, ...]) -> "Schema":
        """Return the schema of the same table, had its columns had these names."""
        new_names = dict(zip(self.names, names, strict=True))
        return replace(
            self,
            names=names,
            by_name=True,
            columns=tuple(replace(column, name=new_names[column.name]) for column in self.columns),
            left_out={new_names[name]: reason for name, reason in self.left_out.items()},
            missing_counts={new_names[name]: count for name, count in self.missing_counts.items()},
        )

    def __call__(self, X: Table) -> Matrix:
        return self.encode(X)

    def encode(self, X: Table, owner: str = "the model") -> Matrix:
        """Return new rows as the matrix that the training rows became."""
        table = as_table(X)
        names = names_to_match(table, self.names) if self.by_name else column_names(table)
        positions = self.positions
        if self.by_name and names is not None:
            position_of = {name: position for position, name in enumerate(names)}
            matches = match_names(self.names, names)
            sources = [column.source for column in self.columns]
            if missing := [name for name in dict.fromkeys(sources) if name not in matches]:
                raise InputError(f"The new rows lack columns used in training: {listing(missing)}.")
            positions = [position_of[matches[name]] for name in sources]
        elif table.shape[1] != len(self.names):
            raise InputError(
                f"X has {table.shape[1]} features, but {owner} is expecting "
                f"{len(self.names)} features as input."
            )
        elif names is not None and set(names) == set(map(str, range(len(names)))):
            _warn_of_numbering(table)
        values = numbers_of(table, self.columns, positions, self.fills is not None)
        if self.fills is not None:
            values = fill_missing(values, self.fills)
        ranges_of(values, self.columns)  # This refuses infinities.
        return self._to_float32(values)

    def _to_float32(self, values: Matrix) -> Matrix:
        """Apply the offsets and scales, and clip to what float32 can hold."""
        if sparse.issparse(values) and self.offsets.any():
            values = sparse.csr_array(values).toarray()
        if isinstance(values, np.ndarray):
            return self._dense_to_float32(values)
        with np.errstate(over="ignore"):
            data = (values.data / self.scales[values.indices]).clip(-_LARGEST, _LARGEST)
        indices = values.indices.astype(np.int32)
        starts = values.indptr.astype(np.int32)
        return sparse.csr_array((data.astype(np.float32), indices, starts), values.shape)

    def _dense_to_float32(self, values: Array) -> Array:
        matrix = np.empty(values.shape, np.float32)
        moved = np.flatnonzero((self.offsets != 0) | (self.scales != 1))

        def convert(rows: slice) -> None:
            block = matrix[rows]
            with np.errstate(over="ignore"):
                block[:] = values[rows]
                block[:, moved] = (values[rows, moved] - self.offsets[moved]) / self.scales[moved]
            block.clip(-_LARGEST, _LARGEST, out=block)

        over_blocks(convert, len(values), max(_VALUES_AT_ONCE // max(values.shape[1], 1), 64))
        return matrix

    def _check_stored(self, sizes: Sizes) -> None:
        for numbers in (self.offsets, self.scales):
            sizes.array(numbers, "float", len(self.columns))
        sizes.optional(self.fills, "float", len(self.columns), finite=False)
        sizes.positions(np.array(self.positions), len(self.names), "columns")
        require(self.scales.all(), "a scale of 0")


@stored(
    "DeferringSchema",
    "names by_name columns offsets scales left_out fills read",
    renamed={"gaps": "missing_counts"},
)
@dataclass(frozen=True)
class PassthroughSchema(Schema):
    """The columns of a table that a model from elsewhere reads in its own way."""

    read: Callable[[Table], Matrix]

    @classmethod
    def of(cls, X: Table, read: Callable[[Table], Matrix]) -> "PassthroughSchema":
        table = as_table(X)
        by_name = column_names(table) is not None
        names = names_or_positions(table)
        columns = tuple(NumberColumn(name, position) for position, name in enumerate(names))
        offsets = np.zeros(len(names))
        scales = np.ones(len(names))
        return cls(names, by_name, columns, offsets, scales, {}, {}, read)

    def encode(self, X: Table, owner: str = "the model") -> Matrix:
        return self.read(X)

    @property
    def width(self) -> int:
        encoder: Any = self.read
        return encoder.width


def fit_schema(
    X: Table, as_given: bool = False, text: TextChoice | None = None
) -> tuple[Schema, Matrix]:
    """Return a table's schema and its matrix.

    With `as_given`, every column must be numeric and passes through unchanged, as a model that
    was fitted elsewhere expects.
    """
    table = as_table(X)
    n_rows = table.shape[0]
    require_rows(n_rows)
    n_dense_columns = 0 if mostly_sparse(table) or sparse.issparse(table) else table.shape[1]
    with limits.of_table():
        limits.require_shape(n_rows, n_dense_columns)
    names = names_or_positions(table)
    text = text or TextChoice()
    if isinstance(table, pd.DataFrame) and not as_given:
        roles = text.applied(roles_of(table), table)
    else:
        text.require_no_text()
        categories = coded_categories(table)
        roles = [
            CategoryColumn(name, position, categories[name])
            if name in categories
            else NumberColumn(name, position)
            for position, name in enumerate(names)
        ]
    columns = tuple(
        variable for role in roles if isinstance(role, Column) for variable in role.variables()
    )
    if as_given:
        values = numbers_of(table, columns, [column.position for column in columns])
        ranges_of(values, columns)  # This refuses infinities.
        schema = _plain_schema(table, columns)
        return schema, schema._to_float32(values)
    unread = {name: role for name, role in zip(names, roles, strict=True) if isinstance(role, str)}
    return schema_for(table, columns, unread)


def _plain_schema(table: pd.DataFrame | Matrix, columns: tuple[Column, ...]) -> Schema:
    by_name = column_names(table) is not None
    names = names_or_positions(table)
    return Schema(names, by_name, columns, np.zeros(len(columns)), np.ones(len(columns)), {}, {})


def schema_for(
    table: pd.DataFrame | Matrix, columns: tuple[Column, ...], unread: dict[str, str] | None = None
) -> tuple[Schema, Matrix]:
    """Return the schema and matrix of those `columns` that vary. `unread` says why others lack."""
    keep_sparse = mostly_sparse(table)
    values = numbers_of(table, columns, [column.position for column in columns], keep_sparse)
    fills, n_filled = _fills(values, table, columns) if keep_sparse else (None, 0)
    if fills is not None:
        values = fill_missing(values, fills)
    low, high, n_missing = ranges_of(values, columns)
    n_missing += n_filled
    empty = n_missing == table.shape[0]
    constant = (low == high) & (n_missing == n_filled)
    used = np.flatnonzero(~(empty | constant))

    left_out = dict(unread or {})
    left_out |= {columns[at].variable_name: EMPTY for at in np.flatnonzero(empty)}
    left_out |= {columns[at].variable_name: CONSTANT for at in np.flatnonzero(constant)}
    for at in used:
        left_out.pop(columns[at].variable_name, None)
    _report_left_out(list(unread or ()), left_out, len(used))
    if len(used) < len(columns):
        values = columns_of(values, used)
    offsets, scales = _conditioning(values, low[used], high[used])
    schema = _plain_schema(table, tuple(columns[at] for at in used))
    schema = replace(
        schema,
        offsets=offsets,
        scales=scales,
        left_out={name: left_out[name] for name in schema.names if name in left_out},
        missing_counts={columns[at].source: int(n_missing[at]) for at in used if n_missing[at]},
        fills=None if fills is None else fills[used],
    )
    return schema, schema._to_float32(values)


def _warn_of_numbering(table: pd.DataFrame | Matrix) -> None:
    if isinstance(table, pd.DataFrame) and table.columns.dtype.kind in "iu":
        warn(
            f"The columns are numbered {listing(map(str, table.columns))}, but the model knows its "
            "columns only by position, and so reads them in that order. If they were moved, put "
            "them back with sort_index(axis=1)."
        )


def require_rows(n_rows: int) -> None:
    if n_rows < MIN_ROWS:
        raise InputError(f"A map needs at least {MIN_ROWS} rows, and n_samples={n_rows}.")


def _report_left_out(unread: list[str], left_out: dict[str, str], n_used: int) -> None:
    unreadable = [name for name in unread if is_unreadable(left_out.get(name, ""))]
    identifiers = [name for name in unread if name not in unreadable]
    if unreadable:
        _report_unreadable({name: left_out[name] for name in unreadable}, n_used)
    way_out = (
        "To use one, pass --keep or --text; in Python, give it a category or float dtype, or name "
        "it in text=[...]."
    )
    if n_used == 0 and identifiers:
        raise InputError(
            f"No column is left to map: {listing(identifiers)} look like identifiers or free text, "
            f"and any others never vary. {way_out}"
        )
    if n_used == 0:
        cause = "all rows are equal: every column is constant or empty"
        raise InputError(f"There is nothing to map: {cause if left_out else 'no columns'}.")
    if identifiers:
        warn(
            f"Left out as identifiers or free text: {listing(identifiers)}. {way_out}",
            LeftOutWarning,
        )


def _report_unreadable(reasons: dict[str, str], n_used: int) -> None:
    told = [f"'{name}' holds {reason}" for name, reason in reasons.items()]
    more = f"; and {len(told) - _MOST_TOLD} more" if len(told) > _MOST_TOLD else ""
    message = (
        f"{'; '.join(told[:_MOST_TOLD])}{more}. To use such a column, write its values as plain "
        "numbers or as dates like 2024-03-31; in Python, convert it with pandas.to_numeric, "
        "to_datetime or to_timedelta."
    )
    if n_used == 0:
        raise InputError(f"No column is left to map: {message}")
    warn(f"Left out: {message}", LeftOutWarning)


def _fills(values: Sparse, table: pd.DataFrame, columns: tuple[Column, ...]) -> tuple[Array, Array]:
    """Return `Schema.fills`, and each column's count of missing values."""
    fills = np.full(len(columns), np.nan)
    dtypes = table.dtypes.tolist()
    dense = [
        at for at, column in enumerate(columns) if not is_sparse_column(dtypes[column.position])
    ]
    fills[dense] = pd.DataFrame(values[:, dense].toarray()).median().fillna(0)
    fills[[column.is_categorical for column in columns]] = MISSING_CODE
    return fills, np.bincount(values.indices[np.isnan(values.data)], minlength=len(columns))


def _conditioning(values: Matrix, low: Array, high: Array) -> tuple[Array, Array]:
    """Return an offset and a scale for the columns whose values float32 would merge.

    Those are huge values, values far from zero for their spread, and values so close together
    that scikit-learn's trees, which ignore differences under 1e-7, would not split them.
    """
    centre = np.zeros(len(low))
    spread = high / 2 - low / 2
    if isinstance(values, np.ndarray):
        if values.dtype.itemsize <= 2 and values.dtype.kind != "f":
            return centre, np.ones(len(low))
        # Quartiles, so that one wild value does not set the scale for all the rest.
        sample = np.sort(values[:: max(1, len(values) // _ROWS_SAMPLED)].astype(float), axis=0)
        last = np.maximum((~np.isnan(sample)).sum(axis=0) - 1, 0)
        quartile_rows = np.outer([1, 2, 3], last) // 4
        first, centre, third = np.take_along_axis(sample, quartile_rows, axis=0)
        centre = np.where(np.isnan(centre), low, centre)
        spread = np.where(third > first, third / 2 - first / 2, spread)
    moved = (spread > 0) & ((spread < 1e-3) | (spread > 1e15) | (np.abs(centre) / 1e3 > spread))
    moved |= np.abs(centre) > 1e15
    return np.where(moved, centre, 0.0), np.where(moved & (spread > 0), spread, 1.0)
