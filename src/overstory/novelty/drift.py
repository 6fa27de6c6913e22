"""Warn when new rows are unlike the training rows, and name the columns that moved."""

import numpy as np
from scipy import sparse

from overstory.errors import warn
from overstory.kernels.search import like
from overstory.novelty.reference import Reference
from overstory.support.arrays import Array, Matrix
from overstory.tables.columns.base import OrderedColumn
from overstory.tables.schema import Schema

LEVEL = 0.05
#: So many rows are flagged by chance, when the training rows are few, at up to this rate.
_TOLERATED = 0.12
_NAMED, _ROWS_JUDGED, _MOST_COLUMNS = 4, 1000, 5000


def warn_of_drift(reference: Reference, matrix: Matrix, p_values: Array, names: list[str]) -> None:
    """`names` are those of the matrix's columns."""
    unlike, n_rows = p_values <= LEVEL, len(p_values)
    is_many = unlike.mean() > _TOLERATED + 2.5 * np.sqrt(LEVEL / n_rows) or (
        n_rows < 5 and (p_values < 0.01).all()
    )
    moved: list[str] = []
    rescaled = False
    if not reference.sign:
        rows = np.flatnonzero(unlike | ~is_many)[:_ROWS_JUDGED]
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
    schema, old = (
        reference.known.schema,
        reference.matrix[:: 1 + len(reference.positions) // _ROWS_JUDGED],
    )
    columns = np.arange(old.shape[1])
    matrix, is_dense = like(matrix, old), isinstance(old, np.ndarray)
    if not is_dense:
        change = np.abs(old.mean(axis=0) - matrix.mean(axis=0))
        columns = np.argsort(-change)[:_MOST_COLUMNS]
        old, matrix = (sparse.csr_array(one)[:, columns].toarray() for one in (old, matrix))
    # The Kolmogorov-Smirnov distance, with missing values as the greatest.
    both = np.nan_to_num(np.vstack([old, matrix]), nan=np.inf)
    order = both.argsort(axis=0)
    steps = np.where(order < len(old), 1 / len(old), -1 / len(matrix)).cumsum(axis=0)
    ordered = np.take_along_axis(both, order, 0)
    distances = np.abs(steps[:-1] * (ordered[1:] != ordered[:-1])).max(axis=0)
    noise = np.sqrt(np.log(100 * len(columns)) / 2 * (1 / len(old) + 1 / len(matrix)))
    strange = (reference.known.surprises(matrix) > 2).mean(axis=0) if is_dense else 0 * distances
    said: list[str] = []
    rescaled = False
    weights = np.maximum(np.where(distances > noise, distances, 0), strange)
    for at in np.argsort(-(weights + strange), kind="stable")[: 10 * _NAMED]:
        if weights[at] < max(0.3, weights.max() * 0.6) or len(said) == _NAMED:
            continue
        words, is_rescaled = _described(schema, int(columns[at]), old[:, at], matrix[:, at])
        if not only_units or (is_rescaled and weights[at] > 0.8):
            said.append(f"'{names[columns[at]]}'{words}")
            rescaled |= is_rescaled
    return said, rescaled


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
