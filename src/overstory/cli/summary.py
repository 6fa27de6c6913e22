"""The result of a run, for a person or for a script."""

import json
import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from overstory.reports.preparation import set_aside
from overstory.reports.report import Report
from overstory.reports.scores import settings_in_words
from overstory.reports.trust import Trust
from overstory.runtime.progress import printable
from overstory.tables.schema import Schema
from overstory.workflow.dataset import Dataset


@dataclass
class Summary:
    """`fields` are printed as JSON, and `lines` otherwise. A line with no heading stands alone."""

    fields: dict[str, Any] = field(default_factory=dict)
    lines: list[tuple[str | None, str]] = field(default_factory=list)

    def add(self, heading: str, text: str, **fields: Any) -> None:
        self.lines.append((heading, text))
        self.fields |= fields

    def show(self, as_json: bool, warnings: list[str]) -> None:
        if as_json:
            print(json.dumps(_finite(self.fields) | {"warnings": warnings}, indent=2))
            return
        for heading, text in self.lines:
            margin = "" if heading is None else f"{heading:<15}"
            print(margin + printable(text))

    def add_table(self, verb: str, file: Path, data: Dataset, schema: Schema, n_rows: int) -> None:
        """Add the table's size, the columns that were left out, and the target."""
        used = list(dict.fromkeys(schema.variable_names))
        left_out = dict.fromkeys(data.dropped, "dropped") | schema.left_out
        left_out |= dict.fromkeys(data.annotations, "describes the samples")
        left_out |= dict.fromkeys(data.axes, "the map's coordinates")
        if data.weights is not None:
            left_out[str(data.weights.name)] = "weighs the rows"
        if data.groups is not None and data.groups.name in data.columns.names:
            left_out[str(data.groups.name)] = "names the groups"
        columns = "1 column" if len(used) == 1 else f"{len(used):,} columns"
        size = f"{n_rows:,} rows by {columns} of {file}"
        self.add(verb, size, file=str(file), rows=n_rows, columns_used=used, left_out=left_out)
        by_reason: dict[str, list[str]] = {}
        for name, reason in left_out.items():
            by_reason.setdefault(reason, []).append(name)
        for at, (reason, names) in enumerate(by_reason.items()):
            self.add("" if at else "Left out", f"{_first_names(names)} ({reason})")
        texts = [column.name for column in schema.texts]
        self.fields["text_columns"] = texts
        if texts:
            self.add("Text", f"{_first_names(texts)} (read {schema.texts[0].reading})")

        self.fields |= dict.fromkeys(["target", "task", "classes", "unlabelled_rows"])
        target = data.target
        if target is None:
            return
        described = []
        for rank, each in enumerate(target.all):
            kind = each.describe()
            if unlabelled := int((~each.labelled).sum()):
                kind += f"; rows with no label, placed too: {unlabelled:,}"
            self.add("" if rank else "Target", f"{each.name} ({kind})")
            described.append(each.json_fields() | {"unlabelled_rows": unlabelled})
        self.fields |= described[0] | {"targets": described}

    def add_report(self, report: Report) -> None:
        """Add the scores, and the leading variables with those linked to them."""
        self.lines += report.verdicts
        self.fields |= report.scores
        for described in self.fields.get("targets", []):
            keys = ("oob_score", "map_score", "chance_score", "map_chance_score")
            of_one = {key: report.scores[key] for key in keys if key in report.scores}
            described |= report.by_target.get(described["target"], of_one)
        if report.column_weights is not None:
            self.fields["column_weights"] = report.column_weights.to_dict()
            self.fields["set_aside"] = set_aside(report.column_weights)
        top = report.top_variables
        listed = ", ".join(f"{name} {score:.3f}" for name, score in top.items())
        self.add("Top variables", f"{listed} ({report.ranking_unit})", top_variables=top)
        linked = {name: report.linked[name] for name in top if name in report.linked}
        self.fields["linked"] = linked
        if linked:
            sets = "; ".join(
                f"{name} with {_first_names(others, 3)}" for name, others in linked.items()
            )
            self.add("Linked", f"{sets} (each set is counted as one)")

    def add_verdict(self, trust: Trust, warnings: list[str]) -> None:
        """Add the page's verdict. Its reasons repeat the scores, so only the JSON has them."""
        trust = trust.with_warnings(warnings)
        self.add("Verdict", trust.headline, trust=asdict(trust))

    def add_method(self, method: str, report: Report) -> None:
        settings = settings_in_words(report.settings)
        self.add("Method", f"{method}: {settings}", method=method, settings=report.settings)

    def add_written(self, paths: Iterable[Path]) -> None:
        names = list(map(str, paths))
        self.add("Wrote", ", ".join(names), written=names)


def _finite(value: Any) -> Any:
    """Replace NaN and infinity, which JSON cannot hold, with None."""
    if isinstance(value, dict):
        return {name: _finite(item) for name, item in value.items()}
    if isinstance(value, list):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _first_names(names: list[str], most: int = 8) -> str:
    """List the first names, and count the rest."""
    listed = ", ".join(names[:most])
    if len(names) > most:
        listed += f" and {len(names) - most:,} more"
    return listed
