"""Put the explorer's content, style and modules into one file."""

import base64
import html
import json
import os
import posixpath
import re
import struct
import zlib
from collections.abc import Iterator
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from overstory.files.write import replacing
from overstory.runtime import parallel

_STATIC = files("overstory.explorer") / "static"
_RELATIVE_IMPORT = re.compile(r'from "(?P<path>\.\.?/[^"]+)"')
_BYTES_AT_ONCE = 2**21
_ZLIB_HEADER = b"\x78\x9c"
#: A JavaScript typed array must start at a multiple of the size of its items.
_ALIGNMENT = 8


class Page:
    """The explorer, from `overstory.explore`. It shows itself in a notebook."""

    def __init__(self, content: dict[str, Any]) -> None:
        packed = pack(content)
        #: The whole page. It holds the rows' values.
        self.html = Template((_STATIC / "page.html").read_text("utf-8")).substitute(
            title=html.escape(content["title"]),
            style="".join(source for _, source in _sources(_STATIC, "overstory", ".css")),
            modules=_import_map(),
            payload=base64.b64encode(packed).decode(),
            # An address names rows and regions by position, so it suits only the same content.
            identity=f"{zlib.crc32(packed):08x}",
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page. It opens from disk, with no network.

        Parameters
        ----------
        path : str or path
            The file.

        See Also
        --------
        overstory.explore

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> model = ov.RFPHATE().fit(X, y)
        >>> ov.explore(model, X).save("wine.html")
        """
        with replacing(Path(path)) as temporary:
            temporary.write_text(self.html, "utf-8", errors="replace")

    def _repr_html_(self) -> str:
        style = (files("overstory.explorer") / "frame.css").read_text("utf-8")
        return (
            '<iframe title="Overstory" class="overstory" sandbox="allow-scripts allow-downloads" '
            f'style="width:100%;height:760px;border:0" srcdoc="{html.escape(self.html)}"></iframe>'
            f"<style>{style}</style>"
        )

    def __repr__(self) -> str:
        return f"<Page of {len(self.html) / 1e6:.1f} MB>"


def pack(content: dict[str, Any]) -> bytes:
    """Return, deflated: the length of some JSON, the JSON, and the arrays to which it points.

    In that form, no text of the user's can be taken for markup.
    """
    arrays = bytearray()

    def as_json(value: Any) -> Any:
        """Unwrap a NumPy scalar, or append an array to `arrays` and return a reference to it."""
        if not isinstance(value, np.ndarray):
            return value.item()
        reference = {"$array": value.dtype.name, "at": len(arrays), "length": value.size}
        arrays.extend(value.astype(value.dtype.newbyteorder("<"), copy=False).tobytes())
        arrays.extend(bytes(-len(arrays) % _ALIGNMENT))
        return reference

    text = json.dumps(content, default=as_json, allow_nan=False, separators=(",", ":")).encode()
    text += b" " * (-len(text) % _ALIGNMENT)
    # Thorough compression would be slow on a large page.
    level = 6 if len(arrays) < 4e6 else 1
    return _compressed(struct.pack("<Q", len(text)) + text + arrays, level)


def _compressed(data: bytes, level: int) -> bytes:
    """As `zlib.compress`, on threads. Deflated parts that end on a whole byte can be joined."""

    def deflated(part: slice) -> bytes:
        deflater = zlib.compressobj(level, wbits=-zlib.MAX_WBITS)
        ending = zlib.Z_FINISH if part.stop == len(data) else zlib.Z_SYNC_FLUSH
        return deflater.compress(data[part]) + deflater.flush(ending)

    parts = parallel.over_blocks(deflated, len(data), _BYTES_AT_ONCE)
    return b"".join([_ZLIB_HEADER, *parts, struct.pack(">I", zlib.adler32(data))])


def _import_map() -> str:
    """Give each module a data URL, since a page opened from disk may not import files."""
    imports = {}
    for name, source in _sources(_STATIC, "overstory", ".js"):
        encoded = base64.b64encode(_with_mapped_imports(source, name).encode()).decode()
        imports[name] = f"data:text/javascript;base64,{encoded}"
    return json.dumps({"imports": imports})


def _sources(folder: Traversable, prefix: str, suffix: str) -> Iterator[tuple[str, str]]:
    """Yield the name and text of each file of one kind. A folder's own come before those below."""
    for entry in sorted(folder.iterdir(), key=lambda entry: (entry.is_dir(), entry.name)):
        name = f"{prefix}/{entry.name}"
        if entry.is_dir():
            yield from _sources(entry, name, suffix)
        elif name.endswith(suffix):
            yield name, entry.read_text("utf-8")


def _with_mapped_imports(source: str, module_name: str) -> str:
    """Replace relative imports by names in the import map, as a data URL has no folder."""
    folder = posixpath.dirname(module_name)

    def mapped(match: re.Match[str]) -> str:
        name = posixpath.normpath(posixpath.join(folder, match["path"]))
        return f'from "{name}"'

    return _RELATIVE_IMPORT.sub(mapped, source)


def narrowest(values: np.ndarray) -> np.ndarray:
    """Return the numbers in the smallest of JavaScript's array types that holds them exactly."""
    with np.errstate(invalid="ignore", over="ignore"):
        for dtype in (np.uint8, np.int8, np.uint16, np.int16, np.int32, np.float32):
            # The first few values rule out most types without a pass over the whole array.
            if _fits(values[:100], dtype) and _fits(values, dtype):
                return values.astype(dtype)
    return values.astype(np.float64)


def _fits(values: np.ndarray, dtype: type[np.number]) -> bool:
    return np.array_equal(values.astype(dtype), values, equal_nan=True)
