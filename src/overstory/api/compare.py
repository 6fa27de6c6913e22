"""`overstory.compare`: several methods on one table and one split."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from overstory.errors import InputError, listing
from overstory.runtime import progress
from overstory.support.arrays import Table
from overstory.tables.preprocessing.scaling import Scale
from overstory.tables.targets.base import Task
from overstory.workflow.comparing import MOST_ROWS, Comparison, as_names, compare_methods
from overstory.workflow.dataset import Dataset
from overstory.workflow.fitting import Policy


def compare(
    X: Table,
    y: Any = None,
    *,
    groups: Any = None,
    methods: Sequence[str] | None = None,
    reducers: Mapping[str, Any] | None = None,
    supervised: Collection[str] = (),
    task: Task = "auto",
    scale: Scale | None = None,
    max_rows: int = MOST_ROWS,
    show: Collection[str] = (),
    n_jobs: int | None = -1,
    random_state: int = 0,
    verbose: bool = False,
) -> Comparison:
    """Fit each method on four fifths of the rows, score the maps alike, and recommend one.

    Parameters
    ----------
    X : table
        A pandas or Polars frame, an array, a sparse matrix or AnnData. A frame may hold categories,
        dates and missing values.
    y : array-like or None, default=None
        Each row's class or number, with a missing value where there is no label.
    groups : array-like, str or None, default=None
        Each row's subject. A subject's rows, and exact copies, are held out together. For rows in
        time order, "blocks:10" makes ten groups of consecutive rows.
    methods : list of str or None, default=None
        Names that `overstory map --method` takes. None is all that apply, but for heat-geodesic and
        condensation. PCA is always there, as a baseline.
    reducers : dict or None, default=None
        More estimators, by name, such as `{"UMAP": umap.UMAP()}`. Those of other libraries get the
        rows as numbers, scaled as ours are.
    supervised : list of str, default=()
        The names of those reducers that are to be given `y`.
    task : {"auto", "classification", "regression"}, default="auto"
        Whether the target holds classes or numbers.
    scale : str or None, default=None
        How to scale the columns, as for `overstory.IsolationTSNE`. None is each method's default.
    max_rows : int, default=20000
        A longer table is sampled.
    show : list of str, default=()
        Columns that the page must hold, if it has no room for all of a wide table.
    n_jobs : int or None, default=-1
        Threads; -1 is all. The result does not depend on it.
    random_state : int, default=0
        The seed of the split and of every method.
    verbose : bool, default=False
        Show progress.

    Returns
    -------
    Comparison
        Its `table` has the scores, its `winner` is the map that is clearly best, if any is, and
        `explore` gives a page of the maps.

    See Also
    --------
    overstory.quality.neighbor_vote_error : Score one map on held-out rows.

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> ov.compare(X, y, methods=["rf-phate"]).table.index.tolist()
    ['rf-phate', 'pca']
    """
    data = replace(Dataset.of(X, y, groups, task), shown=as_names(show))
    known = {*data.columns.names, *([] if data.target is None else data.target.all_columns)}
    if lacking := [name for name in data.shown if name not in known]:
        raise InputError(f"There is no column {listing(lacking)} to show.")
    policy = Policy(sample=max_rows, seed=random_state, n_jobs=n_jobs)
    with progress.shown(verbose):
        comparison, _, _ = compare_methods(data, policy, methods, scale, reducers, supervised)
    return comparison
