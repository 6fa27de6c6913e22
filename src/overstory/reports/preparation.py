"""Say how a table was prepared for distances: its scale, its batches and its columns' weights."""

from collections.abc import Sequence

import pandas as pd

from overstory.tables.preprocessing.preprocessor import Preprocessor
from overstory.tables.preprocessing.weights import SET_ASIDE

_NAMED = 6


def preparation_in_words(
    space: Preprocessor, weights: pd.Series, is_given: bool = False
) -> list[tuple[str, str]]:
    """Return the summary's lines. There are none for what the user chose, or what did not apply.

    If the map `is_given`, the distances only judge it, and did not make it.
    """
    heading = "Judged by" if is_given else "Made the map"
    lines = []
    if space.counts is not None:
        lines.append(("Scaling", f"taken as {space.counts.in_words()}"))
    elif space.recognised is not None:
        lines.append(
            (
                "Scaling",
                f"the numbers keep their proportions, since they look like {space.recognised}",
            )
        )
    elif space.scale == "robust" and len(space.numeric):
        lines.append(("Scaling", "each number by its own spread, with long tails drawn in"))
    if space.batch is not None:
        where = " from the distances, and not from the map" if is_given else ""
        lines.append(("Batches", f"the shift of each '{space.batch.name}' was removed{where}"))
    if space.weights is None:
        if space.counts is None and len(weights) > 1 and lines:
            lines.append((heading, f"all {len(weights):,} columns, with equal weights"))
        return lines
    aside = set_aside(weights)
    used = weights.drop(aside).sort_values(ascending=False, kind="stable").index
    lines.append((heading, f"{_named(used)} (to weigh all columns alike: --equal-weights)"))
    if aside:
        lines.append(("Set aside", f"{_named(aside)} (they hardly count in the distances)"))
    return lines


def set_aside(weights: pd.Series) -> list[str]:
    """Return the columns that hardly count, in the table's order."""
    return weights.index[weights < SET_ASIDE * weights.max()].tolist()


def _named(names: Sequence[str]) -> str:
    if len(names) <= _NAMED + 1:
        return ", ".join(names)
    return f"{', '.join(names[:_NAMED])} and {len(names) - _NAMED:,} more"
