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
#: In a frame's `attrs`: the columns that its file stored as an index, and those that must be used.
IN_INDEX, KEPT = "overstory.index", "overstory.kept"


@dataclass(frozen=True, eq=False)
class SettledRoles:
    roles: dict[str, Column | str]

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # pandas copies a frame's `attrs` into everything that it derives from it


def roles_of(table: pd.DataFrame) -> dict[str, Column | str]:
    """Return how to encode each column, or the reason to leave it out."""
    held = table.attrs.get(_KEY)
    settled, roles = held.roles if isinstance(held, SettledRoles) else {}, {}
    in_index, kept = table.attrs.get(IN_INDEX, ()), table.attrs.get(KEPT, ())
    for at, (name, (_, values)) in enumerate(
        zip(names_or_positions(table), table.items(), strict=True)
    ):
        role = settled.get(name) or recognise(name, at, values, name in in_index, name in kept)
        if name in settled and isinstance(role, Column):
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
