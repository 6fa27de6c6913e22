"""`overstory.drift`: whether new rows differ from old ones, and how."""

import html
from collections.abc import Collection
from functools import cached_property
from numbers import Integral
from typing import Any

import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from overstory.distributed import lazy
from overstory.errors import InputError, warn
from overstory.explorer.page import Page
from overstory.methods import internals
from overstory.methods.base import MapEstimator
from overstory.methods.pipeline_map import map_in
from overstory.runtime import parallel
from overstory.support.arrays import Matrix, Table
from overstory.tables.frames import Columns, as_table, names_or_positions
from overstory.workflow.drift import wording
from overstory.workflow.drift.changes import Changes, find_changes
from overstory.workflow.drift.kept import sides_of_model
from overstory.workflow.drift.page import content_for, map_of
from overstory.workflow.drift.sides import MOST_ROWS, sides_of_tables
from overstory.workflow.drift.slices import find_slices
from overstory.workflow.fitting import Policy
from overstory.workflow.roles import find_column, find_columns


class Drift:
    """What changed between old rows and new, from `overstory.drift`. It prints as a summary.

    Attributes
    ----------
    p_value : float
        Of "nothing changed". It allows for the number of columns, and for groups, copies and
        rows that follow each other in time.
    drifted : bool
        Whether `p_value` is at most 0.05.
    tiny : bool
        Whether the rows drifted, but by too little to matter.
    conclusive : bool
        False if no change was found, and there were too few rows to find one.
    columns : DataFrame
        Indexed by column, most changed first: `drifted`, `p_value`, `effect` (from 0 to 1),
        `before`, `after`, `tiny`, and the `change` in words.
    slices : DataFrame
        Rules for the rows that became commoner or rarer: `rule`, `query`, the shares of the rows
        `before` and `after`, and `p_value`. They are measured on rows that did not choose them.
    links : DataFrame
        The pairs of columns whose rank correlation changed: `first`, `second`, `before`, `after`
        and `p_value`.
    moved_on : dict
        The dates and counters that only moved on, each with its new and old range in words.
    auc : float or None
        How well a forest tells new rows from old out of bag, where 0.5 is chance.

    See Also
    --------
    overstory.drift
    """

    def __init__(self, changes: Changes, policy: Policy) -> None:
        self._changes = changes
        self._policy = policy
        with parallel.threads(policy.n_jobs):
            slices = find_slices(changes, policy.seed)
        self._lines = wording.summary_lines(changes, slices)
        self.p_value = changes.p_value
        self.drifted = changes.drifted
        self.tiny = changes.is_tiny
        self.conclusive = changes.is_conclusive
        self.columns = wording.column_table(changes)
        self.slices = wording.slice_table(slices)
        self.links = wording.link_table(changes)
        self.moved_on = wording.clock_spans(changes)
        self.auc = changes.auc

    def explore(self) -> Page:
        """Return a page with a sample of the old rows and of the new on one map.

        Returns
        -------
        Page
            One HTML file, which holds the rows and needs no network.

        See Also
        --------
        overstory.drift

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> ov.drift(X[y == 0], X[y == 1]).explore().save("drift.html")
        """
        return self._page

    @cached_property
    def _page(self) -> Page:
        content = content_for(map_of(self._changes, self._policy), self._lines)
        content.title = "What changed"
        return content.page()

    def __repr__(self) -> str:
        return "\n".join(f"{heading:<15}{text}" for heading, text in self._lines)

    def _repr_html_(self) -> str:
        cell = 'style="text-align:left;vertical-align:top"'
        rows = (
            f"<tr><th {cell}>{heading}</th><td {cell}>{html.escape(text)}</td></tr>"
            for heading, text in self._lines
        )
        return f"<table>{''.join(rows)}</table>"


def drift(
    old: Any,
    new: Table,
    *,
    groups: str | None = None,
    leave_out: Collection[str] = (),
    n_jobs: int | None = -1,
    random_state: int = 0,
) -> Drift:
    """Say whether new rows differ from old ones, in which columns, and by how much.

    Parameters
    ----------
    old : table, estimator or Pipeline
        The earlier rows, or a fitted map, whose kept training rows then stand for them.
    new : table
        The later rows. Of a long table, or a Dask one, a random sample is compared.
    groups : str or None, default=None
        The column that names each row's subject, if a subject has several rows.
    leave_out : list of str, default=()
        Columns that are not compared, and are in no summary, rule or page.
    n_jobs : int or None, default=-1
        The number of threads, counted as in scikit-learn.
    random_state : int, default=0
        The seed of the samples and of the forest.

    Returns
    -------
    Drift
        The verdict, the columns that changed, and rules for the rows that became commoner or rarer.

    See Also
    --------
    overstory.Drift

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X = load_wine(as_frame=True).data.sample(frac=1, random_state=0)
    >>> change = ov.drift(X[:90], X[90:].assign(ash=X["ash"] * 1000))
    >>> print(change.drifted, change.columns.index[0])
    True ash
    """
    if groups is not None and not isinstance(groups, str):
        raise InputError("groups must be the name of a column.")
    if not isinstance(random_state, Integral) or random_state < 0:
        raise InputError(f"random_state must be a whole number from 0, and is {random_state!r}.")
    seed = int(random_state)
    typed = [leave_out] if isinstance(leave_out, str) else list(leave_out)
    if isinstance(old, BaseEstimator):
        model = _as_map(old, new)
        rows, n_new = _in_memory(internals.training_layer(model, new), seed + 1)
        names = [*names_or_positions(rows), *model.schema_.names]
        hidden = find_columns(typed, list(dict.fromkeys(names)), "leave_out")
        subjects = None
        if groups is not None:
            subjects = Columns(rows)[find_column(groups, names_or_positions(rows), "groups")]
        sides = sides_of_model(model, rows, subjects, hidden, seed, n_new)
    else:
        old_rows, n_old = _in_memory(old, seed)
        rows, n_new = _in_memory(new, seed + 1)
        names = list(dict.fromkeys([*names_or_positions(old_rows), *names_or_positions(rows)]))
        hidden = find_columns(typed, names, "leave_out")
        group = None if groups is None else find_column(groups, names, "groups")
        sides = sides_of_tables(old_rows, rows, group, hidden, seed, totals=(n_old, n_new))
    with parallel.threads(n_jobs):
        changes = find_changes(sides, seed)
    if not changes.is_conclusive:
        warn(f"Drift: {wording.verdict(changes)}.")
    return Drift(changes, Policy(seed=seed, n_jobs=n_jobs))


def _as_map(model: Any, new: Table) -> MapEstimator:
    fitted = model if isinstance(model, MapEstimator) else map_in(model, new)
    if fitted is None:
        raise InputError(
            f"A {type(model).__name__} keeps no training rows. Pass the old table, or one of "
            "Overstory's maps."
        )
    try:
        internals.fit_info(fitted)
    except NotFittedError:
        raise InputError("The model is not fitted. Fit it first, or pass the old table.") from None
    return fitted


def _in_memory(table: Table, seed: int) -> tuple[pd.DataFrame | Matrix, int]:
    """Return a table, or a sample of a Dask one, and the length of the whole."""
    if lazy.is_lazy(table):
        sample = lazy.draw(table, None, MOST_ROWS, seed)
        return as_table(sample.table), sum(sample.lengths)
    rows = as_table(table)
    return rows, rows.shape[0]
