"""Check coordinates that were made elsewhere, and find them among a table's columns."""

from typing import Any

import narwhals
import numpy as np
import pandas as pd
from scipy import sparse

from overstory.distributed import lazy
from overstory.errors import InputError, listing
from overstory.support.arrays import Array, Matrix, Table
from overstory.tables.frames import collected, is_anndata, names_or_positions

_MOST_DIMS = 100
#: Columns are compared in so many rows first, which rules out nearly all of them.
_FIRST_ROWS = 64
#: A copy of a column may have passed through float32.
_ROUNDING = 1e-6


def are_coordinates(given: Any) -> bool:
    """Tell a container of values from a model."""
    return (
        isinstance(given, list | tuple)
        or "__array__" in dir(type(given))
        or sparse.issparse(given)
        or narwhals.dependencies.is_polars_lazyframe(given)
        or isinstance(narwhals.from_native(given, pass_through=True), narwhals.DataFrame)
    ) and not is_anndata(given)


def read_points(coordinates: Any, n_rows: int) -> Array:
    """Return a copy as rows x dimensions, if it holds a finite location for each of `n_rows`."""
    frame = _as_frame(coordinates)
    if len(frame) != n_rows:
        hint = "Transpose them." if frame.shape[1] == n_rows else "Give a point for each row."
        raise InputError(
            f"The table has {n_rows:,} rows, and the coordinates have {len(frame):,}. {hint}"
        )
    if not 1 <= frame.shape[1] <= _MOST_DIMS:
        raise InputError(
            f"The coordinates have {frame.shape[1]:,} columns, and a map has 1 to {_MOST_DIMS}. "
            "The coordinates come first, and then the table."
        )
    if others := [str(name) for name, dtype in frame.dtypes.items() if dtype.kind not in "iuf"]:
        raise InputError(f"Coordinates must be numbers, unlike those in {listing(others)}.")
    points = np.array(frame.to_numpy(np.float64, na_value=np.nan), order="C")
    if n_lost := int((~np.isfinite(points)).any(axis=1).sum()):
        raise InputError(
            f"The coordinates are missing or infinite in {n_lost:,} of the {n_rows:,} rows. "
            "Remove those rows from both the coordinates and the table."
        )
    if (points == points[:1]).all():
        raise InputError("The coordinates put every row at one point, so there is no map.")
    return points


def _as_frame(coordinates: Any) -> pd.DataFrame:
    if lazy.is_lazy(coordinates):
        raise InputError("The coordinates must be in memory. Call their compute().")
    if sparse.issparse(coordinates):
        raise InputError("The coordinates must be dense. Call their toarray().")
    coordinates = collected(coordinates)
    native = narwhals.from_native(coordinates, eager_only=True, pass_through=True)
    if isinstance(native, narwhals.DataFrame) and not isinstance(coordinates, pd.DataFrame):
        return native.to_pandas()
    try:
        if not isinstance(coordinates, pd.DataFrame | pd.Series | np.ma.MaskedArray):
            coordinates = np.asarray(coordinates)
        return pd.DataFrame(coordinates).infer_objects()
    except ValueError:
        raise InputError(
            "The coordinates must have a row for each of the table's, all of one length."
        ) from None


def check_index(coordinates: Any, table: Table) -> None:
    """Refuse coordinates whose index says that they are of other rows, or in another order."""
    if not isinstance(coordinates, pd.DataFrame | pd.Series):
        return
    if not (is_anndata(table) or isinstance(table, pd.DataFrame)):
        return
    indexes = [coordinates.index, table.obs_names if is_anndata(table) else table.index]
    if indexes[0].equals(indexes[1]):
        return
    # AnnData keeps its index as text, even one of numbers.
    of_points, of_rows = (index.to_flat_index().map(str) for index in indexes)
    if of_points.equals(of_rows):
        return
    # An index that only counts up says nothing, unless the other is the same one shuffled.
    counting = pd.RangeIndex(len(of_rows)).map(str)
    counts_up = of_points.equals(counting) or of_rows.equals(counting)
    if counts_up and set(of_points) != set(of_rows):
        return
    raise InputError(
        "The coordinates' index differs from the table's. To pair them by index, pass "
        "coordinates.loc[table.index]; if they are in order already, pass coordinates.to_numpy()."
    )


def copies_of(values: pd.Series, table: pd.DataFrame | Matrix) -> list[str]:
    """Return the names of a dense table's columns that hold these values, row for row."""
    if sparse.issparse(table):
        return []
    frame = pd.DataFrame(table, copy=False)
    are_numbers = values.dtype.kind in "biuf"
    positions = np.flatnonzero([(dtype.kind in "biuf") == are_numbers for dtype in frame.dtypes])
    for rows in (slice(_FIRST_ROWS), slice(None)):
        columns = frame.iloc[rows].iloc[:, positions]
        wanted = values.iloc[rows].to_frame()
        if are_numbers:
            numbers = [part.to_numpy(float, na_value=np.nan) for part in (columns, wanted)]
            agree = np.isclose(numbers[0], numbers[1], _ROUNDING, 0, equal_nan=True)
        else:
            texts = [part.astype(object).map(str).to_numpy(object) for part in (columns, wanted)]
            agree = texts[0] == texts[1]
        positions = positions[agree.all(axis=0)]
    names = names_or_positions(table)
    return [names[at] for at in positions]
