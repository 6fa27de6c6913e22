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
#: Any format that is not text has some of these bytes.
_CONTROLS = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_NOT_TEXT = "it is not text, or any other kind of table that we know. Save it as CSV or Parquet."


def as_utf8(content: bytes, encoding: str | None) -> bytes:
    """Return the text with no byte-order mark. Plain ASCII is not copied."""
    declared = encoding or _marked_encoding(content)
    if declared is None:
        content = _without_nuls(content)
    if declared is not None or not content.isascii():
        content = _without_nuls(
            _decode(content, declared).lstrip("\ufeff").encode(errors="replace")
        )
    if fenced := re.fullmatch(rb"(?s)```\w*\s(.*?)```\s*", content):
        return fenced[1]  # a code block that was copied from Markdown
    return content.rstrip(b"\x1a")  # the end-of-file mark of DOS


def _without_nuls(content: bytes) -> bytes:
    """Drop the NUL bytes with which some programs end or pad fields, unless this is no text."""
    first = content.find(b"\0")
    if first < 0:
        return content
    text = content.replace(b"\0", b"")
    if _CONTROLS.search(text) or not re.search(rb"[\r\n]", text):
        raise InputError(_NOT_TEXT)
    line = 1 + max(content.count(newline, 0, first) for newline in (b"\n", b"\r"))
    warn(
        f"NUL bytes, which were left out: {len(content) - len(text):,}, the first being on line "
        f"{line:,}. Check that line, since they can be a sign of damage."
    )
    return text


def _marked_encoding(content: bytes) -> str | None:
    """Return the encoding that a byte-order mark shows, or that zeros show to be UTF-16."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    head = content[:200]
    # In UTF-16 with no mark, ASCII letters show as a zero in every second byte.
    n_even, n_odd = head[::2].count(0), head[1::2].count(0)
    if marked is None and abs(n_odd - n_even) > len(head) / 4:
        return "utf-16-le" if n_odd > n_even else "utf-16-be"
    return marked


def _decode(content: bytes, declared: str | None) -> str:
    try:
        return content.decode(declared or "utf-8")
    except LookupError:
        raise InputError(f"there is no encoding called '{declared}'.") from None
    except UnicodeError:
        if declared:
            raise InputError(f"it is not {declared} text. Set --encoding.") from None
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
