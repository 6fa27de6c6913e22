"""What every kind of column must be able to do."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import pandas as pd

from overstory.errors import InputError
from overstory.support.arrays import Array
from overstory.tables.columns import vectors


@dataclass(frozen=True)
class Column(ABC):
    """How one variable of a table becomes one column of numbers, and how to speak of those."""

    #: The kind's name, as the forest's features and the page know it.
    kind: ClassVar[str]
    #: Whether its numbers are codes for levels, so that their order and distances mean nothing.
    is_categorical: ClassVar[bool] = False
    #: The words for a small and a large value.
    extremes: ClassVar[tuple[str, str]] = ("low", "high")

    name: str
    position: int
    #: In a column of vectors or of text, how many numbers it has, and which this variable is.
    width: int = field(default=0, kw_only=True)
    element: int | None = field(default=None, kw_only=True)

    @property
    def source(self) -> str:
        """The name of the table's column."""
        return self.name if self.element is None else self.name.rpartition("[")[0]

    @property
    def variable_name(self) -> str:
        """The name under which it is reported. All the numbers of a text have the text's."""
        return self.name

    @property
    def notice(self) -> str | None:
        """What the user should be told of how such columns are read, if anything."""
        return None

    def variables(self) -> list[Self]:
        """Return the column itself or, if it has several numbers, one for each."""
        if not self.width:
            return [self]
        return [
            replace(self, name=vectors.element_name(self.name, element), element=element)
            for element in range(self.width)
        ]

    def elements(self, values: pd.Series) -> Array:
        """Return rows x `width`: all the numbers of a column that has several."""
        return vectors.stacked(values, self.width)

    def for_rows(self, values: pd.Series) -> Self:
        """Return the column as a fit on only these of the table's values would know it."""
        return self

    @abstractmethod
    def encode(self, values: pd.Series) -> Array:
        """Return the values as float64."""

    @abstractmethod
    def decode(self, numbers: Array) -> Any:
        """Undo `encode`, as far as can be."""

    def _require_parsed(self, values: pd.Series, parsed: pd.Series, what: str) -> None:
        unread = values[parsed.isna().to_numpy() & values.notna().to_numpy()]
        if len(unread):
            raise InputError(
                f"Column '{self.name}' held {what} in training, and now holds '{unread.iloc[0]}'."
            )


class OrderedColumn(Column):
    """A column whose values have an order, so that a rule can put a bound on them."""

    @abstractmethod
    def bound_text(self, bound: float) -> str:
        """Return an encoded value as the page's search box reads it."""

    def bound_query(self, bound: float) -> str:
        """Return an encoded value as `pandas.DataFrame.query` reads it."""
        return self.bound_text(bound)

    @abstractmethod
    def round_values(self, low: float, high: float, near: float) -> Iterator[float]:
        """Yield encoded values around `near`, from the roundest on, to part `low` from `high`."""
