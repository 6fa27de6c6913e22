"""Gather the explorer's content for a model that was fitted earlier."""

from collections.abc import Collection
from typing import Any

import numpy as np

from overstory import errors
from overstory.explanation.analysis import Analysis
from overstory.explorer.payload.content import Content
from overstory.explorer.payload.single import content_of
from overstory.support.arrays import Table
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
) -> Content:
    """The arguments are those of `overstory.explore`."""
    shown = [*([] if color is None else [color]), *([show] if isinstance(show, str) else show)]
    with errors.recorded() as said:
        result, novelty = revisit(model, table, target, new, layer, shown), None
        if result.n_new:
            rows = stream.rows_of(result.features, slice(-result.n_new, None))
            if (found := check_novelty(result.model, rows)) is not None:
                novelty = np.append(np.full(len(result.points) - len(found), np.nan), found)
        content = content_of(Analysis(result, hidden_columns(result, leave_out), novelty))
    content.title, content.warnings = title, list(dict.fromkeys([*result.info.warnings, *said]))
    content.shown, content.first_colour = shown, color
    content.private_recipe.append(" ".join(repr(model).split()))
    return content
