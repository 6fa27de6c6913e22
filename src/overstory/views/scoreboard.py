"""The scores of several methods, as a table of text and its key."""

import html
import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd

from overstory.reports.map_scores import (
    AUC,
    DISTANCES,
    HELD_OUT,
    NEIGHBORS,
    TRAINING,
    format_figure,
)
from overstory.reports.trust import Trust
from overstory.tables.targets.base import Target

#: The scores, in the order in which they are shown.
_HEADINGS = {
    HELD_OUT: "held out",
    AUC: "AUC",
    TRAINING: "training",
    NEIGHBORS: "neighbours",
    DISTANCES: "distances",
}
_LINE_WIDTH = 100


def scoreboard(
    results: pd.DataFrame, margins: pd.DataFrame, target: Target | None
) -> list[list[str]]:
    """Return a header, and a row of formatted scores for each method."""
    shown = [key for key in _HEADINGS if key in results]
    table = [["method", *(_HEADINGS[key] for key in shown), "seconds"]]
    for method, scores in results.iterrows():
        cells = [_with_margin(key, scores[key], margins[key][method], target) for key in shown]
        table.append([str(method), *cells, f"{scores['seconds']:.1f}"])
    return table


def _with_margin(key: str, value: float, margin: float, target: Target | None) -> str:
    figure = format_figure(key, value, target)
    if np.isnan(value):
        return figure
    return f"{figure} ±{'?' if np.isnan(margin) else format_figure(key, margin, target)}"


def scores_beside_maps(board: list[list[str]]) -> list[list[tuple[str, str]]]:
    """Return, for each method, the headings and figures by which to choose a map."""
    header, *lines = board
    wanted = [heading for key, heading in _HEADINGS.items() if key != TRAINING]
    return [
        [pair for pair in zip(header, line, strict=True) if pair[0] in wanted] for line in lines
    ]


def legend(target: Target | None, n_held: int, chance: float | None) -> list[tuple[str, str]]:
    """Return each heading of the scoreboard with what it means. `chance` is the held-out rows'."""
    lines = [
        ("Neighbours", "the share of a row's nearest on the map that are so in the table too."),
        ("Distances", "how well their order agrees with the table's; 1 is fully."),
        ("Seconds", "the fit and placing, and on first use, compiling."),
        (
            "Margins",
            "± is a 95% margin of error. Maps are compared row by row, so one may lead clearly "
            "though their margins overlap.",
        ),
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


def as_text(
    trust: Trust | None, board: list[list[str]], standings: Sequence[str], notes: Sequence[str]
) -> str:
    """Return the recommendation, the table with each method's standing, and the notes under it."""
    lines = []
    if trust is not None:
        reasons = textwrap.wrap(" ".join(trust.reasons), _LINE_WIDTH, break_on_hyphens=False)
        lines = [trust.headline, *reasons, ""]
    widths = [max(map(len, column)) for column in zip(*board, strict=True)]
    for row, standing in zip(board, ["", *standings], strict=True):
        cells = [row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:]), standing]
        lines.append("  ".join(cells).rstrip())
    return "\n".join([*lines, "", *notes])


def as_html(
    trust: Trust | None, board: list[list[str]], standings: Sequence[str], notes: Sequence[str]
) -> str:
    """As `as_text`, for a notebook."""
    verdict = ""
    if trust is not None:
        headline, reasons = map(html.escape, (trust.headline, " ".join(trust.reasons)))
        verdict = f"<p><strong>{headline}</strong> {reasons}</p>"
    table = pd.DataFrame(board[1:], columns=board[0]).assign(standing=standings)
    small_print = "<br>".join(map(html.escape, notes))
    return f"{verdict}{table.to_html(index=False)}<p><small>{small_print}</small></p>"
