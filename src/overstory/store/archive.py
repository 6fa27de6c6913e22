"""The model file: a zip archive of JSON and NumPy arrays, sealed with a checksum."""

import hashlib
import json
import os
import zipfile
from functools import cache
from importlib.metadata import version
from typing import IO, Any

import numpy as np

from overstory.errors import InputError
from overstory.runtime import progress
from overstory.runtime.memory import require_memory
from overstory.store.migrations import FORMAT, migrate, require_readable
from overstory.store.values import Reader, Writer
from overstory.support.arrays import Array

_SEAL = b"overstory sha256 "
_DIGEST_BYTES = 64
_ZIP_MAGIC = b"PK\x03\x04"


def write_archive(model: Any, file: IO[bytes]) -> None:
    """Write a model to a file that is open for both writing and reading."""
    writer = Writer()
    writer(model)
    index = {"format": FORMAT, "written_by": version("overstory"), "records": writer.records}
    with (
        progress.bar("Saving the model", len(writer.arrays)) as advance,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        with archive.open("model.json", "w") as member:
            member.write(json.dumps(index, allow_nan=False).encode())
        for at, array in enumerate(writer.arrays):
            with archive.open(f"{at}.npy", "w", force_zip64=array.nbytes > 2**30) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
            advance(1)
        archive.comment = _SEAL + bytes(_DIGEST_BYTES)
    file.write(_digest(file))


def read_archive(file: IO[bytes]) -> Any:
    """Return the last record of a model file. An error's message ends a sentence about the file."""
    _require_sealed(file)
    try:
        with zipfile.ZipFile(file) as archive:
            return _read(archive)
    except InputError:
        raise
    except Exception as error:  # The checksum holds, so another program wrote this.
        raise InputError(f"it is not laid out as a model file is ({error!r}).") from None


def _digest(file: IO[bytes]) -> bytes:
    """Return the checksum of all that comes before it in the file, and stop there."""
    remaining = file.seek(0, os.SEEK_END) - _DIGEST_BYTES
    digest = hashlib.sha256()
    file.seek(0)
    while remaining > 0 and (piece := file.read(min(remaining, 1 << 20))):
        digest.update(piece)
        remaining -= len(piece)
    return digest.hexdigest().encode()


def _require_sealed(file: IO[bytes]) -> None:
    start = file.read(64)
    file.seek(max(file.seek(0, os.SEEK_END) - _DIGEST_BYTES - len(_SEAL), 0))
    has_seal = file.read(len(_SEAL)) == _SEAL
    starts_as_model = start.startswith(_ZIP_MAGIC) and b"model.json" in start
    if not (has_seal or starts_as_model):
        raise InputError("it is not an Overstory model. Make one with `overstory map --save`.")
    if _digest(file) != file.read():
        raise InputError("the model file is damaged, altered or cut short. Copy or save it again.")


def _read(archive: zipfile.ZipFile) -> Any:
    size = sum(member.file_size for member in archive.infolist())
    require_memory(size, "the model", "Load it on a larger machine.")
    index = json.loads(archive.read("model.json"))
    require_readable(index["format"], index.get("written_by"))

    @cache
    def array(at: int) -> Array:
        with archive.open(f"{at}.npy") as member:
            values = np.lib.format.read_array(member, allow_pickle=False)
        return values.astype(values.dtype.newbyteorder("="), copy=False)

    migrate(index["records"], index["format"])
    reader = Reader(array)
    for record in index["records"]:
        reader.build(record)
    return reader.built[-1]
