"""Old and new rows, read as the same variables."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from overstory.errors import InputError, listing
from overstory.support.arrays import Array, Matrix
from overstory.tables import stream
from overstory.tables.columns.base import Column, OrderedColumn
from overstory.tables.columns.categories import CategoryColumn, levels_of
from overstory.tables.columns.dates import DateColumn
from overstory.tables.columns.numbers import NumberColumn
from overstory.tables.columns.recognising import recognise
from overstory.tables.columns.roles import roles_of
from overstory.tables.columns.text import TextColumn
from overstory.tables.frames import Columns, coded_categories, column_names, names_or_positions
from overstory.tables.groups import read_groups
from overstory.tables.names import match_names
from overstory.tables.sampling import subsample_rows
from overstory.tables.texts.vocabulary import Vocabulary

#: A side is cut to about so many values, but to no fewer and no more rows than these.
_MOST_VALUES = 2_000_000
_FEWEST_ROWS = 500
MOST_ROWS = 100_000
#: A text costs about as much to compare as so many numbers.
_VALUES_A_TEXT = 200
#: Of a matrix with more columns, only so many are tested: those whose means moved most.
MOST_COLUMNS = 1000
_KINDS = {
    "number": "numbers",
    "date": "dates",
    "duration": "durations",
    "category": "categories",
    "text": "free text",
}


class Variable(NamedTuple):
    """The old rows' values and then the new rows': numbers, codes of levels, or whole texts.

    A missing number or code is NaN. A model keeps only a text's topics, which are numbers.
    """

    column: Column
    values: Array

    @property
    def is_topic(self) -> bool:
        return isinstance(self.column, TextColumn) and self.column.element is not None


class KeptText(NamedTuple):
    """A text that a model reads by its words. `old` has the kept rows' topics, if it has any."""

    name: str
    vocabulary: Vocabulary
    old: Array | None
    new: pd.Series


@dataclass(frozen=True)
class Sides:
    """Each variable, `table` and `groups` have `n_old` old rows and then `n_new` new ones."""

    variables: list[Variable]
    table: pd.DataFrame
    n_old: int
    n_new: int
    #: The rows of the whole tables, of which these may be samples.
    totals: tuple[int, int]
    groups: Array | None = None
    #: Whether only the old rows' groups are known, so that the new rows' are taken to be as large.
    lacks_new_groups: bool = False
    #: The columns that were added, lost or changed type, each with what it was and what it is.
    reshaped: dict[str, tuple[str, str]] = field(default_factory=dict)
    #: The columns that are not compared, each with the reason.
    left_out: dict[str, str] = field(default_factory=dict)
    n_hidden: int = 0
    #: The columns of a wide matrix that `widest_moves` passed over.
    n_passed_over: int = 0
    #: Whether the values are those that a pipeline's steps made, and not the table's own.
    is_transformed: bool = False
    #: These are compared by their words, and their topics are only mapped.
    kept_texts: list[KeptText] = field(default_factory=list)

    @property
    def is_new(self) -> Array:
        return np.arange(self.n_old + self.n_new) >= self.n_old


ABSENT = "absent"


