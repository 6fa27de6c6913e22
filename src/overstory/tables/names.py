"""Match the names of columns loosely, and make repeated names distinct."""

from collections import defaultdict
from collections.abc import Iterable, Sequence


def bare(name: str) -> str:
    """Return a name without its case, spaces and underscores."""
    return "".join(name.casefold().replace("_", " ").split())


def match_names(wanted: Sequence[str], names: Sequence[str]) -> dict[str, str]:
    """Return the one of `names` that each wanted name means, where that is beyond doubt."""
    exact = set(wanted) & set(names)
    matches = {name: name for name in exact}
    available = _by_bare_name(name for name in names if name not in exact)
    for key, spellings in _by_bare_name(name for name in wanted if name not in exact).items():
        candidates = available.get(key, [])
        if len(spellings) == len(candidates) == 1:
            matches[spellings[0]] = candidates[0]
    return matches


def _by_bare_name(names: Iterable[str]) -> dict[str, list[str]]:
    spellings = defaultdict(list)
    for name in names:
        spellings[bare(name)].append(name)
    return spellings


def distinct_names(names: Iterable[str]) -> list[str]:
    """Return the names, with each repeat numbered so that it collides with nothing."""
    names = list(names)
    taken = set(names)
    seen = set()
    result = []
    for name in names:
        candidate = name
        copy = 1
        while name in seen and candidate in taken:
            copy += 1
            candidate = f"{name} ({copy})"
        seen.add(name)
        taken.add(candidate)
        result.append(candidate)
    return result


def in_prose(names: Sequence[str]) -> str:
    """Return names as in "water, fat and protein"."""
    *earlier, last = names
    return f"{', '.join(earlier)} and {last}" if earlier else last
