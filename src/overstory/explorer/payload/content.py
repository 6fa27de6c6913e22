"""Gather what a page shows: rows, maps, a forest, and the verdicts on them."""

from collections.abc import Collection
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from overstory.errors import InputError, listing
from overstory.explanation.regions.keyword_terms import stop_words
from overstory.explorer.page import Page, narrowest
from overstory.explorer.payload import columns as page_columns
from overstory.explorer.payload.findings import REGION, SUBREGION, Findings
from overstory.explorer.payload.handout import handout_of
from overstory.explorer.payload.privacy import public_warnings, secret_features
from overstory.explorer.payload.reasons import PageReasons
from overstory.explorer.payload.targets import PageTargets, prediction_title
from overstory.explorer.payload.texts import cut_in_words, unmapped_texts
from overstory.explorer.payload.tree_tops import FlowView, describe_forest
from overstory.forests.ensemble import Ensemble
from overstory.reports.trust import Trust
from overstory.runtime import progress
from overstory.support.arrays import Array, Matrix
from overstory.tables.columns.recognising import is_unreadable
from overstory.tables.frames import Columns
from overstory.tables.names import bare, distinct_names
from overstory.tables.sampling import subsample_rows
from overstory.tables.schema import Schema
from overstory.tables.targets.base import Target
from overstory.tables.texts.mapped import mapped_texts
from overstory.views.framing import far_rows_in_words, frame_of
from overstory.views.palette import CLASS_COLOURS

MOST_ROWS = 400_000
_MOST_RANKED = 300
_MOST_BACKDROP_POINTS = 100_000
#: A row's role in the fit, by its code.
_ROLES = ["training", "held out", "no label"]


