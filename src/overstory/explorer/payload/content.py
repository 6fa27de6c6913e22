"""Gather what a page shows: rows, maps, a forest, and what is said of them."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from overstory.errors import InputError, listing
from overstory.explorer.page import Page, narrowest
from overstory.explorer.payload import columns as held_columns
from overstory.explorer.payload.findings import Findings
from overstory.explorer.payload.privacy import public_warnings, secret_features
from overstory.explorer.payload.tree_tops import FlowView, describe_forest
from overstory.forests.ensemble import Ensemble
from overstory.runtime import progress
from overstory.support.arrays import Array, Matrix
from overstory.tables.frames import Columns
from overstory.tables.names import distinct_names
from overstory.tables.sampling import subsample_rows
from overstory.tables.schema import Schema
from overstory.tables.targets.base import Target
from overstory.views.palette import CLASS_COLOURS

MOST_ROWS = 400_000
_MOST_RANKED = 300
_MOST_BEHIND = 100_000


@dataclass
class Content:
    """`derived` are columns that the model made, and `row_numbers` are positions in the input."""

    subtitle: str
    table: Columns
    schema: Schema
    target: Target | None
    held_out: Array
    title: str = "Overstory"
    colour_by: str | None = None
    #: Each has `name` and `points`, and may have a `note` and a `backdrop` of more points.
    maps: list[dict[str, Any]] = field(default_factory=list)
    forest: tuple[Ensemble, pd.DataFrame | Matrix] | None = None
    flows: FlowView = field(default_factory=FlowView)
    derived: dict[str, pd.Series] = field(default_factory=dict)
    ranking: dict[str, float] = field(default_factory=dict)
    ranking_unit: str = ""
    linked: dict[str, list[str]] = field(default_factory=dict)
    verdicts: list[tuple[str, str]] = field(default_factory=list)
    scoreboard: list[list[str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    recipe: list[str] = field(default_factory=list)
    #: More of it, which may quote values, as a model's parameters can.
    private_recipe: list[str] = field(default_factory=list)
    row_numbers: Array | None = None
    findings: Findings = field(default_factory=Findings)
    #: Columns that the page must hold, and the one by which it is coloured at first.
    shown: list[str] = field(default_factory=list)
    first_colour: str | None = None
    #: Whether a notebook's widget listens to the page.
    framed: bool = False

    def page(self, leave_out: Collection[str] = ()) -> Page:
        hidden = {leave_out} if isinstance(leave_out, str) else set(leave_out)
        known = {*self.table.names, *([self.target.name] if self.target else [])}
        if unknown := hidden - known:
            raise InputError(f"There is no column {listing(sorted(unknown))} to leave out.")
        if lacking := [name for name in self.shown if name not in known - hidden]:
            raise InputError(f"There is no column {listing(lacking)} to show, or it is left out.")
        with progress.bar("Writing the page", 1):
            return Page(self._gathered(hidden))

    def _gathered(self, hidden: set[str]) -> dict[str, Any]:
        n_rows, target = len(self.held_out), self.target
        rows = subsample_rows(n_rows, MOST_ROWS, target)
        columns, cuts = self._columns(rows, hidden)
        positions = {column["name"]: at for at, column in enumerate(columns)}
        roles = np.where(self.held_out, 1, 0)
        if target is not None:
            roles[~target.labelled] = 2
        hide_target = (target.name if target else self.colour_by) in hidden
        derived = ({} if hide_target else self.derived) | self.findings.columns()
        if roles.any():
            names = ["training", "held out", "no label"]
            derived["Role in the fit"] = pd.Series(pd.Categorical.from_codes(roles, names))
        n_own, titles = len(columns), distinct_names([*positions, *derived])
        for title, (name, values) in zip(titles[n_own:], derived.items(), strict=True):
            columns.append(
                held_columns.describe(title, values.iloc[rows], name == "Region")
                | {"derived": name}
            )
        regions = n_own + list(derived).index("Region") if "Region" in derived else -1
        target_at = positions.get(target.name if target else self.colour_by or "", -1)

        forest, aliases = None, {}
        if self.forest is not None:
            secret = secret_features(*self.forest, hidden) if hidden else {}
            aliases = {self.forest[0].names[at]: alias for at, alias in secret.items()}
            forest = describe_forest(*self.forest, rows, positions, secret, hide_target, self.flows)
            if len(forest["routed"]) < len(rows):
                cuts.append(f"The forest's paths follow a random {len(forest['routed']):,} rows.")
        if len(rows) < n_rows:
            cuts.insert(0, f"The page holds a random {len(rows):,} of the {n_rows:,} rows.")
        numbers = (rows if self.row_numbers is None else self.row_numbers[rows]) + 1
        ranked = [
            (aliases.get(name, name), self.ranking[name])
            for name in list(self.ranking)[:_MOST_RANKED]
        ]
        return {
            "title": self.title,
            "subtitle": self.subtitle,
            "size": len(rows),
            "rowNumbers": narrowest(numbers),
            "roles": roles[rows].astype(np.uint8),
            "columns": columns,
            "target": target_at,
            "colour": positions.get(
                self.first_colour or "", regions if target_at < 0 else target_at
            ),
            "palette": CLASS_COLOURS,
            "regionColumn": regions,
            **self.findings.described(rows, hide_target),
            "framed": self.framed,
            "maps": [_describe_map(one, rows, len(self.maps)) for one in self.maps],
            "header": self._header(list(positions)) + titles[n_own:],
            "forest": forest,
            "ranking": [[name, score, positions.get(name, -1)] for name, score in ranked],
            "linked": [
                [aliases.get(one, one) for one in self.linked.get(name, [])]
                for name in list(self.ranking)[:_MOST_RANKED]
            ],
            "rankingUnit": self.ranking_unit,
            "verdicts": self.verdicts,
            "scoreboard": self.scoreboard,
            "warnings": public_warnings(self.warnings, hidden),
            "cuts": cuts,
            "notes": [*self._left_out(hidden), *self.notes],
            "recipe": self.recipe + ([] if hidden else self.private_recipe),
        }

    def _columns(self, rows: Array, hidden: set[str]) -> tuple[list[dict[str, Any]], list[str]]:
        """Return the columns that fit, in the table's order, and a word on those that do not."""
        table, target, classes = self.table, self.target, None
        if target is not None and target.name not in table.names:
            table = Columns(target.as_column().to_frame(), *table.tables)
        if target is not None and target.is_categorical:
            classes = target.name
        names = [name for name in table.names if name not in hidden]
        wide = {column.source for column in self.schema.columns if column.width}
        names = [name for name in names if name not in wide]
        used, offered = {column.name for column in self.schema.columns}, set(names)
        # Columns that the model did not read are those by which people know their rows.
        unread = [name for name in names if name not in used and not self._never_varies(name)]
        ranked = [name for one in self.ranking for name in (one, *self.linked.get(one, ()))]
        wanted = [*([target.name] if target else []), *self.shown, *ranked[:10], *unread[:30]]
        wanted = [name for name in dict.fromkeys([*wanted, *ranked, *names]) if name in offered]
        held = held_columns.within_budget(table, wanted, rows, classes, offered & {*self.shown})
        for name, column in held.items():
            column["used"] = name in used and not (target and name == target.name)
        cut = f"The page holds the {len(held):,} of {len(names):,} columns that rank highest."
        cut += " To add others: --show, or show= in Python."
        return [held[name] for name in names if name in held], [cut] * (len(held) < len(names))

    def _never_varies(self, name: str) -> bool:
        return self.schema.left_out.get(name) in ("constant", "empty")

    def _header(self, names: list[str]) -> list[str]:
        """Return the header of an exported table: the row's number, columns and coordinates."""
        axes = [
            f"{one['name'] if len(self.maps) > 1 else 'map'}_{axis + 1}"
            for one in self.maps
            for axis in range(min(one["points"].shape[1], 3))
        ]
        distinct = distinct_names([*axes, *names, "row"])
        return [distinct[-1], *distinct[len(axes) : -1], *distinct[: len(axes)]]

    def _left_out(self, hidden: set[str]) -> list[str]:
        by_reason: dict[str, list[str]] = {}
        for name, reason in self.schema.left_out.items():
            by_reason.setdefault(reason, []).append(name)
        notes = [f"Not in the fit ({why}): {listing(names)}." for why, names in by_reason.items()]
        notes += [f"Not in this page: {listing(sorted(hidden))}."] * bool(hidden)
        return notes + self.schema.notices


def _describe_map(described: dict[str, Any], rows: Array, n_maps: int) -> dict[str, Any]:
    points = described["points"]
    extra = {1: "One axis; height is random"}.get(points.shape[1], "")
    if points.shape[1] > 3:
        extra = f"The first 3 of {points.shape[1]} axes"
    return {
        "name": described["name"] if n_maps > 1 else "",
        "note": ". ".join(filter(None, [described.get("note"), extra])),
        "axes": [_compact(axis) for axis in points[rows, :3].T],
        "backdrop": [
            _compact(axis) for axis in behind[subsample_rows(len(behind), _MOST_BEHIND), :3].T
        ]
        if (behind := described.get("backdrop")) is not None
        else None,
    }


def _compact(axis: Array) -> Array:
    """Single precision is ample for a picture, unless the coordinates are huge or tiny."""
    return axis.astype(np.float32 if 1e-30 < np.abs(axis).max() < 1e30 else np.float64)
