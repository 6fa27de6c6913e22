"""`overstory.widget`: the explorer in a notebook, with a selection that Python shares."""

from collections.abc import Collection
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from overstory.arrays import Table
from overstory.docstrings import documented
from overstory.errors import missing_extra
from overstory.methods.base import MapEstimator
from overstory.workflow.exploring import explored

if TYPE_CHECKING:
    from overstory.views.explorer.widget import Widget


@documented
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
    """Return the explorer as a notebook widget, whose selection Python can read and set.

    It needs `overstory[notebook]`.

    Parameters
    ----------
    height : int
        In pixels.

    Returns
    -------
    Widget
        Its `selection` is a list of row positions. It can be observed, and set to positions or a
        mask.

    See Also
    --------
    overstory.explore : The page alone, which can be saved.

    Examples
    --------
    >>> widget = ov.widget(model, X)
    >>> widget.selection = X["alcohol"] > 14.5
    >>> widget.selection
    [8, 13]
    """
    if find_spec("anywidget") is None:
        raise missing_extra("ov.widget", "the anywidget package", "notebook")
    from overstory.views.explorer.widget import Widget

    content = explored(model, table, target, new, leave_out, title, color, show, layer)
    content.framed = True
    return Widget(content.page(leave_out), len(content.held_out), height)
