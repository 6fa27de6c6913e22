"""Settle what each column is on a whole table, so that any sample or split of it is read alike.

In a sample, a row number no longer counts up, and a code that repeats may seem not to.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd

from overstory.support.arrays import Matrix
from overstory.tables.columns.base import Column
from overstory.tables.columns.recognising import recognise
from overstory.tables.frames import names_or_positions

_KEY = "overstory.roles"
#: The key, in a frame's `attrs`, of the columns that its file stored as an index.
IN_INDEX = "overstory.index"
#: The key of the columns that must be used, whatever they look like.
KEPT = "overstory.kept"


@dataclass(frozen=True, eq=False)
class SettledRoles:
    """The roles that a whole table's columns were given. It travels in a frame's `attrs`."""

    roles: dict[str, Column | str]

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # pandas copies a frame's `attrs` into everything that it derives from it


def roles_of(table: pd.DataFrame) -> dict[str, Column | str]:
    """Return how to encode each column, or the reason to leave it out."""
    mark = table.attrs.get(_KEY)
    known = mark.roles if isinstance(mark, SettledRoles) else {}
    in_index = table.attrs.get(IN_INDEX, ())
    kept = table.attrs.get(KEPT, ())
    names = names_or_positions(table)
    roles = {}
    for at, (_, values) in enumerate(table.items()):
        name = names[at]
        # A column that has been made categorical since, as batches are, has no other role.
        is_settled = name in known and not isinstance(values.dtype, pd.CategoricalDtype)
        role = (
            known[name]
            if is_settled
            else recognise(name, at, values, name in in_index, name in kept)
        )
        if is_settled and isinstance(role, Column):
            role = replace(role, position=at).for_rows(values)
        roles[name] = role
    return roles


def settled(
    table: pd.DataFrame | Matrix, roles: dict[str, Column | str] | None = None
) -> pd.DataFrame | Matrix:
    """Return the table, marked so that rows taken from it keep these roles, or else its own."""
    if not isinstance(table, pd.DataFrame) or _KEY in table.attrs:
        return table
    marked = table.copy(deep=False)
    marked.attrs = {_KEY: SettledRoles(roles or roles_of(table))}
    return marked
