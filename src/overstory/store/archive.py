"""Save and load models: a zip archive of JSON and NumPy arrays, sealed with a checksum."""

import hashlib
import json
import os
import zipfile
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import IO

import numpy as np

from overstory.errors import InputError
from overstory.files.packed import ZIP
from overstory.files.read import reading
from overstory.files.write import replacing
from overstory.methods.base import MapEstimator
from overstory.runtime import progress
from overstory.runtime.memory import require_memory
from overstory.store.migrations import FORMAT, migrate
from overstory.store.values import Reader, Writer
from overstory.support.arrays import Array

_SEAL = b"overstory sha256 "
_DIGEST = 64


def save(model: MapEstimator, path: str | os.PathLike[str]) -> None:
    """Write a fitted model to a file that every later version of Overstory opens.

    The file holds no code. It does hold training data: the labels, up to 4,000 rows, and for a
    method that uses distances, all the rows.

    Parameters
    ----------
    model : estimator
        Any of Overstory's maps, fitted.
    path : str or path
        The file.

    See Also
    --------
    overstory.load

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> model = ov.RFPHATE().fit(X, y)
    >>> ov.save(model, "wine.overstory")
    >>> ov.load("wine.overstory").transform(X[:5]).shape
    (5, 2)
    """
    if not isinstance(model, MapEstimator):
        raise InputError(f"save takes one of Overstory's maps, not a {type(model).__name__}.")
    if not model.__sklearn_is_fitted__():
        raise InputError(f"This {type(model).__name__} is not fitted. Call its fit first.")
    writer = Writer()
    writer(model)
    index = {"format": FORMAT, "written_by": version("overstory"), "records": writer.records}
    with (
        progress.bar("Saving the model", len(writer.arrays)) as advance,
        replacing(Path(path)) as temporary,
        temporary.open("w+b") as file,
    ):
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            with archive.open("model.json", "w") as member:
                member.write(json.dumps(index, allow_nan=False).encode())
            for at, array in enumerate(writer.arrays):
                with archive.open(f"{at}.npy", "w", force_zip64=array.nbytes > 2**30) as member:
                    np.lib.format.write_array(member, array, allow_pickle=False)
                advance(1)
            archive.comment = _SEAL + bytes(_DIGEST)
        file.write(_digest(file))


def load(path: str | os.PathLike[str]) -> MapEstimator:
    """Return the model in a file from `save` or `overstory map --save`. No code in it is run.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    estimator
        The fitted model.

    See Also
    --------
    overstory.save

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> model = ov.RFPHATE().fit(X, y)
    >>> ov.save(model, "wine.overstory")
    >>> ov.load("wine.overstory").transform(X[:5]).shape
    (5, 2)
    """
    with reading(Path(path)), Path(path).open("rb") as file:
        _require_sealed(file)
        try:
            with zipfile.ZipFile(file) as archive:
                return _read(archive)
        except InputError:
            raise
        except Exception as error:  # the seal holds, so another program wrote this
            raise InputError(f"it is not laid out as a model file is ({error!r}).") from None


def _digest(file: IO[bytes]) -> bytes:
    """Return the checksum of all that comes before it in the file, and stop there."""
    left, digest = file.seek(0, os.SEEK_END) - _DIGEST, hashlib.sha256()
    file.seek(0)
    while left > 0 and (piece := file.read(min(left, 1 << 20))):
        digest.update(piece)
        left -= len(piece)
    return digest.hexdigest().encode()


def _require_sealed(file: IO[bytes]) -> None:
    start = file.read(64)
    file.seek(max(file.seek(0, os.SEEK_END) - _DIGEST - len(_SEAL), 0))
    if not (file.read(len(_SEAL)) == _SEAL or (start.startswith(ZIP) and b"model.json" in start)):
        raise InputError("it is not an Overstory model. Make one with `overstory map --save`.")
    if _digest(file) != file.read():
        raise InputError("the model file is damaged, altered or cut short. Copy or save it again.")


def _read(archive: zipfile.ZipFile) -> MapEstimator:
    size = sum(member.file_size for member in archive.infolist())
    require_memory(size, "the model", "Load it on a larger machine.")
    index = json.loads(archive.read("model.json"))
    if index["format"] > FORMAT:
        raise InputError(
            f"it is in format {index['format']}, from Overstory {index.get('written_by')}, and "
            f"this version reads up to format {FORMAT}. Upgrade Overstory."
        )

    @cache
    def array(at: int) -> Array:
        with archive.open(f"{at}.npy") as member:
            found = np.lib.format.read_array(member, allow_pickle=False)
        return found.astype(found.dtype.newbyteorder("="), copy=False)

    migrate(index["records"], index["format"])
    reader = Reader(array)
    for record in index["records"]:
        reader.build(record)
    if not isinstance(model := reader.built[-1], MapEstimator):
        raise InputError("it holds no map.")
    return model
