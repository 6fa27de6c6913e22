"""The record of how a table became a matrix, which repeats it on new rows."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from overstory.arrays import Array, Matrix, Sparse, Table
from overstory.errors import InputError, LeftOutWarning, listing, warn
from overstory.tables.columns import CONSTANT, EMPTY, Column
from overstory.tables.frames import as_table, column_names, names_or_positions
from overstory.tables.names import match_names
from overstory.tables.roles import roles_of

MIN_ROWS = 3
_LARGEST = 1e30
_ROWS_SAMPLED = 1000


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

    @property
    def positions(self) -> list[int]:
        """Where each column of the matrix stood in the table."""
        return [column.position for column in self.columns]

    @property
    def gaps(self) -> dict[str, int]:
        """The released name of `missing_counts`."""
        return self.missing_counts

    @property
    def notices(self) -> list[str]:
        """What was done to the columns that are used, in plain words."""
        text, dates = ([c.name for c in self.columns if c.kind == k] for k in ("text", "date"))
        found = (
            ("Text used as categories", text),
            ("Dates used as time", dates),
            (
                f"{sum(self.missing_counts.values()):,} missing values, with every row kept, in",
                list(self.missing_counts),
            ),
        )
        return [f"{what}: {listing(names)}." for what, names in found if names]

    def named(self, names: tuple[str, ...]) -> "Schema":
        """Return the schema of the same table, had its columns had these names."""
        new = dict(zip(self.names, names, strict=True))
        return replace(
            self,
            names=names,
            by_name=True,
            columns=tuple(replace(column, name=new[column.name]) for column in self.columns),
            left_out={new[name]: reason for name, reason in self.left_out.items()},
            missing_counts={new[name]: count for name, count in self.missing_counts.items()},
        )

    def __call__(self, X: Table) -> Matrix:
        return self.encode(X)

    def encode(self, X: Table, owner: str = "the model") -> Matrix:
        """Return new rows as the matrix that the training rows became."""
        table = as_table(X)
        names = column_names(table)
        positions = self.positions
        if self.by_name and names is not None:
            where = {name: position for position, name in enumerate(names)}
            spelt = match_names(self.names, names)
            if missing := [column.name for column in self.columns if column.name not in spelt]:
                raise InputError(f"The new rows lack columns used in training: {listing(missing)}.")
            positions = [where[spelt[column.name]] for column in self.columns]
        elif table.shape[1] != len(self.names):
            raise InputError(
                f"X has {table.shape[1]} features, but {owner} is expecting "
                f"{len(self.names)} features as input."
            )
        values = _numbers(table, self.columns, positions)
        _ranges(values, self.columns)
        return self._to_float32(values)

    def _to_float32(self, values: Matrix) -> Matrix:
        if sparse.issparse(values) and self.offsets.any():
            values = sparse.csr_array(values).toarray()
        with np.errstate(over="ignore"):
            if isinstance(values, np.ndarray):
                matrix = values.astype(np.float32, order="C")
                moved = np.flatnonzero((self.offsets != 0) | (self.scales != 1))
                matrix[:, moved] = (values[:, moved] - self.offsets[moved]) / self.scales[moved]
                return matrix.clip(-_LARGEST, _LARGEST, out=matrix)
            data = (values.data / self.scales[values.indices]).clip(-_LARGEST, _LARGEST)
        indices, starts = values.indices.astype(np.int32), values.indptr.astype(np.int32)
        return sparse.csr_array((data.astype(np.float32), indices, starts), values.shape)


@dataclass(frozen=True)
class PassthroughSchema(Schema):
    """The columns of a table that a model from elsewhere reads in its own way."""

    read: Callable[[Table], Matrix]

    @classmethod
    def of(cls, X: Table, read: Callable[[Table], Matrix]) -> "PassthroughSchema":
        table = as_table(X)
        given, names = column_names(table), names_or_positions(table)
        columns = tuple(Column(name, position) for position, name in enumerate(names))
        offsets, scales = np.zeros(len(names)), np.ones(len(names))
        return cls(names, given is not None, columns, offsets, scales, {}, {}, read)

    def encode(self, X: Table, owner: str = "the model") -> Matrix:
        return self.read(X)


def fit_schema(X: Table, as_given: bool = False) -> tuple[Schema, Matrix]:
    """Return a table's schema and its matrix.

    With `as_given`, every column must be numeric and passes through unchanged, as a model that
    was fitted elsewhere expects.
    """
    table = as_table(X)
    require_rows(n_rows := table.shape[0])
    given, names = column_names(table), names_or_positions(table)
    if isinstance(table, pd.DataFrame) and not as_given:
        roles = list(roles_of(table).values())
    else:
        roles = [Column(name, position) for position, name in enumerate(names)]
    left_out = {
        name: role for name, role in zip(names, roles, strict=True) if isinstance(role, str)
    }
    columns = tuple(role for role in roles if isinstance(role, Column))

    values = _numbers(table, columns, [column.position for column in columns])
    low, high, n_missing = _ranges(values, columns)
    empty, constant = n_missing == n_rows, (low == high) & (n_missing == 0)
    schema = Schema(
        names, given is not None, columns, np.zeros(len(columns)), np.ones(len(columns)), {}, {}
    )
    if as_given:
        return schema, schema._to_float32(values)

    identifiers = list(left_out)
    left_out |= {columns[at].name: EMPTY for at in np.flatnonzero(empty)}
    left_out |= {columns[at].name: CONSTANT for at in np.flatnonzero(constant)}
    used = np.flatnonzero(~(empty | constant))
    _report_left_out(identifiers, left_out, len(used))
    if len(used) < len(columns):
        values = _columns_of(values, used)
    offsets, scales = _conditioning(values, low[used], high[used])
    schema = replace(
        schema,
        columns=tuple(columns[at] for at in used),
        offsets=offsets,
        scales=scales,
        left_out={name: left_out[name] for name in names if name in left_out},
        missing_counts={columns[at].name: int(n_missing[at]) for at in used if n_missing[at]},
    )
    return schema, schema._to_float32(values)


def require_rows(n_rows: int) -> None:
    if n_rows < MIN_ROWS:
        raise InputError(f"A map needs at least {MIN_ROWS} rows, and n_samples={n_rows}.")


def _report_left_out(identifiers: list[str], left_out: dict[str, str], n_used: int) -> None:
    keep = "To use one, pass --keep; in Python, give it a category or float dtype."
    if n_used == 0 and identifiers:
        raise InputError(
            f"No column is left to map: {listing(identifiers)} look like identifiers or free text, "
            f"and any others never vary. {keep}"
        )
    if n_used == 0:
        cause = "all rows are equal: every column is constant or empty"
        raise InputError(f"There is nothing to map: {cause if left_out else 'no columns'}.")
    if identifiers:
        warn(
            f"Left out as identifiers or free text: {listing(identifiers)}. {keep}", LeftOutWarning
        )


def _numbers(
    table: pd.DataFrame | Matrix, columns: tuple[Column, ...], positions: list[int]
) -> Matrix:
    """Return the columns at `positions` as numbers, at their full precision."""
    if isinstance(table, np.ndarray) and any(column.kind != "number" for column in columns):
        table = pd.DataFrame(table)
    if isinstance(table, pd.DataFrame):
        values = np.empty((len(table), len(columns)), order="F")
        series = [one for _, one in table.items()]
        for at, (column, position) in enumerate(zip(columns, positions, strict=True)):
            values[:, at] = column.encode(series[position])
        return values
    if positions != list(range(table.shape[1])):
        table = _columns_of(table, positions)
    return table if isinstance(table, np.ndarray) else _canonical(table)


def _columns_of(values: Matrix, positions: Any) -> Matrix:
    if isinstance(values, np.ndarray) and values.flags.c_contiguous:
        return values.take(positions, axis=1)  # indexing would turn it to the other order, slowly
    return values[:, positions]


def _canonical(matrix: Sparse) -> Sparse:
    matrix = sparse.csr_array(matrix).astype(np.float64, copy=True)
    matrix.sum_duplicates()
    return matrix


def _ranges(values: Matrix, columns: tuple[Column, ...]) -> tuple[Array, Array, Array]:
    """Return each column's least and greatest value, and count of NaN. Refuse infinities."""
    n_missing = np.zeros(len(columns), int)
    if values.shape[0] == 0:
        raise InputError("There are no rows.")
    if isinstance(values, np.ndarray):
        low, high = (reduce(values).astype(float) for reduce in (np.fmin.reduce, np.fmax.reduce))
        if values.dtype.kind == "f" and values.size and np.isnan(values.max()):
            n_missing = np.isnan(values).sum(axis=0)
    else:
        if len(holed := values.indices[np.isnan(values.data)]):
            raise InputError(
                f"Column '{columns[holed[0]].name}' holds NaN, which a sparse matrix may not. "
                "Fill the missing values, or pass a dense array."
            )
        low, high = (ends.toarray().ravel() for ends in (values.min(axis=0), values.max(axis=0)))
    if len(infinite := np.flatnonzero(np.isinf(low) | np.isinf(high))):
        raise InputError(
            f"Infinity in {listing(columns[at].name for at in infinite)}. "
            "Replace it with a number or a missing value, or drop the column."
        )
    return low, high, n_missing


