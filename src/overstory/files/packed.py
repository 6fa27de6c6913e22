"""Take a file out of its compression or archive, within the limit on unpacked size."""

import bz2
import gzip
import io
import lzma
import re
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import PurePosixPath
from typing import Any

import pyarrow as pa

from overstory.errors import InputError
from overstory.tables import limits

ZIP = b"PK\x03\x04"
_STREAMS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": partial(
        pa.CompressedInputStream, compression="zstd"
    ),
    rb"\x04\x22\x4d\x18": partial(pa.CompressedInputStream, compression="lz4"),
}
_DAMAGE = (
    *(EOFError, OSError, ValueError, OverflowError, struct.error, zlib.error, lzma.LZMAError),
    *(zipfile.BadZipFile, tarfile.TarError),
)


@contextmanager
def unpacking() -> Iterator[None]:
    """Refuse a damaged archive in our own words."""
    try:
        yield
    except InputError:
        raise
    except _DAMAGE:
        raise InputError("the archive or workbook is damaged or cut short.") from None
    except RuntimeError:
        raise InputError("it has a password, or an unusual compression. Unpack it first.") from None


def unstreamed(content: bytes) -> bytes:
    """Return what a compressed stream holds, and anything else as it is."""
    for magic, opener in _STREAMS.items():
        if re.match(magic, content[:10]):
            with unpacking(), opener(io.BytesIO(content)) as stream:
                whole = io.BytesIO()
                while piece := stream.read(1 << 24):
                    limits.require_unpacked(whole.tell() + len(piece))
                    whole.write(piece)
                return whole.getvalue()
    return content


def members(content: bytes) -> list[str]:
    """Return the files in a zip archive, less those that a desktop adds of itself."""
    with unpacking(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.require_unpacked(sum(one.file_size for one in archive.infolist()))
        names = [one.filename for one in archive.infolist() if not one.filename.endswith("/")]
    return [name for name in names if not PurePosixPath(name).name.startswith(".")]


def unpacked(content: bytes) -> dict[str, bytes] | None:
    """Return the files in a zip or tar archive, or None if it is neither."""
    if content.startswith(ZIP):
        with unpacking(), zipfile.ZipFile(io.BytesIO(content)) as archive:
            return {name: archive.read(name) for name in members(content)}
    if content[257:262] != b"ustar":
        return None
    with unpacking(), tarfile.open(fileobj=io.BytesIO(content), mode="r:") as tar:
        files = [
            one for one in tar if one.isfile() and not PurePosixPath(one.name).name.startswith(".")
        ]
        limits.require_unpacked(sum(one.size for one in files))
        return {one.name: stream.read() for one in files if (stream := tar.extractfile(one))}
