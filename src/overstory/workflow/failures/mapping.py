"""The map on which a model's failures gather: that of our forest, with the loss as its target."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from overstory.errors import silenced
from overstory.explorer.payload.content import Content
from overstory.explorer.payload.findings import Findings
from overstory.reports.report import report_on
from overstory.reports.scores import settings_in_words
from overstory.reports.trust import Trust
from overstory.support.arrays import Array
from overstory.tables import stream
from overstory.tables.frames import Columns
from overstory.tables.names import distinct_names
from overstory.tables.targets.reading import read_target
from overstory.workflow.dataset import Dataset
from overstory.workflow.failures import wording
from overstory.workflow.failures.slices import Slicing
from overstory.workflow.fitting import fit_map, make_model

_MOST_PANELS = 4
_NOTE = (
    "Errors come from rows that did not choose the slice. Precision and recall are not the "
    "model's: they say how well a rule matches the rows listed under it."
)


class FailureMap:
    """The map of the rows that were scored. If their losses are all alike, it has no target."""

    def __init__(self, slicing: Slicing) -> None:
        self._slicing = slicing
        self._losses = _as_column(slicing)
        data = _with_loss_as_target(slicing, self._losses)
        method = "isolation-tsne" if data.target is None else "rf-phate"
        # The fit's warnings would be about the loss, and would be read as about the user's target.
        with silenced():
            self._result = fit_map(make_model(method, data, slicing.policy), data)
            self._report = report_on(self._result, ())
        self._matches = [each.rule.matches(data.features) for each in slicing.slices]
        self._names = [f"Slice {rank + 1}" for rank in range(len(slicing.slices))]
        #: Each row's worst slice, or -1.
        self._labels: Array = np.full(data.n_rows, -1)
        for rank in reversed(range(len(self._matches))):
            self._labels[self._matches[rank]] = rank

    @property
    def _has_pattern(self) -> bool:
        """Whether anything predicts the errors, so that a ranking of the columns is not noise."""
        forest = self._result.info.forest
        return forest is not None and bool(self._slicing.slices or not forest.is_at_chance)

    @property
    def _subtitle(self) -> str:
        subtitle = f"{self._report.title} of {len(self._losses):,} rows"
        return subtitle + ("" if self._result.target is None else ", mapped by the model's errors")

    @property
    def _verdicts(self) -> list[tuple[str, str]]:
        verdicts = wording.verdicts(self._slicing)
        if self._result.target is not None and not self._has_pattern:
            verdicts.append(
                ("Map", "our forest cannot predict the errors, so its groups may be chance")
            )
        return verdicts

    @property
    def _trust(self) -> Trust:
        reasons = [f"Slices: {wording.outcome_in_words(self._slicing)}."]
        if self._slicing.slices:
            return Trust("good", "The model really is worse in the slices below.", reasons)
        if self._has_pattern:
            return Trust("fair", "The errors have a pattern, but no short rule holds it.", reasons)
        return Trust("poor", "Do not trust this map's groups: no weak slice was found.", reasons)

    def content(self) -> Content:
        result, report = self._result, self._report
        forest = result.info.forest if self._has_pattern else None
        regions = [self._region(rank) for rank in range(len(self._names))]
        return Content(
            subtitle=self._subtitle,
            table=result.columns,
            schema=result.model.schema_,
            target=result.target,
            held_out=np.zeros(len(self._losses), bool),
            maps=[{"name": report.title, "points": result.points}],
            forest=None if forest is None else (forest.ensemble, result.features),
            ranking={} if forest is None else report.ranking,
            ranking_unit=f"For telling where the model fails: {report.ranking_unit}",
            linked=report.linked,
            findings=Findings(regions=regions, labels=self._labels, curves_note=_NOTE),
            trust=self._trust,
            verdicts=self._verdicts,
            recipe=[f"{report.title}: {settings_in_words(report.settings)}"],
            row_numbers=self._slicing.errors.rows,
        )

    def _region(self, rank: int) -> dict[str, Any]:
        """Return a slice as the page holds a region, to which a row of two slices cannot belong."""
        measured = self._slicing.slices[rank]
        errors = self._slicing.errors
        rate = {"value": measured.error, "overall": float(errors.losses.mean())}
        is_listed = self._labels == rank
        lines = [wording.error_in_words(measured, errors)]
        if n_shared := measured.size - int(is_listed.sum()):
            lines.append(f"{n_shared:,} more of its rows are listed under a worse slice")
        is_measuring = self._slicing.is_measuring
        worst_first = np.argsort(-self._slicing.errors.losses[is_listed], kind="stable")
        return {
            "name": self._names[rank],
            "rule": measured.rule.text,
            "query": measured.rule.query,
            "precision": float(is_listed[self._matches[rank] & is_measuring].mean()),
            "recall": 1.0,
            "baseline": float(is_listed.mean()),
            "mixes": lines,
            "rate": rate | {"isShare": errors.of_classes},
            "distinctive": "",
            "keywords": [],
            "standing": "",
            "parent": None,
            "examples": np.flatnonzero(is_listed)[worst_first[:3]].tolist(),
        }

    def draw(self, name: str) -> Any:
        """Return a figure of the map by its errors, its slices and the columns that they name."""
        from overstory.explanation.rows.measures import region_columns
        from overstory.views.maps.figure import draw_map
        from overstory.views.maps.panel import Panel

        slicing = self._slicing
        panels = [Panel(self._losses, "of the model", slicing.errors.of_classes)]
        if slicing.slices:
            rules = [each.rule.text for each in slicing.slices]
            names = pd.Series(region_columns(self._labels, rules)["region_name"]).rename("Slices")
            panels.append(Panel(names, "worst first", True, "no slice"))
        terms = [term for each in slicing.slices for term in each.rule.terms if not term.words]
        for column in dict.fromkeys(term.column.name for term in terms):
            panels.append(Panel(self._result.columns[column], "in a slice's rule"))
        verdicts = " ".join(f"{heading}: {text}." for heading, text in self._verdicts)
        caption = f"{self._subtitle}. {verdicts}"
        return draw_map(self._result.points, panels[:_MOST_PANELS], name, caption)


def _as_column(slicing: Slicing) -> pd.Series:
    errors = slicing.errors
    title = "Error" if errors.of_classes else "Absolute error"
    name = distinct_names([*slicing.data.columns.names, title])[-1]
    if errors.of_classes:
        return pd.Series(np.where(errors.losses, "wrong", "right"), name=name)
    return pd.Series(errors.losses, name=name)


def _with_loss_as_target(slicing: Slicing, losses: pd.Series) -> Dataset:
    """Return the rows that were scored."""
    data, rows = slicing.data, slicing.errors.rows
    features, _, groups = data.take(rows)
    columns = Columns(*(stream.rows_of(table, rows) for table in data.columns.tables))
    data = replace(data, features=features, columns=columns, groups=groups)
    if losses.nunique() == 1:
        return replace(data, labels=None, target=None)
    target = read_target(losses, len(losses), slicing.errors.target.given_task)
    return replace(data, labels=losses, target=target)
