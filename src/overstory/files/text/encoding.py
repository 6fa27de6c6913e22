"""Find the encoding of a text file, and turn it into UTF-8."""

import codecs
import re

from overstory.errors import InputError, warn

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = "it is not text, or any other kind of table that we know. Save it as CSV or Parquet."


def as_utf8(content: bytes, encoding: str | None) -> bytes:
    """Return the text with no byte-order mark. Plain ASCII is not copied."""
    if encoding is not None or not content.isascii() or b"\0" in content[:200]:
        content = _decode(content, encoding).lstrip("\ufeff").encode(errors="replace")
    if b"\0" in content:
        raise InputError(_NOT_TEXT)
    if fenced := re.fullmatch(rb"(?s)```\w*\s(.*?)```\s*", content):
        return fenced[1]  # a code block that was copied from Markdown
    return content.rstrip(b"\x1a")  # the end-of-file mark of DOS


def _decode(content: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    head = content[:200]
    # In UTF-16 with no mark, ASCII letters show as a zero in every second byte.
    if marked is None and head.count(0) > len(head) / 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    declared = encoding or marked
    try:
        return content.decode(declared or "utf-8")
    except LookupError:
        raise InputError(f"there is no encoding called '{encoding}'.") from None
    except UnicodeError:
        if declared:
            raise InputError(f"it is not {declared} text. Set --encoding.") from None
    if b"\0" in content:
        raise InputError(_NOT_TEXT)
    guess = _guess_encoding(content)
    warn(f"The file is not valid UTF-8. It was read as {guess}; if that is wrong, set --encoding.")
    return content.decode(guess, errors="replace")


def _guess_encoding(content: bytes) -> str:
    from charset_normalizer import from_bytes

    as_unicode = content.decode(errors="replace")
    if 2 * as_unicode.count("\ufffd") < len(re.findall(r"[^\0-\x7f]", as_unicode)):
        return "utf-8"  # with a few stray bytes
    # Accents that stand alone among ASCII letters mark Western European text, which is both the
    # commonest legacy form and the one that statistics on a few words get wrong.
    runs = re.findall(rb"[\x80-\xff]+", content)
    if sum(map(len, runs)) < 1.5 * len(runs) and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", content):
        return "cp1252"
    best = from_bytes(content).best()
    if best is None:
        raise InputError("its text encoding is not clear. Set --encoding, or save it as UTF-8.")
    return best.encoding