def _conditioning(values: Matrix, low: Array, high: Array) -> tuple[Array, Array]:
    """Return an offset and a scale for the columns whose values float32 would merge.

    Those are huge values, values far from zero for their spread, and values so close together
    that scikit-learn's trees, which ignore differences under 1e-7, would not split them.
    """
    centre, spread = np.zeros(len(low)), high / 2 - low / 2
    if isinstance(values, np.ndarray):
        if values.dtype.itemsize <= 2 and values.dtype.kind != "f":
            return centre, np.ones(len(low))
        # Quartiles, so that one wild value does not set the scale for all the rest.
        sample = np.sort(values[:: max(1, len(values) // _ROWS_SAMPLED)].astype(float), axis=0)
        last = np.maximum((~np.isnan(sample)).sum(axis=0) - 1, 0)
        first, centre, third = (sample[last * q // 4, np.arange(len(low))] for q in (1, 2, 3))
        centre = np.where(np.isnan(centre), low, centre)
        spread = np.where(third > first, third / 2 - first / 2, spread)
    moved = (spread > 0) & ((spread < 1e-3) | (spread > 1e15) | (np.abs(centre) / 1e3 > spread))
    moved |= np.abs(centre) > 1e15
    return np.where(moved, centre, 0.0), np.where(moved & (spread > 0), spread, 1.0)
