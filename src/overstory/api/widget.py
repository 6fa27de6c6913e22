"""`overstory.widget`: the explorer in a notebook, with a selection that Python shares."""

from collections.abc import Collection
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from overstory.errors import missing_extra
from overstory.support.arrays import Table
from overstory.tables.selection import as_mask, row_labels
from overstory.workflow.exploring import explored

if TYPE_CHECKING:
    from overstory.explorer.widget import Widget


def widget(
    model: Any,
    table: Table,
    *,
    target: Any = None,
    new: Table | tuple[Table, Any] | None = None,
    leave_out: Collection[str] = (),
    title: str = "Overstory",
    color: str | None = None,
    show: Collection[str] = (),
    layer: str | None = None,
    n_regions: int | None = None,
    height: int = 680,
) -> "Widget":
    """Return the explorer as a notebook widget, whose selection Python can read and set.

    It needs `overstory[notebook]`.

    Parameters
    ----------
    model : estimator, Pipeline or array-like
        Any of Overstory's maps, fitted, or a fitted Pipeline that holds one. It may instead be the
        coordinates of a map from any library, with a row for each of the table's.
    table : table
        The rows on which the model was fitted, in order. A frame may have more columns. If the
        model learnt from a sample of a table, it may be that whole table.
    target : str, array-like or None, default=None
        A column's name, or a value for each row, by which to colour and judge the map. A model that
        learnt from a target uses its own.
    new : table, (table, array-like) or None, default=None
        More rows to place on the map, with their target if it is known. Coordinates take none.
    leave_out : list of str, default=()
        Columns whose values must be in no page, rule or name.
    title : str, default="Overstory"
        The page's heading.
    color : str or None, default=None
        The column or gene that colours the map at first.
    show : list of str, default=()
        Columns or genes that the page must hold, however wide the table is.
    layer : str or None, default=None
        In place of AnnData's X: a layer, "raw", or a key of `obsm` such as "X_pca".
    n_regions : int or None, default=None
        Cut the map into so many regions, from 2 to 500, even if it is one smooth cloud. None finds
        the groups that are confirmed in the table's columns.
    height : int, default=680
        In pixels. The widget's `height` can be set while it is shown.

    Returns
    -------
    Widget
        Its `selection` is a list of row positions. It can be observed, and set to positions or a
        mask. A pandas Index or a Series of booleans is matched by label with the table's index.
        Its `annotations` is a frame with that index, which can be observed too. It has a column for
        each selection that was named in the page, the regions' names if any was changed, and the
        doubtful labels that were accepted or corrected.

    See Also
    --------
    overstory.explore : The page alone, which can be saved.

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> model = ov.RFPHATE().fit(X, y)
    >>> widget = ov.widget(model, X)
    >>> widget.selection = X["alcohol"] > 14.5
    >>> widget.selection
    [8, 13]
    """
    if find_spec("anywidget") is None:
        raise missing_extra("ov.widget", "the anywidget package", "notebook")
    from overstory.explorer.widget import Widget

    content = explored(model, table, target, new, leave_out, title, color, show, layer, n_regions)
    content.framed = True
    n_rows = len(content.held_out)
    in_page = as_mask(content.page_rows(), n_rows)
    labels = row_labels(table, new[0] if isinstance(new, tuple) else new, n_rows)
    return Widget(content.page(leave_out), in_page, labels, content.findings, height)
