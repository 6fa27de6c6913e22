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
CHUNK_BYTES = 1 << 24
#: The pattern with which each kind of compressed stream starts, and its opener.
_STREAMS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": partial(
        pa.CompressedInputStream, compression="zstd"
    ),
    rb"\x04\x22\x4d\x18": partial(pa.CompressedInputStream, compression="lz4"),
}
_DAMAGE_ERRORS = (
    EOFError,
    OSError,
    ValueError,
    OverflowError,
    struct.error,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)


@contextmanager
def unpacking() -> Iterator[None]:
    """Turn the errors of a damaged or locked archive into an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except _DAMAGE_ERRORS:
        raise InputError("the archive or workbook is damaged or cut short.") from None
    except RuntimeError:
        raise InputError("it has a password, or an unusual compression. Unpack it first.") from None


def decompressed(content: bytes) -> bytes:
    """Return what a compressed stream holds, and anything else as it is."""
    for magic, opener in _STREAMS.items():
        if re.match(magic, content[:10]):
            with unpacking(), opener(io.BytesIO(content)) as stream:
                output = io.BytesIO()
                while chunk := stream.read(CHUNK_BYTES):
                    limits.require_unpacked(output.tell() + len(chunk))
                    output.write(chunk)
                return output.getvalue()
    return content


def members(content: bytes) -> list[str]:
    """Return the names of the files in a zip archive, less hidden ones such as .DS_Store."""
    with unpacking(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        return list(_entries(archive))


def _entries(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    limits.require_unpacked(sum(entry.file_size for entry in archive.infolist()))
    entries = {with_slashes(entry.filename): entry for entry in archive.infolist()}
    return {
        name: entry
        for name, entry in entries.items()
        if not name.endswith("/") and not is_hidden(name)
    }


def unpacked(content: bytes) -> dict[str, bytes] | None:
    """Return the files in a zip or tar archive, or None if it is neither."""
    if content.startswith(ZIP):
        with unpacking(), zipfile.ZipFile(io.BytesIO(content)) as archive:
            return {name: archive.read(entry) for name, entry in _entries(archive).items()}
    if content[257:262] != b"ustar":
        return None
    with unpacking(), tarfile.open(fileobj=io.BytesIO(content), mode="r:") as tar:
        entries = [entry for entry in tar if entry.isfile() and not is_hidden(entry.name)]
        limits.require_unpacked(sum(entry.size for entry in entries))
        return {entry.name: file.read() for entry in entries if (file := tar.extractfile(entry))}


def with_slashes(member: str) -> str:
    """Return a member's name as the zip format wants it. Some Windows programs use backslashes."""
    return member.replace("\\", "/")


def is_hidden(member: str) -> bool:
    """Tell whether a file is one that macOS or Windows leaves beside the user's own."""
    name = PurePosixPath(member).name
    return name.startswith(".") or name.lower() in ("thumbs.db", "desktop.ini")
