"""Take a file out of gzip, bzip2, xz or zip, within the limit on unpacked size."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import Any

from overstory.errors import InputError, listing
from overstory.tables import limits

ZIP = b"PK\x03\x04"
_STREAMS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}


@contextmanager
def unpacking() -> Iterator[None]:
    """Refuse a damaged archive in our own words."""
    try:
        yield
    except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, UnicodeError):
        raise InputError("the archive or workbook is damaged or cut short.") from None
    except RuntimeError:
        raise InputError("it has a password, or an unusual compression. Unpack it first.") from None


def unstreamed(content: bytes) -> bytes:
    """Return what gzip, bzip2 or xz holds, and anything else as it is."""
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


def only_member(content: bytes, names: list[str]) -> bytes:
    if len(names) != 1:
        raise InputError(f"it is a zip archive of {listing(names)}. Unpack it, and name one file.")
    with unpacking(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        return archive.read(names[0])
