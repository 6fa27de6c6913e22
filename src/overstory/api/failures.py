"""`overstory.failures`: the kinds of row on which a model goes wrong."""

import html
from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from overstory.errors import InputError, recorded
from overstory.explorer.page import Page
from overstory.support.arrays import Table
from overstory.tables.targets.base import Task
from overstory.workflow.failures.arguments import read_arguments
from overstory.workflow.failures.mapping import FailureMap
from overstory.workflow.failures.slices import Slicing, find_slices
from overstory.workflow.failures.wording import summary_lines
from overstory.workflow.fitting import Policy


class Failures:
    """Where a model fails, from `overstory.failures`. It prints a summary, and shows in a notebook.

    Attributes
    ----------
    slices : DataFrame
        Worst first, and empty if none is real. `rule` is a `Rule`, `query` is the same for pandas,
        and `size` counts the scored rows that match. `error` is the slice's share of wrong classes
        or its mean absolute error, `low` and `high` are its 95% interval, and `others` is the error
        of all other rows. Those four come from rows that did not choose the slice, as does
        `p_value`, which allows for the number of slices tried.
    task : {"classification", "regression"}
        How the target was read.
    score : float
        The model's accuracy, or its R².
    baseline : float
        The score of always predicting the commonest class, or the mean.
    error : float
        The model's share of wrong classes, or its mean absolute error.
    n_rows : int
        How many rows were scored: those with both a true value and a prediction.

    See Also
    --------
    overstory.failures
    """

    def __init__(self, slicing: Slicing, warnings: list[str]) -> None:
        self._slicing = slicing
        self._warnings = warnings
        self.slices = slicing.as_frame()
        self.task = slicing.errors.target.task
        self.score = slicing.errors.score
        self.baseline = slicing.errors.baseline
        self.error = slicing.errors.error
        self.n_rows = len(slicing.errors.rows)

    @cached_property
    def _map(self) -> FailureMap:
        return FailureMap(self._slicing)

    def explore(self, *, title: str = "Where the model fails") -> Page:
        """Return a page whose map gathers the failures. The first call makes the map.

        Parameters
        ----------
        title : str, default="Where the model fails"
            The page's heading.

        Returns
        -------
        Page
            One HTML file, which holds the rows and needs no network.

        See Also
        --------
        overstory.failures

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> predictions = y.where(X["proline"] < 900, 1)
        >>> ov.failures(predictions, X, y).explore().save("failures.html")
        """
        data = self._slicing.data
        content = self._map.content()
        content.title = title
        content.warnings = self._warnings
        content.shown = data.shown
        return content.page(data.hidden)

    def __repr__(self) -> str:
        return "\n".join(f"{heading:<9}{text}" for heading, text in summary_lines(self._slicing))

    def _repr_html_(self) -> str:
        cell = '<{0} style="text-align:left">{1}</{0}>'.format
        rows = [
            f"<tr>{cell('th', heading)}{cell('td', html.escape(text))}</tr>"
            for heading, text in summary_lines(self._slicing)
        ]
        return f"<table>{''.join(rows)}</table>"


def failures(
    model: Any,
    X: Table,
    y: Any,
    *,
    groups: Any = None,
    leave_out: Collection[str] = (),
    task: Task = "auto",
    n_jobs: int | None = -1,
    random_state: int | np.random.RandomState | None = 0,
) -> Failures:
    """Find the kinds of row on which a model goes wrong, as a few short rules.

    Three fifths of the rows choose the slices, and the others test and measure them.

    Parameters
    ----------
    model : estimator, array-like or str
        Any fitted model with `predict`, its predictions for the rows, or the name of the column
        that holds them. Probabilities are read as the likeliest class, with a warning.
    X : table
        Rows from which the model did not learn. A frame may have columns that a scikit-learn model
        does not read, and a rule may name those too.
    y : array-like or str
        The true classes or numbers, or the name of their column. Rows with none are left out.
    groups : array-like, str or None, default=None
        Each row's subject, or the name of that column. A group's rows all choose or all measure, as
        do exact copies, and the test allows for their failing together.
    leave_out : list of str, default=()
        Columns whose values must be in no rule or page. The model still reads them.
    task : {"auto", "classification", "regression"}, default="auto"
        "auto" asks a scikit-learn model, or else goes by the true and predicted values.
    n_jobs : int or None, default=-1
        How many threads to use. -1 means every core.
    random_state : int, RandomState or None, default=0
        The seed of the split between choosing and measuring, and of the map.

    Returns
    -------
    Failures
        The model's score and its `slices`. `explore` gives their page.

    See Also
    --------
    overstory.drift : What changed between two tables.
    overstory.explain : The regions of a map, and what is known of each row.

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> predictions = y.where(X["proline"] < 900, 1)
    >>> report = ov.failures(predictions, X, y)
    >>> print(report.slices["rule"][0])
    proline > 900
    """
    seed = random_state
    if not isinstance(seed, int | np.integer):
        seed = check_random_state(random_state).randint(2**31)
    if seed < 0:
        raise InputError(f"random_state must be 0 or more, and is {seed}.")
    with recorded() as warnings:
        data, errors = read_arguments(model, X, y, groups, leave_out, task)
        slicing = find_slices(data, errors, Policy(seed=int(seed), n_jobs=n_jobs))
    return Failures(slicing, warnings)
