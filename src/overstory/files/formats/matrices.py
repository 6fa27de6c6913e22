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
from overstory.support.arrays import Array, Sparse
from overstory.tables import limits
from overstory.tables.names import distinct_names

MAGIC = b"\x93NUMPY"


@contextmanager
def _refusing() -> Iterator[None]:
    with packed.unpacking():
        try:
            yield
        except InputError:
            raise
        except (
            ValueError,
            KeyError,
            TypeError,
            MemoryError,
            SyntaxError,
            tokenize.TokenError,
        ) as error:
            if "pickle" in str(error):
                raise InputError(
                    "it holds Python objects, and loading those could run code. Save it as Parquet."
                ) from None
            raise InputError("the NumPy file is damaged or cut short.") from None


def is_sparse(members: list[str]) -> bool:
    return {"format.npy", "shape.npy", "data.npy"} <= set(members)


def read_sparse(content: bytes) -> Sparse:
    with _refusing():
        matrix = sparse.load_npz(io.BytesIO(content))
        limits.require_shape(matrix.shape[0], 0)
        if hasattr(matrix, "check_format"):
            matrix.check_format()
        return sparse.csr_array(matrix)


def read(content: bytes) -> pd.DataFrame:
    """A matrix `X` gives the columns `X0`, `X1`, ..., and a vector gives one of its own name."""
    with _refusing():
        loaded = np.load(io.BytesIO(content), allow_pickle=False)
        arrays = {"x": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    tables = {name: one for name, one in arrays.items() if np.ndim(one) and np.size(one)}
    if not tables:
        raise InputError("it holds no rows.")
    n_rows = len(max(tables.values(), key=np.size))
    if others := [name for name in arrays if len(tables.get(name, ())) != n_rows]:
        warn(f"Arrays left out, because they do not have {n_rows:,} rows: {listing(others)}.")
    table = pd.concat(
        [_columns(name, arrays[name]) for name in arrays if name not in others], axis=1
    )
    return table.set_axis(distinct_names(table.columns), axis=1)


def _columns(name: str, array: Array) -> pd.DataFrame:
    if array.dtype.names:
        return pd.concat([_columns(field, array[field]) for field in array.dtype.names], axis=1)
    width = math.prod(array.shape[1:])
    limits.require_shape(len(array), width)
    if array.dtype.kind == "S":
        array = np.char.decode(array, errors="replace")
    # pandas has little support for half precision, or for the other order of bytes.
    kind = np.dtype(np.float32) if array.dtype.name == "float16" else array.dtype.newbyteorder("=")
    names = [name] if array.ndim == 1 else [f"{name}{at}" for at in range(width)]
    return pd.DataFrame(
        array.astype(kind, copy=False).reshape(-1, width), columns=names, copy=False
    )
