"""Gather the explorer's content for a model that was fitted earlier."""

from collections.abc import Collection
from typing import Any

import numpy as np

from overstory import errors
from overstory.explanation.analysis import Analysis
from overstory.explorer.payload.content import Content
from overstory.explorer.payload.single import content_of
from overstory.reports.map_result import MapResult
from overstory.support.arrays import Array, Table
from overstory.tables import stream
from overstory.workflow.applying import check_novelty
from overstory.workflow.revisiting import hidden_columns, revisit


def explored(
    model: Any,
    table: Table,
    target: Any,
    new: Table | tuple[Table, Any] | None,
    leave_out: Collection[str],
    title: str,
    color: str | None,
    show: Collection[str],
    layer: str | None,
    n_regions: int | None,
) -> Content:
    """The arguments are those of `overstory.explore`."""
    shown = [show] if isinstance(show, str) else list(show)
    if color is not None:
        shown.insert(0, color)
    with errors.recorded() as warnings:
        result = revisit(model, table, target, new, layer, shown)
        hidden = hidden_columns(result, leave_out)
        novelty = _novelty_of_new_rows(result, hidden)
        content = content_of(Analysis(result, hidden, novelty, n_regions))
    content.title = title
    content.warnings = list(dict.fromkeys([*result.info.warnings, *warnings]))
    content.shown = shown
    content.first_colour = color
    content.private_recipe.append(" ".join(repr(model).split()))
    return content


def _novelty_of_new_rows(result: MapResult, hidden: Collection[str]) -> Array | None:
    """Return a p-value for each new row and NaN for the others, if there are any to give."""
    if not result.n_new:
        return None
    new_rows = stream.rows_of(result.features, slice(-result.n_new, None))
    p_values = check_novelty(result.model, new_rows, hidden)
    if p_values is None:
        return None
    return np.append(np.full(len(result.points) - len(p_values), np.nan), p_values)