@dataclass
class Content:
    """All that a page can show, before it is cut to size and hidden columns are removed.

    `derived` are columns that the model made, and `row_numbers` are positions in the input.
    """

    subtitle: str
    table: Columns
    schema: Schema
    target: Target | None
    held_out: Array
    title: str = "Overstory"
    #: For new rows, which have no `target`, that of the model which placed them.
    saved_target: Target | None = None
    #: Each has `name` and `points`, and may have a `note` and a `backdrop` of more points.
    #: Maps that are compared have their `scores` and `standing` too.
    maps: list[dict[str, Any]] = field(default_factory=list)
    forest: tuple[Ensemble, pd.DataFrame | Matrix] | None = None
    flows: FlowView = field(default_factory=FlowView)
    derived: dict[str, pd.Series] = field(default_factory=dict)
    #: The prediction of each target after the first, by its name.
    other_predictions: dict[str, pd.Series] | None = None
    ranking: dict[str, float] = field(default_factory=dict)
    ranking_unit: str = ""
    linked: dict[str, list[str]] = field(default_factory=dict)
    trust: Trust | None = None
    verdicts: list[tuple[str, str]] = field(default_factory=list)
    scoreboard: list[list[str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    recipe: list[str] = field(default_factory=list)
    #: Lines of the recipe that may quote values, and so are left out if any column is hidden.
    private_recipe: list[str] = field(default_factory=list)
    row_numbers: Array | None = None
    #: The rows of the whole table, if the content may hold only some of them.
    n_total: int = 0
    findings: Findings = field(default_factory=Findings)
    #: Columns that the page must hold, and the one by which it is coloured at first.
    shown: list[str] = field(default_factory=list)
    first_colour: str | None = None
    #: Whether a notebook's widget listens to the page.
    framed: bool = False
    #: Genes that are in no column, but may name a region, and so may be hidden.
    genes: Collection[str] = ()
    reasons: PageReasons | None = None

    def page(self, leave_out: Collection[str] = ()) -> Page:
        hidden = self.hidden_columns(leave_out)
        with progress.bar("Writing the page", 1):
            return Page(self._payload(hidden))

    def hidden_columns(self, leave_out: Collection[str]) -> set[str]:
        """Return all that `leave_out` hides. Refuse names that cannot be hidden, or shown."""
        hidden = {leave_out} if isinstance(leave_out, str) else set(leave_out)
        known = {*self.table.names, *self.genes}
        if self.target is not None:
            known.update(self.target.all_columns)
        if self.saved_target is not None:
            known.update(self.saved_target.all_columns)
        if unknown := hidden - known - set(self.schema.names):
            raise InputError(f"There is no column {listing(sorted(unknown))} to leave out.")
        for target in [] if self.target is None else self.target.all:
            if target.name in hidden:
                hidden.update(target.columns)
        if lacking := [name for name in self.shown if name not in known - hidden]:
            raise InputError(f"There is no column {listing(lacking)} to show, or it is left out.")
        return hidden

    def page_rows(self) -> Array:
        """Return the positions of the rows that the page holds."""
        return subsample_rows(len(self.held_out), MOST_ROWS, self.target)

    def _payload(self, hidden: set[str]) -> dict[str, Any]:
        """Return the page's data, in the form that `static/core/payload.js` declares."""
        n_rows = len(self.held_out)
        rows = self.page_rows()
        target = self.target or self.saved_target
        targets = PageTargets(target.all if target else [], self.table, hidden, not self.target)
        columns, omissions, columns_cut = self._columns(rows, hidden, targets)
        positions = {column["name"]: at for at, column in enumerate(columns)}
        hide_target = targets.hides_first
        roles = self._roles()

        derived = self._derived_columns(roles, targets)
        derived_titles = distinct_names([*positions, *map(targets.title_of, derived)])[
            len(columns) :
        ]
        derived_at = {name: len(columns) + at for at, name in enumerate(derived)}
        region_at = derived_at.get(REGION, -1)
        for title, (name, values) in zip(derived_titles, derived.items(), strict=True):
            column = page_columns.describe(title, values.iloc[rows], name in (REGION, SUBREGION))
            columns.append(column | {"derived": name})
        target_entries = targets.described(rows, positions, derived_at)
        colours = [_colour_of(entry) for entry in target_entries]
        target_at = colours[0] if colours else -1
        default_colour = region_at if target_at < 0 else target_at
        if self.target is not None:
            # The risk, which no column of the table holds, answers to its target's name.
            colour_at = dict(zip((each.name for each in targets.shown), colours, strict=True))
            default_colour = colour_at.get(self.first_colour or "", default_colour)

        forest = None
        aliases = {}
        if self.forest is not None:
            ensemble, features = self.forest
            secret = secret_features(ensemble, features, hidden) if hidden else {}
            aliases = {ensemble.names[at]: alias for at, alias in secret.items()}
            forest = describe_forest(
                ensemble, features, rows, positions, secret, hide_target, self.flows
            )
            forest["target"] = "" if target is None or hide_target else target.name
            if (n_routed := len(forest["routed"])) < len(rows):
                omissions.append(f"The forest's paths follow a random {n_routed:,} rows.")
        findings = self.findings.described(rows, hide_target)
        reasons = None
        if self.reasons is not None:
            reasons, notes = self.reasons.described(rows, findings, positions, hidden, hide_target)
            omissions += notes
        if len(rows) < n_rows:
            omissions.insert(0, f"The page holds a random {len(rows):,} of the {n_rows:,} rows.")

        input_positions = rows if self.row_numbers is None else self.row_numbers[rows]
        ranking = []
        linked = []
        for name in list(self.ranking)[:_MOST_RANKED]:
            shown_name = aliases.get(name, name)
            ranking.append([shown_name, self.ranking[name], positions.get(shown_name, -1)])
            linked.append([aliases.get(partner, partner) for partner in self.linked.get(name, [])])
        has_handout = len(self.maps) == 1 and not self.scoreboard
        return {
            "title": self.title,
            "subtitle": self.subtitle,
            "size": len(rows),
            "rowNumbers": narrowest(input_positions + 1),
            "roles": roles[rows].astype(np.uint8),
            "columns": columns,
            "readsAbsent": any(column.source not in positions for column in self.schema.columns),
            "readsText": bool(self.schema.texts),
            "stopWords": sorted(stop_words()) if any("prose" in entry for entry in columns) else [],
            "target": target_at,
            "targets": target_entries,
            "isSample": bool(len(rows) < max(n_rows, input_positions.max(initial=0) + 1)),
            "absentColumns": len({*self.table.names, *self.genes} - positions.keys()),
            "colour": positions.get(self.first_colour or "", default_colour),
            "palette": CLASS_COLOURS,
            "regionColumn": region_at,
            "subregionColumn": derived_at.get(SUBREGION, -1),
            **findings,
            "reasons": reasons,
            "framed": self.framed,
            "maps": [_describe_map(entry, rows, len(self.maps)) for entry in self.maps],
            "header": self._header(list(positions)) + derived_titles,
            "forest": forest,
            "ranking": ranking,
            "linked": linked,
            "rankingUnit": self.ranking_unit,
            "trust": self.trust and asdict(self.trust.with_warnings(self.warnings)),
            "verdicts": self.verdicts,
            "scoreboard": self.scoreboard,
            "warnings": public_warnings(self.warnings, hidden),
            "cuts": omissions,
            "columnsCut": columns_cut,
            "notes": [*self._left_out(hidden), *self.notes],
            "recipe": self.recipe + ([] if hidden else self.private_recipe),
            "handout": asdict(handout_of(self, hidden)) if has_handout else None,
        }

    def _roles(self) -> Array:
        """Return each row's position in `_ROLES`."""
        roles = np.where(self.held_out, _ROLES.index("held out"), _ROLES.index("training"))
        if self.target is not None:
            roles[~self.target.labelled] = _ROLES.index("no label")
        return roles

    def _derived_columns(self, roles: Array, targets: PageTargets) -> dict[str, pd.Series]:
        """Return the columns that the model made, less those that give a hidden target away."""
        derived = {} if targets.hides_first else dict(self.derived)
        for target in targets.shown:
            if self.other_predictions and target.name in self.other_predictions:
                derived[prediction_title(target.name)] = self.other_predictions[target.name]
        derived |= self.findings.columns()
        if roles.any():
            derived["Role in the fit"] = pd.Series(pd.Categorical.from_codes(roles, _ROLES))
        return derived

    def _columns(
        self, rows: Array, hidden: set[str], targets: PageTargets
    ) -> tuple[list[dict[str, Any]], list[str], bool]:
        """Return the columns that fit, in order, notes on what was cut, and whether any did not."""
        table = targets.with_labels()
        texts = mapped_texts(self.schema, table)
        vector_columns = {column.source for column in self.schema.columns if column.width}
        vector_columns -= {column.source for column in self.schema.texts}
        names = [name for name in table.names if name not in hidden and name not in vector_columns]
        used = {column.name for column in self.schema.columns}.union(texts)
        needed = set(names) & {*self.shown, *texts}
        prose = set(names) & {*texts, *unmapped_texts(self.schema, table)}
        ordered = self._by_priority(names, used, targets.names)
        included = page_columns.within_budget(
            table, ordered, rows, targets.class_names, needed, prose
        )
        for name, column in included.items():
            column["used"] = name in used and name not in targets.names
            if name in targets.outcome_names:
                column["outcome"] = True
        omissions = [cut_in_words(column) for column in included.values() if "cutAt" in column]
        if is_cut := len(included) < len(names):
            which = "rank highest" if self.ranking else "come first"
            omissions.append(
                f"The page holds the {len(included):,} of {len(names):,} columns that {which}."
                " To add others: --show, or show= in Python."
            )
        return [included[name] for name in names if name in included], omissions, is_cut

    def _by_priority(self, names: list[str], used: set[str], labels: list[str]) -> list[str]:
        """Return `names`, with those that the page can least do without first."""
        # Columns that the model did not read are those by which people know their rows.
        unread = [name for name in names if name not in used and not self._never_varies(name)]
        ranked = [
            name for leader in self.ranking for name in (leader, *self.linked.get(leader, ()))
        ]
        wanted = [*labels, *self.shown, *ranked[:10], *unread[:30], *ranked, *names]
        offered = set(names)
        return [name for name in dict.fromkeys(wanted) if name in offered]

    def _never_varies(self, name: str) -> bool:
        return self.schema.left_out.get(name) in ("constant", "empty")

    def _header(self, names: list[str]) -> list[str]:
        """Return the header of an exported table: the row's number, columns and coordinates."""
        axes = []
        for entry in self.maps:
            prefix = entry["name"] if len(self.maps) > 1 else "map"
            n_axes = min(entry["points"].shape[1], 3)
            axes += [f"{prefix}_{axis + 1}" for axis in range(n_axes)]
        # Of equal names the first stays as it is, so the coordinates are listed first here.
        distinct = distinct_names([*axes, *names, "row"])
        return [distinct[-1], *distinct[len(axes) : -1], *distinct[: len(axes)]]

    def _left_out(self, hidden: set[str]) -> list[str]:
        """Return notes on the columns that are not in the fit, or not in the page."""
        by_reason: dict[str, list[str]] = {}
        for name, reason in self.schema.left_out.items():
            if is_unreadable(reason) and bare(name) in set(map(bare, hidden)):
                reason = "could not be read"  # The whole reason quotes one of its values.
            by_reason.setdefault(reason, []).append(name)
        notes = [f"Not in the fit ({why}): {listing(names)}." for why, names in by_reason.items()]
        if hidden:
            notes.append(f"Not in this page: {listing(sorted(hidden))}.")
        return notes + self.schema.notices


def _colour_of(target: dict[str, Any]) -> int:
    """Return the column that stands for a target: its labels, or for survival, its risk."""
    is_by_risk = "survival" in target and target["prediction"] >= 0
    return int(target["prediction" if is_by_risk else "column"])


def _describe_map(entry: dict[str, Any], rows: Array, n_maps: int) -> dict[str, Any]:
    """Return an entry of `Content.maps` as the page holds it."""
    points = entry["points"]
    notes = [entry["note"]] if entry.get("note") else []
    if points.shape[1] == 1:
        notes.append("One axis; height is random")
    elif points.shape[1] > 3:
        notes.append(f"The first 3 of {points.shape[1]} axes")
    framed = points[rows, :3]
    backdrop_axes = None
    if (backdrop := entry.get("backdrop")) is not None:
        sampled_rows = subsample_rows(len(backdrop), _MOST_BACKDROP_POINTS)
        backdrop_axes = [_compact(axis) for axis in backdrop[sampled_rows, :3].T]
        framed = np.vstack([framed, backdrop[sampled_rows, :3]])
    low, high, n_far = frame_of(framed)
    if n_far:
        notes.append(f"{far_rows_in_words(n_far)} out of view until you zoom out")
    return {
        "name": entry["name"] if n_maps > 1 else "",
        "note": ". ".join(notes),
        "scores": entry.get("scores", []),
        "standing": entry.get("standing", ""),
        "axes": [_compact(axis) for axis in points[rows, :3].T],
        "backdrop": backdrop_axes,
        "frame": np.column_stack([low, high]).tolist() if n_far else None,
    }


def _compact(axis: Array) -> Array:
    """Single precision is ample for a picture, unless the coordinates are huge, tiny or far off."""
    size = np.abs(axis).max()
    is_ample = 1e-30 < size < 1e30 and np.ptp(axis) > 1e-3 * size
    return axis.astype(np.float32 if is_ample else np.float64)
