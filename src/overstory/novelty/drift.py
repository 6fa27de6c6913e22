"""Warn when new rows are unlike the training rows, and name the columns that moved."""

import numpy as np
from scipy import sparse

from overstory.errors import warn
from overstory.kernels.search import like
from overstory.novelty.reference import Reference
from overstory.support.arrays import Array, Matrix
from overstory.tables.columns.base import OrderedColumn
from overstory.tables.schema import Schema

#: A row whose p-value is at most this is flagged as unlike the training rows.
LEVEL = 0.05
#: When the training rows are few, up to this share of ordinary new rows is flagged by chance.
_TOLERATED = 0.12
#: The most columns that a warning names.
_NAMED = 4
_ROWS_JUDGED = 1000
_MOST_COLUMNS = 5000


def warn_of_drift(reference: Reference, matrix: Matrix, p_values: Array, names: list[str]) -> None:
    """Warn if many new rows are strange, or in other units. `names` are the matrix's columns."""
    unlike = p_values <= LEVEL
    n_rows = len(p_values)
    exceeds_chance = unlike.mean() > _TOLERATED + 2.5 * np.sqrt(LEVEL / n_rows)
    is_many = exceeds_chance or (n_rows < 5 and (p_values < 0.01).all())
    moved: list[str] = []
    rescaled = False
    if not reference.sign:
        rows = np.flatnonzero(unlike) if is_many else np.arange(n_rows)
        rows = rows[:_ROWS_JUDGED]
        moved, rescaled = _moved(reference, matrix[rows], names, only_units=not is_many)
    which = f" Columns that moved: {'; '.join(moved)}." if moved else ""
    way_out = " Check their units." if rescaled else ""
    if is_many:
        warn(
            f"{unlike.mean():.0%} of the new rows are unlike the training rows, where {LEVEL:.0%} "
            f"is usual, so their locations may mean little.{which}{way_out}"
        )
    elif moved:
        warn(f"The new rows are on another scale than the training rows.{which}{way_out}")


def _moved(
    reference: Reference, matrix: Matrix, names: list[str], only_units: bool
) -> tuple[list[str], bool]:
    """Describe the columns that differ most, and tell whether any looks to be in other units."""
    schema = reference.known.schema
    old = reference.matrix[:: 1 + len(reference.positions) // _ROWS_JUDGED]
    columns = np.arange(old.shape[1])
    matrix = like(matrix, old)
    is_dense = isinstance(old, np.ndarray)
    if not is_dense:
        change = np.abs(old.mean(axis=0) - matrix.mean(axis=0))
        columns = np.argsort(-change)[:_MOST_COLUMNS]
        old = sparse.csr_array(old)[:, columns].toarray()
        matrix = sparse.csr_array(matrix)[:, columns].toarray()
    distances = _kolmogorov_smirnov(old, matrix)
    # Chance alone seldom takes any column's distance past this.
    noise = np.sqrt(np.log(100 * len(columns)) / 2 * (1 / len(old) + 1 / len(matrix)))
    strange_shares = np.zeros_like(distances)
    if is_dense:
        strange_shares = (reference.known.surprises(matrix) > 2).mean(axis=0)
    remarks: list[str] = []
    rescaled = False
    weights = np.maximum(np.where(distances > noise, distances, 0), strange_shares)
    # A text has many columns, and the one that moved most speaks for it.
    most_moved: dict[str, int] = {}
    for at in np.argsort(-(weights + strange_shares), kind="stable"):
        most_moved.setdefault(names[columns[at]], at)
    for name, at in list(most_moved.items())[: 10 * _NAMED]:
        if weights[at] < max(0.3, weights.max() * 0.6) or len(remarks) == _NAMED:
            continue
        words, is_rescaled = _described(schema, int(columns[at]), old[:, at], matrix[:, at])
        if not only_units or (is_rescaled and weights[at] > 0.8):
            remarks.append(f"'{name}'{words}")
            rescaled |= is_rescaled
    return remarks, rescaled


def _kolmogorov_smirnov(old: Array, new: Array) -> Array:
    """Return each column's Kolmogorov-Smirnov distance, with missing values as the greatest."""
    both = np.nan_to_num(np.vstack([old, new]), nan=np.inf)
    order = both.argsort(axis=0)
    steps = np.where(order < len(old), 1 / len(old), -1 / len(new)).cumsum(axis=0)
    ordered = np.take_along_axis(both, order, 0)
    return np.abs(steps[:-1] * (ordered[1:] != ordered[:-1])).max(axis=0)


def _described(schema: Schema, at: int, old: Array, new: Array) -> tuple[str, bool]:
    """Return a remark on how a column has moved, and whether it looks to be in other units."""
    column = schema.columns[at]
    if not isinstance(column, OrderedColumn):
        return "", False
    if np.isnan(new).mean() > 0.5 or np.isnan(old).all():
        return f" (missing in {np.isnan(new).mean():.0%} of them)", False

    def in_table_units(values: Array) -> Array:
        return values[~np.isnan(values)].astype(float) * schema.scales[at] + schema.offsets[at]

    words, is_rescaled = column.describe_shift(in_table_units(old), in_table_units(new))
    return f" ({words})", is_rescaled
