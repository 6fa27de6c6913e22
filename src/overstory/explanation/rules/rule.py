"""A rule: a few terms that all hold."""

from typing import Any, Self

import numpy as np

from overstory.errors import InputError
from overstory.explanation.rules.terms import Term
from overstory.support.arrays import Array, Table
from overstory.tables.frames import Columns, as_table
from overstory.tables.names import match_names

#: The least F1 at which a rule is worth giving for a group.
_LEAST_F1 = 0.75


class Rule(str):
    """A short description of some rows, in the table's own columns. It is a string of its text.

    Attributes
    ----------
    text : str
        As the explorer's search box reads it.
    query : str
        As `pandas.DataFrame.query` reads it.
    precision : float
        The share of the rows that it matches that were selected.
    recall : float
        The share of the selected rows that it matches.
    baseline : float
        The share of all rows that were selected, which is the precision of matching every row.
    f1 : float
        The harmonic mean of precision and recall.
    fits : bool
        Whether the F1 is 0.75 or more, and the precision at least halfway from the baseline to 1.

    See Also
    --------
    overstory.explain
    """

    terms: tuple[Term, ...]
    precision: float
    recall: float
    baseline: float

    def __new__(
        cls, terms: tuple[Term, ...], precision: float, recall: float, baseline: float = 0.0
    ) -> Self:
        rule = super().__new__(cls, " and ".join(term.text for term in terms))
        rule.terms = terms
        rule.precision = precision
        rule.recall = recall
        rule.baseline = baseline
        return rule

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.terms, self.precision, self.recall, self.baseline

    @property
    def text(self) -> str:
        """The rule as the explorer's search box reads it."""
        return str(self)

    @property
    def query(self) -> str:
        """The rule as `pandas.DataFrame.query` reads it."""
        return " and ".join(term.query for term in self.terms)

    @property
    def f1(self) -> float:
        """The harmonic mean of `precision` and `recall`."""
        return 2 * self.precision * self.recall / (self.precision + self.recall or 1)

    @property
    def fits(self) -> bool:
        """Whether it describes the rows well, and clearly better than matching every row."""
        beats_baseline = self.precision >= (1 + self.baseline) / 2
        return bool(self.terms) and self.f1 >= _LEAST_F1 and beats_baseline

    def matches(self, table: Table) -> Array:
        """Return a mask of the rows of a table for which the rule holds.

        Parameters
        ----------
        table : table
            Any rows that have the rule's columns.

        Returns
        -------
        array of bool
            One for each row.

        See Also
        --------
        overstory.explain

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> model = ov.RFPHATE().fit(X, y)
        >>> explanation = ov.explain(model, X)
        >>> print(explanation.rule(X["proline"] > 1000).matches(X).sum())
        43
        """
        rows = as_table(table)
        columns = Columns(rows)
        matched = np.ones(rows.shape[0], bool)
        spelling = match_names([term.column.source for term in self.terms], columns.names)
        for term in self.terms:
            if (source := term.column.source) not in spelling:
                raise InputError(f"The table has no column '{source}', which the rule reads.")
            name = spelling[source] + term.column.name.removeprefix(source)
            matched &= term.matches(columns[name])
        return matched
