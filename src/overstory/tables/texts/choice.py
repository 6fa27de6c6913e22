"""Which columns are read as free text, and how."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike, fspath
from typing import Any, TypeAlias

import pandas as pd

from overstory.errors import InputError, listing, warn
from overstory.support.sklearn_internals import StrOptions
from overstory.tables.columns.base import Column
from overstory.tables.columns.identifiers import FREE_TEXT
from overstory.tables.columns.recognising import recognise
from overstory.tables.columns.roles import KEPT
from overstory.tables.columns.text import TextColumn
from overstory.tables.columns.vectors import FEWEST_ELEMENTS
from overstory.tables.names import match_names

Text: TypeAlias = str | Sequence[str] | None
TextModel: TypeAlias = str | PathLike[str] | None
TEXT_CONSTRAINTS: dict[str, list[Any]] = {
    "text": [StrOptions({"auto"}), "array-like", None],
    "text_model": [str, PathLike, None],
}
#: The reasons for which a column of text is left out.
BESIDE_EMBEDDING = "free text beside an embedding"
NO_WORD_RECURS = "free text in which no word recurs"
REASONS_FOR_TEXT = (FREE_TEXT, BESIDE_EMBEDDING, NO_WORD_RECURS)


@dataclass(frozen=True)
class TextChoice:
    """`columns` names all that are free text, or is None for those that look like it."""

    columns: tuple[str, ...] | None = None
    model_name: str | None = None

    @classmethod
    def of(cls, text: Text, text_model: TextModel) -> "TextChoice":
        """Read an estimator's parameters."""
        model_name = None if text_model is None else fspath(text_model)
        if isinstance(text, str):
            return cls(None, model_name)
        return cls(() if text is None else tuple(map(str, text)), model_name)

    @property
    def parameters(self) -> dict[str, Any]:
        """The estimators' parameters that make this choice."""
        text = "auto" if self.columns is None else list(self.columns)
        return {"text": text, "text_model": self.model_name}

    def applied(self, roles: dict[str, Column | str], table: pd.DataFrame) -> list[Column | str]:
        """Return the roles of a frame's columns, with those of text chosen and fitted."""
        chosen = self._chosen(roles, table)
        applied = []
        for position, (name, role) in enumerate(roles.items()):
            if name in chosen:
                column = TextColumn(name, position).fitted(table.iloc[:, position], self.model_name)
                role = column if column.width else NO_WORD_RECURS
            elif isinstance(role, TextColumn) and self.columns is None:
                role = BESIDE_EMBEDDING
            elif isinstance(role, TextColumn):
                is_kept = name in table.attrs.get(KEPT, ())
                role = recognise(name, position, table.iloc[:, position], keep=is_kept, text=False)
            applied.append(role)
        if not chosen:
            self.require_no_text()
        return applied

    def require_no_text(self) -> None:
        """Check the choice against a table that has no text."""
        if self.columns:
            raise InputError(f"text names {listing(self.columns)}, but the table is all numbers.")
        if self.model_name is not None:
            warn(
                f"The text model '{self.model_name}' had no effect, since no column was taken for "
                "free text. Name one with --text; in Python, with text=[...]."
            )

    def _chosen(self, roles: dict[str, Column | str], table: pd.DataFrame) -> set[str]:
        if self.columns is not None:
            spelling = match_names(self.columns, tuple(roles))
            if lacking := [name for name in self.columns if name not in spelling]:
                raise InputError(
                    f"text names {listing(lacking)}, but the columns are {listing(roles, 12)}."
                )
            return set(spelling.values())
        texts = {name for name, role in roles.items() if isinstance(role, TextColumn)}
        others = [
            role for name, role in roles.items() if isinstance(role, Column) and name not in texts
        ]
        # An embedding beside a text was most likely made from it, and says the same better.
        if others and all(column.width >= FEWEST_ELEMENTS for column in others):
            return texts if self.model_name else texts & set(table.attrs.get(KEPT, ()))
        return texts
