"""`overstory.save_report`: a page or two about a fitted map, as a PDF."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

from overstory.errors import InputError
from overstory.support.arrays import Table
from overstory.workflow.exploring import explored
from overstory.workflow.handout import save_handout


def save_report(
    model: Any,
    table: Table,
    path: str | os.PathLike[str],
    *,
    target: Any = None,
    leave_out: Collection[str] = (),
    title: str = "Overstory",
    color: str | None = None,
    layer: str | None = None,
    n_regions: int | None = None,
) -> None:
    """Write a PDF of a page or two, for someone who will not explore the map.

    It has a verdict on how far to trust the map, the map itself, each region with its name, size,
    rule and rate, and the columns that drive the map.

    Parameters
    ----------
    model : estimator, Pipeline or array-like
        Any of Overstory's maps, fitted, or a fitted Pipeline that holds one. It may instead be the
        coordinates of a map from any library, with a row for each of the table's.
    table : table
        The rows on which the model was fitted, in order. A frame may have more columns. If the
        model learnt from a sample of a table, it may be that whole table.
    path : str or path
        The file, whose name must end in .pdf.
    target : str, array-like or None, default=None
        A column's name, or a value for each row, by which to colour and judge the map. A model that
        learnt from a target uses its own.
    leave_out : list of str, default=()
        Columns whose names and values must not be in the report.
    title : str, default="Overstory"
        The report's heading.
    color : str or None, default=None
        The column or gene that colours the second picture. None takes the target, or with no
        target, the column that the map shows best.
    layer : str or None, default=None
        In place of AnnData's X: a layer, "raw", or a key of `obsm` such as "X_pca".
    n_regions : int or None, default=None
        Cut the map into so many regions, from 2 to 500, even if it is one smooth cloud. None finds
        the groups that are confirmed in the table's columns.

    See Also
    --------
    overstory.explore : An interactive page, whose Report button gives the same sections.
    overstory.explain : The same findings, as frames.

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> model = ov.RFPHATE().fit(X, y)
    >>> ov.save_report(model, X, "wine.pdf", title="Three kinds of wine")
    """
    file = Path(path)
    if file.suffix.lower() != ".pdf":
        raise InputError(f"A report is a PDF, so its name must end in .pdf, and {file} does not.")
    if not file.resolve().parent.is_dir():
        raise InputError(f"Cannot write {file}: there is no folder {file.parent}.")
    content = explored(model, table, target, None, leave_out, title, color, (), layer, n_regions)
    save_handout(content, leave_out, file)
