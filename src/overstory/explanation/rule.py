"""A rule: a few terms that all hold."""

from typing import Any, Self

import numpy as np

from overstory.arrays import Array, Table
from overstory.errors import InputError
from overstory.explanation.terms import Term
from overstory.tables.frames import Columns, as_table
from overstory.tables.names import match_names

#: The least F1 at which a rule is worth giving for a group.
_FITS = 0.75


class Rule(str):
    """A short description of some rows, in the table's own columns. It is a string of its text."""

    terms: tuple[Term, ...]
    precision: float
    recall: float

    def __new__(cls, terms: tuple[Term, ...], precision: float, recall: float) -> Self:
        rule = super().__new__(cls, " and ".join(term.text for term in terms))
        rule.terms, rule.precision, rule.recall = terms, precision, recall
        return rule

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.terms, self.precision, self.recall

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
        """Whether it describes the rows well, with an F1 of 0.75 or more."""
        return bool(self.terms) and self.f1 >= _FITS

    def matches(self, table: Table) -> Array:
        """Return a mask of the rows of a table for which the rule holds."""
        rows = as_table(table)
        columns, found = Columns(rows), np.ones(rows.shape[0], bool)
        spelt = match_names([term.column.source for term in self.terms], columns.names)
        for term in self.terms:
            if (source := term.column.source) not in spelt:
                raise InputError(f"The table has no column '{source}', which the rule reads.")
            found &= term.matches(columns[spelt[source] + term.column.name.removeprefix(source)])
        return found
