"""Put the explorer's content, style and modules into one file."""

import base64
import html
import json
import os
import re
import struct
import zlib
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from overstory.files.write import replacing

_STATIC = files("overstory.explorer") / "static"
_ALIGNMENT = 8


class Page:
    """The explorer, from `overstory.explore`. It shows itself in a notebook."""

    def __init__(self, content: dict[str, Any]) -> None:
        #: The whole page. It holds the rows' values.
        self.html = Template((_STATIC / "page.html").read_text("utf-8")).substitute(
            title=html.escape(content["title"]),
            style=(_STATIC / "page.css").read_text("utf-8"),
            modules=_import_map(),
            payload=base64.b64encode(pack(content)).decode(),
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
        return (
            '<iframe title="Overstory" sandbox="allow-scripts allow-downloads" '
            f'style="width:100%;height:760px;border:0" srcdoc="{html.escape(self.html)}"></iframe>'
        )

    def __repr__(self) -> str:
        return f"<Page of {len(self.html) / 1e6:.1f} MB>"


def pack(content: dict[str, Any]) -> bytes:
    """Return, deflated: the length of some JSON, the JSON, and the arrays to which it points.

    In that form, no text of the user's can be taken for markup.
    """
    arrays = bytearray()

    def refer(value: Any) -> Any:
        if not isinstance(value, np.ndarray):
            return value.item()
        reference = {"$array": value.dtype.name, "at": len(arrays), "length": value.size}
        arrays.extend(value.astype(value.dtype.newbyteorder("<"), copy=False).tobytes())
        arrays.extend(bytes(-len(arrays) % _ALIGNMENT))
        return reference

    text = json.dumps(content, default=refer, allow_nan=False, separators=(",", ":")).encode()
    text += b" " * (-len(text) % _ALIGNMENT)
    level = 6 if len(arrays) < 4e6 else 1
    return zlib.compress(struct.pack("<Q", len(text)) + text + arrays, level)


def _import_map() -> str:
    """Give each module a data URL, since a page opened from disk may not import files."""
    imports = {}
    for file in sorted(_STATIC.iterdir(), key=lambda file: file.name):
        if file.name.endswith(".js"):
            source = re.sub(r'from "\./', 'from "overstory/', file.read_text("utf-8"))
            encoded = base64.b64encode(source.encode()).decode()
            imports[f"overstory/{file.name}"] = f"data:text/javascript;base64,{encoded}"
    return json.dumps({"imports": imports})


def narrowest(values: np.ndarray) -> np.ndarray:
    """Return the numbers in the smallest of JavaScript's array types that holds them exactly."""
    with np.errstate(invalid="ignore", over="ignore"):
        for kind in (np.uint8, np.int8, np.uint16, np.int16, np.int32, np.float32):
            if all(
                np.array_equal(some.astype(kind), some, equal_nan=True)
                for some in (values[:100], values)
            ):
                return values.astype(kind)
    return values.astype(np.float64)
