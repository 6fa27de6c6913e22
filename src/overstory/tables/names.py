"""Names for columns."""

from collections import defaultdict
from collections.abc import Iterable, Sequence


def bare(name: str) -> str:
    """Return a name without its case, spaces and underscores."""
    return "".join(name.casefold().replace("_", " ").split())


def match_names(wanted: Sequence[str], names: Sequence[str]) -> dict[str, str]:
    """Return the one of `names` that each wanted name means, where that is beyond doubt."""
    exact = set(wanted) & set(names)
    alike: dict[str, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    for side, own in enumerate((wanted, names)):
        for name in own:
            if name not in exact:
                alike[bare(name)][side].append(name)
    loose = {asked[0]: met[0] for asked, met in alike.values() if len(asked) == len(met) == 1}
    return {name: name for name in exact} | loose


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
