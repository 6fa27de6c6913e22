"""The scores of several methods, as a table of text and its key."""

from collections.abc import Callable

import pandas as pd

from overstory.tables.targets.base import Target


def scoreboard(results: pd.DataFrame, target: Target | None) -> list[list[str]]:
    score = str if target is None else target.format_score
    forms: dict[str, tuple[str, Callable[[float], str]]] = {
        "held_out_score": ("held out", score),
        "held_out_auc": ("AUC", "{:.2f}".format),
        "training_score": ("training", score),
        "neighbors_kept": ("neighbours", "{:.0%}".format),
        "distance_rank_correlation": ("distances", "{:.2f}".format),
        "seconds": ("seconds", "{:.1f}".format),
    }
    shown = [name for name in forms if name in results]
    return [["method", *(forms[name][0] for name in shown)]] + [
        [str(method), *(forms[name][1](row[name]) for name in shown)]
        for method, row in results.iterrows()
    ]


def legend(target: Target | None, n_held: int) -> list[tuple[str, str]]:
    lines = [
        ("Neighbours", "the share of a row's nearest on the map that are so in the table too."),
        ("Distances", "how well their order agrees with the table's; 1 is fully."),
        ("Seconds", "the fit and placing, and on first use, compiling."),
    ]
    if target is None:
        return lines
    chance = target.chance_in_words()
    held = f"how well neighbours tell '{target.name}' on {n_held:,} unseen rows ({chance})."
    ranks = [
        ("AUC", "how well they rank each class against the rest, however rare; chance is 0.5.")
    ]
    return [
        ("Held out", held),
        *ranks * target.is_uneven,
        ("Training", "the same on rows that were learnt."),
        *lines,
    ]
