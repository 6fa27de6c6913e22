"""`overstory.explain`: what a fitted map can say of its rows."""

from collections.abc import Collection
from typing import Any

from overstory.explanation.analysis import Analysis
from overstory.explanation.explanation import Explanation
from overstory.support.arrays import Table
from overstory.workflow.revisiting import hidden_columns, revisit


def explain(
    model: Any,
    table: Table,
    *,
    target: Any = None,
    leave_out: Collection[str] = (),
    layer: str | None = None,
    n_regions: int | None = None,
) -> Explanation:
    """Find a map's regions and their rules, the doubtful labels, and the rows that are alike.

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
    leave_out : list of str, default=()
        Columns whose values must be in no page, rule or name.
    layer : str or None, default=None
        In place of AnnData's X: a layer, "raw", or a key of `obsm` such as "X_pca".
    n_regions : int or None, default=None
        Cut the map into so many regions, from 2 to 500, even if it is one smooth cloud. None finds
        the groups that are confirmed in the table's columns.

    Returns
    -------
    Explanation
        With `regions`, `rows`, `importance`, `contributions`, `why`, `rule` and `similar`. Each is
        worked out when it is first asked for.

    See Also
    --------
    overstory.explore : The same findings, in an interactive page.

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> model = ov.RFPHATE().fit(X, y)
    >>> len(ov.explain(model, X).regions)
    3
    """
    result = revisit(model, table, target, new=None, layer=layer)
    return Explanation(Analysis(result, hidden_columns(result, leave_out), n_regions=n_regions))
