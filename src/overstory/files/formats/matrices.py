"""Read NumPy's .npy and .npz files, and SciPy's sparse .npz. Nothing is unpickled."""

import io
import math
import tokenize
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd
from scipy import sparse

from overstory.errors import InputError, listing, warn
from overstory.files import packed
from overstory.files.options import Saved
from overstory.files.source import Source
from overstory.support.arrays import Array, Matrix
from overstory.tables import limits
from overstory.tables.frames import labelled
from overstory.tables.names import distinct_names

_MAGIC = b"\x93NUMPY"
_DAMAGE_ERRORS = (ValueError, KeyError, TypeError, MemoryError, SyntaxError, tokenize.TokenError)
_BYTES_PER_NAME = 200


@contextmanager
def _refusing_damage() -> Iterator[None]:
    with packed.unpacking():
        try:
            yield
        except InputError:
            raise
        except _DAMAGE_ERRORS as error:
            if "pickle" in str(error):
                raise InputError(
                    "it holds Python objects, and loading those could run code. Save it as Parquet."
                ) from None
            raise InputError("the NumPy file is damaged or cut short.") from None


def is_sparse(source: Source) -> bool:
    return {"format.npy", "shape.npy", "data.npy"} <= set(source.zip_members)


def read_sparse(source: Source) -> Saved:
    with _refusing_damage():
        matrix = sparse.load_npz(io.BytesIO(source.content))
        limits.require_shape(matrix.shape[0], 0)
        if hasattr(matrix, "check_format"):
            matrix.check_format()
        matrix = sparse.csr_array(matrix)
    return with_numbered_columns(matrix)


def with_numbered_columns(matrix: Matrix) -> Saved:
    """Return a bare matrix as a file's result, with its columns named x0, x1, ..."""
    n_rows, n_columns = matrix.shape
    limits.require_unpacked(_BYTES_PER_NAME * n_columns)
    names = (f"x{at}" for at in range(n_columns))
    return Saved(pd.DataFrame(index=range(n_rows)), labelled(matrix, names))


def is_numpy(source: Source) -> bool:
    """Recognise .npy, and .npz, which is any zip archive that no earlier format has claimed."""
    return source.content.startswith((packed.ZIP, _MAGIC))


def read_numpy(source: Source) -> Saved:
    """A matrix `X` gives the columns `X0`, `X1`, ..., and a vector gives one of its own name."""
    with _refusing_damage():
        loaded = np.load(io.BytesIO(source.content), allow_pickle=False)
        arrays = {"x": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    with_rows = {name: array for name, array in arrays.items() if np.ndim(array) and np.size(array)}
    if not with_rows:
        raise InputError("it holds no rows.")
    n_rows = len(max(with_rows.values(), key=np.size))
    if left_out := [name for name in arrays if len(with_rows.get(name, ())) != n_rows]:
        warn(f"Arrays left out, because they do not have {n_rows:,} rows: {listing(left_out)}.")
    frames = [_columns(name, array) for name, array in arrays.items() if name not in left_out]
    table = pd.concat(frames, axis=1)
    return Saved(table.set_axis(distinct_names(table.columns), axis=1))


def _columns(name: str, array: Array) -> pd.DataFrame:
    """Return an array as a frame, with every axis after the first flattened into columns."""
    if array.dtype.names:
        return pd.concat([_columns(field, array[field]) for field in array.dtype.names], axis=1)
    width = math.prod(array.shape[1:])
    limits.require_shape(len(array), width)
    if array.dtype.kind == "S":
        array = np.char.decode(array, errors="replace")
    # pandas has little support for half precision, or for the other order of bytes.
    dtype = np.dtype(np.float32) if array.dtype.name == "float16" else array.dtype.newbyteorder("=")
    names = [name] if array.ndim == 1 else [f"{name}{at}" for at in range(width)]
    values = array.astype(dtype, copy=False).reshape(-1, width)
    return pd.DataFrame(values, columns=names, copy=False)
