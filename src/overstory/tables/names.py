"""Names for columns."""

from collections.abc import Iterable


def distinct_names(names: Iterable[str]) -> list[str]:
    """Return the names, with each repeat numbered so that it collides with nothing."""
    names = list(names)
    taken, seen, result = set(names), set(), []
    for name in names:
        candidate, copy = name, 1
        while name in seen and candidate in taken:
            copy += 1
            candidate = f"{name} ({copy})"
        seen.add(name)
        taken.add(candidate)
        result.append(candidate)
    return result
