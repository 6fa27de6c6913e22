"""The scores of several methods, as a table of text and its key."""

import pandas as pd

from overstory.tables.targets.base import Target


def scoreboard(results: pd.DataFrame, target: Target | None) -> list[list[str]]:
    score = "{:.3f}" if target is None or target.classes is None else "{:.1%}"
    forms = {
        "held_out_score": ("held out", score),
        "held_out_auc": ("AUC", "{:.2f}"),
        "training_score": ("training", score),
        "neighbors_kept": ("neighbours", "{:.0%}"),
        "distance_rank_correlation": ("distances", "{:.2f}"),
        "seconds": ("seconds", "{:.1f}"),
    }
    shown = [name for name in forms if name in results]
    return [["method", *(forms[name][0] for name in shown)]] + [
        [str(method), *(forms[name][1].format(row[name]) for name in shown)]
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
    chance = "R²; chance is 0" if target.classes is None else f"chance is {target.chance:.1%}"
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
