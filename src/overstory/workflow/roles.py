"""What the user says of a table's columns, and which columns those are."""

import difflib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from overstory.errors import InputError, listing
from overstory.tables.blocks import asks_for_blocks
from overstory.tables.frames import Columns
from overstory.tables.names import bare
from overstory.tables.targets.base import Target, Task
from overstory.tables.targets.outcomes import OutcomeColumns
from overstory.tables.texts.choice import TextChoice


@dataclass(frozen=True)
class Roles:
    """What the user says of the columns, with their names as typed."""

    target: str | None = None
    #: Any targets after the first.
    other_targets: Sequence[str] = ()
    #: The columns of a time to an event. The second may be COL=VALUE.
    time: str | None = None
    event: str | None = None
    weight: str | None = None
    #: A column, or "blocks:N".
    group: str | None = None
    batch: str | None = None
    drop: Sequence[str] = ()
    keep: Sequence[str] = ()
    hide: Sequence[str] = ()
    #: The columns that a saved model knows, which may be hidden even if the table lacks them.
    known: Sequence[str] = ()
    task: Task = "auto"
    day_first: bool | None = None
    #: The order of the dates that a model learnt from, for dates that fit both.
    usual_day_first: bool | None = None
    #: The columns that a model took for categories, whatever they look like.
    categories: Sequence[str] = ()
    color: Sequence[str] = ()
    show: Sequence[str] = ()
    #: The columns that hold a map which was made elsewhere.
    points: Sequence[str] = ()
    text: TextChoice = field(default_factory=TextChoice)


class SetAside(NamedTuple):
    """The columns that the user has said are not features, as the table spells them."""

    outcome: OutcomeColumns | None
    targets: list[str]
    weight: str | None
    group: str | None
    dropped: list[str]
    axes: list[str]

    @property
    def target_columns(self) -> list[str]:
        outcome = [] if self.outcome is None else [self.outcome.time, self.outcome.event]
        return [*outcome, *self.targets]

    @property
    def names(self) -> list[str]:
        names = [*self.dropped, *self.target_columns, self.weight, self.group, *self.axes]
        return [name for name in dict.fromkeys(names) if name is not None]

    def labels_in(self, columns: Columns) -> pd.Series | pd.DataFrame | None:
        """Return the targets' labels. A time to an event comes first."""
        labels = [] if self.outcome is None else [self.outcome.read(columns)]
        labels += [columns[name] for name in self.targets]
        if len(labels) > 1:
            return pd.concat(labels, axis=1)
        return labels[0] if labels else None


def set_aside(roles: Roles, names: Sequence[str], axis_names: Sequence[str]) -> SetAside:
    """Find the columns that have roles, and refuse two roles that one column cannot have."""
    typed_targets = [] if roles.target is None else [roles.target, *roles.other_targets]
    group = None if asks_for_blocks(roles.group) and roles.group not in names else roles.group
    aside = SetAside(
        outcome=_find_outcome(roles, names),
        targets=find_columns(typed_targets, names, "--target"),
        weight=None if roles.weight is None else find_column(roles.weight, names, "--weight"),
        group=None if group is None else find_column(group, names, "--group"),
        dropped=find_columns(roles.drop, names, "--drop"),
        axes=find_columns(roles.points, axis_names, "--points"),
    )
    for target in aside.target_columns:
        if aside.target_columns.count(target) > 1:
            raise InputError(f"'{target}' is named twice among --target, --time and --event.")
        if target in aside.dropped:
            raise InputError(f"'{target}' is the target, so it cannot be dropped.")
        if target in (aside.group, aside.weight):
            what = "name the groups" if target == aside.group else "weigh the rows"
            raise InputError(f"'{target}' is the target, so it cannot also {what}.")
    axes = aside.axes
    if len(set(axes)) < len(axes):
        raise InputError(f"--points names '{axes[0]}' twice. Give two different columns.")
    other_roles: dict[str, Sequence[str | None]] = {
        "--target": aside.target_columns,
        "--group": [aside.group],
        "--weight": [aside.weight],
        "--batch": [roles.batch],
        "--keep": roles.keep,
        "--hide": roles.hide,
    }
    for flag, typed_names in other_roles.items():
        for typed in filter(None, typed_names if axes else ()):
            if (name := find_column(typed, axis_names, flag)) in axes:
                raise InputError(f"'{name}' holds the map's coordinates, so {flag} cannot name it.")
    return aside


def _find_outcome(roles: Roles, names: Sequence[str]) -> OutcomeColumns | None:
    if roles.time is None or roles.event is None:
        return None
    event, value = roles.event, None
    if event not in names and "=" in event:
        event, value = (part.strip() for part in event.rsplit("=", 1))
    time = find_column(roles.time, names, "--time")
    return OutcomeColumns(time, find_column(event, names, "--event"), value)


def with_hidden_targets(hidden: Collection[str], target: Target | None) -> list[str]:
    """Return the hidden columns, and any target that is made from one of them."""
    targets = [] if target is None else target.all
    made_from_them = [each.name for each in targets if set(each.columns) & set(hidden)]
    return list(dict.fromkeys([*hidden, *made_from_them]))


def find_columns(typed_names: Sequence[str], names: Sequence[str], option: str) -> list[str]:
    return [find_column(typed, names, option) for typed in typed_names]


def find_column(typed: str, names: Sequence[str], option: str) -> str:
    """Return the column meant, forgiving case and spaces when only one fits."""
    if typed in names:
        return typed
    matches = [name for name in names if bare(name) == bare(typed)]
    if len(matches) == 1:
        return matches[0]
    by_bare = {bare(name): name for name in names}
    near = matches or [by_bare[name] for name in difflib.get_close_matches(bare(typed), by_bare)]
    hint = f"Did you mean {listing(near)}?" if near else f"The columns are {listing(names, 12)}."
    raise InputError(f"{option}: there is no column '{typed}'. {hint}")
