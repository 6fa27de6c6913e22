"""Old and new rows on one map, which is drawn by a forest that learns "old or new?"."""

from dataclasses import replace

import numpy as np
import pandas as pd

from overstory.errors import InputError, silenced
from overstory.explanation.analysis import Analysis
from overstory.explorer.payload.content import Content
from overstory.explorer.payload.single import content_of
from overstory.tables.columns.roles import KEPT
from overstory.tables.frames import Columns
from overstory.tables.names import distinct_names
from overstory.tables.texts.choice import TextChoice
from overstory.workflow.dataset import Dataset
from overstory.workflow.drift.changes import Changes, sample_of_sides
from overstory.workflow.drift.wording import Lines, with_headings
from overstory.workflow.fitting import Policy, fit_map, make_model

_MOST_ROWS = 2500


def map_of(changes: Changes, policy: Policy) -> Analysis:
    """Map a sample of each side. Dates and counters are shown, and take no part in the map."""
    sides = changes.sides
    rows = sample_of_sides(changes.design, _MOST_ROWS, policy.seed)
    table = sides.table.iloc[rows].reset_index(drop=True).replace([np.inf, -np.inf], np.nan)
    features = table.drop(columns=[clock.column.name for clock in changes.clocks])
    if not features.shape[1]:
        raise InputError("The old and the new rows share no column by which to map them.")
    features.attrs = {KEPT: list(features)}
    name = distinct_names([*table, "old or new"])[-1]
    codes = sides.is_new[rows].astype(int)
    labels = pd.Series(pd.Categorical.from_codes(codes, ["old", "new"]), name=name)
    texts = [column.name for column, values in sides.variables if values.dtype == object]
    # A fit's warnings are of leaks and of chance, which here are the findings themselves.
    with silenced():
        data = Dataset.of(features, labels, changes.design.units[rows], "classification")
        data = replace(data, columns=Columns(table), text=TextChoice(tuple(texts)))
        return Analysis(fit_map(make_model("rf-phate", data, policy), data))


def content_for(analysis: Analysis, lines: Lines) -> Content:
    """Return the map's content, with the summary's lines for its verdicts."""
    with silenced():
        content = content_of(analysis)
    n_new = int(analysis.result.target.values.sum()) if analysis.result.target else 0
    n_old = len(analysis.result.points) - n_new
    content.subtitle = f"{n_old:,} old and {n_new:,} new rows, mapped by what tells them apart"
    content.verdicts = with_headings(lines[1:])
    content.trust = replace(analysis.trust, headline=f"Drift: {lines[0][1]}.", level="unknown")
    # A new row that looks old has no wrong label.
    content.findings.doubts = None
    return content
