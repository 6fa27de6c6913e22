"""The result of a run, for a person or for a script."""

import json
import math
from dataclasses import dataclass
from typing import Any

from overstory.arrays import Array
from overstory.cli.console import printable
from overstory.cli.request import MapRequest
from overstory.tables.schema import Schema
from overstory.tables.target import Target


@dataclass(frozen=True)
class Outcome:
    """What a method made of a table. `scores` are for scripts, and `verdicts` say them in words."""

    points: Array
    schema: Schema
    target: Target | None
    scores: dict[str, float]
    verdicts: list[tuple[str, str]]
    caption: str
    top_variables: dict[str, float]
    ranked_by: str
    ranking_unit: str
    settings: dict[str, Any]
    kept: Array | None = None
    held_out: Array | None = None
    cells: Array | None = None


@dataclass(frozen=True)
class Summary:
    request: MapRequest
    outcome: Outcome
    dropped: list[str]

    def show(self, as_json: bool, warnings: list[str]) -> None:
        if as_json:
            print(json.dumps(self._fields() | {"warnings": warnings}, indent=2))
            return
        for heading, text in self._lines(self._fields()):
            print(f"{heading:<15}{printable(text)}")

    def _fields(self) -> dict[str, Any]:
        request, outcome, target = self.request, self.outcome, self.outcome.target
        return {
            "file": str(request.file),
            "method": request.method,
            "rows": len(outcome.points),
            "columns_used": [column.name for column in outcome.schema.columns],
            "left_out": dict.fromkeys(self.dropped, "dropped") | outcome.schema.left_out,
            "target": target and target.name,
            "task": target and target.task,
            "classes": None if target is None or target.classes is None else len(target.classes),
            "unlabelled_rows": target and int((~target.labelled).sum()),
            **{name: _for_json(score) for name, score in outcome.scores.items()},
            "top_variables": outcome.top_variables,
            "settings": {name: _for_json(value) for name, value in outcome.settings.items()}
            | {"dims": request.dims, "seed": request.seed},
            "written": [str(path) for path in request.outputs],
        }

    def _lines(self, fields: dict[str, Any]) -> list[tuple[str, str]]:
        size = f"{fields['rows']:,} rows by {len(fields['columns_used']):,} columns"
        lines = [("Mapped", f"{size} of {fields['file']}")]
        by_reason: dict[str, list[str]] = {}
        for name, reason in fields["left_out"].items():
            by_reason.setdefault(reason, []).append(name)
        for at, (reason, names) in enumerate(by_reason.items()):
            lines.append(("" if at else "Left out", f"{_some(names)} ({reason})"))
        if fields["target"] is not None:
            kind = "numbers" if fields["classes"] is None else f"{fields['classes']:,} classes"
            if fields["unlabelled_rows"]:
                kind += f"; {fields['unlabelled_rows']:,} rows with no label were placed too"
            lines.append(("Target", f"{fields['target']} ({kind})"))
        top = ", ".join(f"{name} {score:.3f}" for name, score in fields["top_variables"].items())
        settings = ", ".join(
            f"{name} {value:.3g}" if isinstance(value, float) else f"{name} {value}"
            for name, value in fields["settings"].items()
        )
        return [
            *lines,
            *self.outcome.verdicts,
            ("Top variables", f"{top} ({self.outcome.ranking_unit})"),
            ("Method", f"{fields['method']}: {settings}"),
            ("Wrote", ", ".join(fields["written"])),
        ]


def _for_json(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _some(names: list[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + (
        f" and {len(names) - most:,} more" if len(names) > most else ""
    )