def sides_of_tables(
    old: pd.DataFrame | Matrix,
    new: pd.DataFrame | Matrix,
    group: str | None,
    hidden: Collection[str],
    seed: int,
    texts: Collection[str] | None = None,
    totals: tuple[int, int] | None = None,
) -> Sides:
    """Pair two tables' columns by name, or else by position. `texts` names all the free text."""
    totals = totals or (old.shape[0], new.shape[0])
    old_names, new_names = names_or_positions(old), names_or_positions(new)
    if column_names(old) is None or column_names(new) is None:
        if len(old_names) != len(new_names):
            raise InputError(
                f"The old rows have {len(old_names):,} columns and the new rows have "
                f"{len(new_names):,}, and there are no names by which to pair them."
            )
        old_names = new_names = column_names(new) or old_names
    spelling = {theirs: ours for ours, theirs in match_names(old_names, new_names).items()}
    new_names = tuple(spelling.get(name, name) for name in new_names)
    hidden = {spelling.get(name, name) for name in hidden}
    group = None if group is None else spelling.get(group, group)
    in_both = set(spelling.values())
    shared = [name for name in old_names if name in in_both]
    if group is not None and group not in shared:
        raise InputError(f"The groups' column '{group}' must be in both the old and the new rows.")
    aside = {*hidden, group}
    compared = [name for name in shared if name not in aside]
    if not compared:
        raise InputError(
            f"There is no column to compare: the old rows have {listing(old_names)}, and the new "
            f"rows have {listing(new_names)}."
        )
    reshaped = dict.fromkeys(sorted({*old_names} - {*shared} - aside), ("present", ABSENT))
    reshaped |= dict.fromkeys(sorted({*new_names} - {*shared} - aside), (ABSENT, "present"))

    old_roles, new_roles = _roles(old, old_names), _roles(new, new_names)
    width = sum(_cost(old_roles[name]) for name in compared)
    most = int(np.clip(_MOST_VALUES // width, _FEWEST_ROWS, MOST_ROWS))
    before = _sample(old, old_names, most, seed)
    after = _sample(new, new_names, most, seed + 1)
    n_passed_over = 0
    are_numbers = (
        type(old_roles[name]) is type(new_roles[name]) is NumberColumn for name in shared
    )
    if len(compared) > MOST_COLUMNS and width == len(compared) and all(are_numbers):
        kept = widest_moves(*(side[compared].to_numpy(float) for side in (before, after)))
        n_passed_over = len(compared) - len(kept)
        compared = [compared[at] for at in kept]

    variables: list[Variable] = []
    shown = {}
    left_out = {}
    for name in compared:
        was, now = before[name], after[name]
        role = old_roles[name] if was.notna().any() else new_roles[name]
        if texts is not None and name in texts:
            role = TextColumn(name, 0)
        elif texts is not None and isinstance(role, TextColumn):
            role = recognise(name, 0, was, text=False)
        if isinstance(role, str):
            left_out[name] = role
        elif (paired := _paired(role, new_roles[name], was, now)) is None:
            reshaped[name] = (_kind(role), _kind(new_roles[name]))
        else:
            variables += paired
            shown[name] = _shown(paired[0], was, now)
    groups = None
    if group is not None:
        groups = read_groups(_joined(before[group], after[group]), len(before) + len(after))
    return Sides(
        variables,
        pd.DataFrame(shown),
        len(before),
        len(after),
        totals,
        groups,
        reshaped=reshaped,
        left_out=left_out,
        n_hidden=len(hidden),
        n_passed_over=n_passed_over,
    )


def widest_moves(old: Array, new: Array) -> Array:
    """Return, in order, the columns whose means moved most for their spread."""
    old, new = np.nan_to_num(old), np.nan_to_num(new)
    with np.errstate(all="ignore"):
        moves = np.abs(old.mean(axis=0) - new.mean(axis=0)) / np.vstack([old, new]).std(axis=0)
    return np.sort(np.argsort(-np.nan_to_num(moves), kind="stable")[:MOST_COLUMNS])


def category_of(name: str, values: pd.Series) -> Variable:
    """Return both sides' values as codes of all the levels that either has."""
    column = CategoryColumn(name, 0, tuple(levels_of(values)))
    codes = column.encode(values)
    return Variable(column, np.where(codes < 0, np.nan, codes))


def _roles(table: pd.DataFrame | Matrix, names: tuple[str, ...]) -> dict[str, Column | str]:
    if not isinstance(table, pd.DataFrame):
        return {name: NumberColumn(name, at) for at, name in enumerate(names)}
    named = table.set_axis(list(names), axis=1)
    return roles_of(named)


def _cost(role: Column | str) -> int:
    if isinstance(role, TextColumn):
        return _VALUES_A_TEXT
    return 1 if isinstance(role, str) else max(role.width, 1)


def _sample(
    table: pd.DataFrame | Matrix, names: tuple[str, ...], most: int, seed: int
) -> pd.DataFrame:
    if not table.shape[0]:
        raise InputError("There are no rows on one side, so there is nothing to compare.")
    rows = stream.rows_of(table, subsample_rows(table.shape[0], most, seed=seed))
    frame = pd.DataFrame(sparse.csr_array(rows).toarray() if sparse.issparse(rows) else rows)
    frame = frame.set_axis(list(names), axis=1).reset_index(drop=True)
    frame.attrs = {}
    for name in coded_categories(rows):
        frame[name] = Columns(rows)[name]
    return frame


def _joined(was: pd.Series, now: pd.Series) -> pd.Series:
    return pd.concat([was.astype(object), now.astype(object)], ignore_index=True)


def _paired(
    role: Column, new_role: Column | str, was: pd.Series, now: pd.Series
) -> list[Variable] | None:
    """Return a column's variables, or None if the new values are of another type."""
    new_kind = new_role.kind if isinstance(new_role, Column) else None
    if isinstance(role, TextColumn | CategoryColumn):
        are_strings = pd.api.types.infer_dtype(was) == "string"
        is_retyped = are_strings and isinstance(new_role, OrderedColumn) and now.notna().any()
        # A few codes, such as 12 among 12 and 12A, are read as numbers and are still codes.
        if is_retyped and set(levels_of(now)).isdisjoint(levels_of(was)):
            return None
        if isinstance(role, TextColumn):
            return [Variable(role, _joined(was, now).to_numpy())]
        return [category_of(role.name, _joined(was, now))]
    if new_kind not in (role.kind, None) and now.notna().any():
        return None
    reader = new_role if isinstance(new_role, DateColumn) else role
    try:
        if role.width:
            numbers = np.vstack([role.elements(was), role.elements(now)])
            return list(map(Variable, role.variables(), numbers.T))
        return [Variable(role, np.concatenate([role.encode(was), reader.encode(now)]))]
    except InputError:
        return None


def _shown(variable: Variable, was: pd.Series, now: pd.Series) -> pd.Series:
    """Return a column of both sides, as rules and the page read it."""
    # The two sides may write their dates in different ways.
    are_periods = isinstance(was.dtype, pd.PeriodDtype)
    may_differ = isinstance(variable.column, DateColumn) and not are_periods
    if was.dtype == now.dtype and not may_differ:
        return pd.concat([was, now], ignore_index=True)
    if variable.column.width or isinstance(variable.column, TextColumn):
        return _joined(was, now)
    return pd.Series(variable.column.decode(variable.values))


def _kind(role: Column | str) -> str:
    if isinstance(role, str):
        return "text"
    return f"vectors of {role.width}" if role.width else _KINDS[role.kind]
