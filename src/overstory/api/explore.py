"""`overstory.explore`: the explorer's page for a fitted model."""

from collections.abc import Collection
from typing import Any

from overstory.explorer.page import Page
from overstory.support.arrays import Table
from overstory.workflow.exploring import explored


def explore(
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
) -> Page:
    """Return an interactive page for a fitted map. `save` writes it, and a notebook shows it.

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

    Returns
    -------
    Page
        One HTML file, which holds the rows and needs no network.

    See Also
    --------
    overstory.widget : The same page, sharing its selection with Python.
    overstory.plots.scatter : A still picture.

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> model = ov.RFPHATE().fit(X, y)
    >>> ov.explore(model, X).save("wine.html")
    """
    content = explored(model, table, target, new, leave_out, title, color, show, layer, n_regions)
    return content.page(leave_out)
