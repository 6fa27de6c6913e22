"""`overstory.widget`: the explorer in a notebook, with a selection that Python shares."""

from collections.abc import Collection
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from overstory.arrays import Table
from overstory.errors import missing_extra
from overstory.methods.base import MapEstimator
from overstory.workflow.exploring import explored

if TYPE_CHECKING:
    from overstory.views.explorer.widget import Widget


def widget(
    model: MapEstimator,
    table: Table,
    *,
    target: Any = None,
    new: Table | tuple[Table, Any] | None = None,
    leave_out: Collection[str] = (),
    title: str = "Overstory",
    color: str | None = None,
    show: Collection[str] = (),
    layer: str | None = None,
    height: int = 680,
) -> "Widget":
    """Return the explorer as a notebook widget, whose selection Python can read and set."""
    if find_spec("anywidget") is None:
        raise missing_extra("ov.widget", "the anywidget package", "notebook")
    from overstory.views.explorer.widget import Widget

    content = explored(model, table, target, new, leave_out, title, color, show, layer)
    content.framed = True
    return Widget(content.page(leave_out), len(content.held_out), height)
