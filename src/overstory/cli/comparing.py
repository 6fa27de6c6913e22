"""`overstory compare`: run the methods on one split, and write their scores and maps."""

from typing import Any

import numpy as np
import pandas as pd

from overstory.cli import outputs
from overstory.cli.request import TABLES, CompareRequest
from overstory.cli.source import opened, policy_of
from overstory.cli.summary import Summary
from overstory.explorer.payload.content import Content
from overstory.files.write import write_table
from overstory.reports.recommendation import Recommendation
from overstory.tables.targets.survival import SurvivalTarget
from overstory.tables.texts.mapped import mapped_texts
from overstory.workflow.comparing import MOST_ROWS, Comparison, compare_methods
from overstory.workflow.dataset import announce


def run_compare(request: CompareRequest, warned: list[str]) -> Summary:
    with opened(request, request.sample or MOST_ROWS) as source:
        data = source.data
    comparison, content, recommendation = compare_methods(
        data, policy_of(request), request.method or None, request.scale
    )
    announce(data, content.schema, request.task)
    table = _with_margins(comparison, recommendation)
    for path in request.ending_in(TABLES):
        write_table(table.reset_index(), path)
    outputs.write_pictures(request, lambda: _draw(request.name, content, data.hidden))
    outputs.write_pages(request, data, lambda: content, warned, comparison.rows)

    summary = Summary()
    summary.add_table("Compared on", request.file, data, content.schema, len(comparison.rows))
    summary.lines += [(None, line) for line in ["", *repr(comparison).splitlines(), ""]]
    summary.fields |= {
        "held_out_rows": int(comparison.held_out.sum()),
        "chance_score": comparison.chance_score,
        "methods": table.to_dict("index"),
        "winner": recommendation.winner,
        "tied": recommendation.tied,
        "suggested": recommendation.suggested,
        "decided_by": recommendation.score,
        "recommendation": " ".join([recommendation.trust.headline, *recommendation.trust.reasons]),
        "notes": comparison.notes,
    }
    summary.add_written(request.out)
    return summary


def _with_margins(comparison: Comparison, recommendation: Recommendation) -> pd.DataFrame:
    """Return the table of scores, then each one's margin, and each method's standing."""
    assert comparison.margins is not None
    table = comparison.table.join(comparison.margins.add_suffix("_margin"))
    return table.assign(standing=table.index.map(recommendation.standing))


def _draw(name: str, content: Content, hidden: list[str]) -> Any:
    from overstory.views.maps.compared import draw_compared
    from overstory.views.maps.panel import Panel

    assert content.trust is not None
    trust = content.trust.with_warnings(content.warnings)
    values, is_categorical = _colours(content, hidden)
    caption = [
        *trust.reasons,
        f"From {name}: {content.subtitle}, coloured by {values.name}.",
        "Each score has its 95% margin of error.",
        *content.notes,
    ]
    if any(entry["note"] for entry in content.maps):
        caption.append("A map that uses labels may look cleaner than its held-out score.")
    colours = Panel(values, categorical=is_categorical)
    return draw_compared(content.maps, colours, trust.headline, " ".join(caption))


def _colours(content: Content, hidden: list[str]) -> tuple[pd.Series, bool | None]:
    """Return the target, or else the column that shows best, and whether it holds classes."""
    target = content.target
    if target is not None and not set(target.all_columns) & set(hidden):
        if not isinstance(target, SurvivalTarget):
            return target.as_column(), target.is_categorical
        outcomes = pd.Series("no label", range(len(target.labelled)), name="outcome")
        outcomes[target.labelled] = np.where(target.events, target.names.event_in_words, "censored")
        return outcomes, True
    skipped = {*hidden, *mapped_texts(content.schema, content.table)}
    for column in content.ranking:
        if column in content.table.names and column not in skipped:
            return content.table[column], None
    return pd.Series(np.where(content.held_out, "held out", "training"), name="role"), True
