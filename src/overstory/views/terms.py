"""Lay out a region's name, which may be broken or cut short only between its terms."""

import re
from collections import Counter
from collections.abc import Sequence

from overstory.views.figures import shorten

_MORE = "…"
#: A term of more letters than this is wider than a panel, even in small type.
_LONGEST_TERM = 80
_TOKEN = re.compile(r'"(?:\\.|[^"\\])*"|, |.', re.S)


def terms_of(name: str) -> list[str]:
    """Split a name at its commas, except those in brackets or quotes, as in "plan in (a, b)"."""
    terms = [""]
    depth = 0
    for token in _TOKEN.findall(name):
        if token == ", " and depth == 0:
            terms.append("")
            continue
        terms[-1] += token
        depth = max(depth + (token in ("(", "[")) - (token in (")", "]")), 0)
    return terms


def lines_of(name: str, letters: int) -> list[str]:
    """Return lines of up to so many letters. A longer term has a line to itself."""
    lines: list[str] = []
    for term in _drawable_terms(name):
        if lines and (len(lines[-1]) + len(term) + 2 <= letters or term == _MORE):
            lines[-1] += f", {term}"
        else:
            lines.append(term or " ")
    return lines


def abridged(names: Sequence[str], letters: int) -> list[str]:
    """Return each name's first line, or all its terms if another name would then read the same."""
    wrapped = [lines_of(name, letters) for name in names]
    starts = Counter(lines[0] for lines in wrapped)
    return [
        f"{lines[0]}, {_MORE}" if len(lines) > 1 and starts[lines[0]] == 1 else ", ".join(lines)
        for lines in wrapped
    ]


def _drawable_terms(name: str) -> list[str]:
    """Leave out a term that no panel could hold. It is cut only if the name has no other."""
    terms = [term for term in terms_of(name) if term != _MORE] or [name]
    kept = [term for term in terms if len(term) <= _LONGEST_TERM] or terms[:1]
    is_whole = len(kept) == len(terms_of(name))
    return [shorten(term, _LONGEST_TERM) for term in kept] + ([] if is_whole else [_MORE])
