"""The scores of several methods, as a table of text and its key."""

from collections.abc import Callable

import pandas as pd

from overstory.tables.targets.base import Target


def scoreboard(results: pd.DataFrame, target: Target | None) -> list[list[str]]:
    """Return a header, and a row of formatted scores for each method."""
    score = str if target is None else target.format_score
    formats: dict[str, tuple[str, Callable[[float], str]]] = {
        "held_out_score": ("held out", score),
        "held_out_auc": ("AUC", "{:.2f}".format),
        "training_score": ("training", score),
        "neighbors_kept": ("neighbours", "{:.0%}".format),
        "distance_rank_correlation": ("distances", "{:.2f}".format),
        "seconds": ("seconds", "{:.1f}".format),
    }
    shown = [name for name in formats if name in results]
    headings = [formats[name][0] for name in shown]
    formatters = {name: formats[name][1] for name in shown}
    table = [["method", *headings]]
    for method, scores in results.iterrows():
        table.append([str(method), *(formatters[name](scores[name]) for name in shown)])
    return table


def legend(target: Target | None, n_held: int, chance: float | None) -> list[tuple[str, str]]:
    """Return each heading of the scoreboard with what it means. `chance` is the held-out rows'."""
    lines = [
        ("Neighbours", "the share of a row's nearest on the map that are so in the table too."),
        ("Distances", "how well their order agrees with the table's; 1 is fully."),
        ("Seconds", "the fit and placing, and on first use, compiling."),
    ]
    if target is None or chance is None:
        return lines
    baseline = target.chance_in_words(chance)
    held_out = f"how well neighbours tell '{target.name}' on {n_held:,} unseen rows ({baseline})."
    target_lines = [("Held out", held_out)]
    if target.is_uneven:
        auc = "how well they rank each class against the rest, however rare; chance is 0.5."
        target_lines.append(("AUC", auc))
    target_lines.append(("Training", "the same on rows that were learnt."))
    return target_lines + lines
