"""Read what a page holds, with no browser."""

import base64
import json
import re
import struct
import zlib


def decoded(page):
    """Return the page's data, unpacked: the length of its JSON, the JSON, and its arrays."""
    html = page if isinstance(page, str) else page.html
    return zlib.decompress(base64.b64decode(re.search(r'id="payload"[^>]*>([^<]*)', html)[1]))


def content_of(page):
    """Return the JSON of the page's data, in which each array is only a reference."""
    payload = decoded(page)
    (length,) = struct.unpack("<Q", payload[:8])
    return json.loads(payload[8 : 8 + length])
