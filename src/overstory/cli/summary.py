"""The result of a run, for a person or for a script."""

import json
import math
from dataclasses import asdict, dataclass

from overstory.cli.console import printable


@dataclass(frozen=True)
class Summary:
    """The fields are the keys of `--json`."""

    file: str
    method: str
    rows: int
    unlabelled_rows: int
    columns_used: list[str]
    left_out: dict[str, str]
    target: str
    task: str
    classes: int | None
    oob_score: float
    chance_score: float
    top_variables: dict[str, float]
    settings: dict[str, int]
    written: list[str]

    def show(self, as_json: bool, warnings: list[str]) -> None:
        if as_json:
            fields = {
                name: None if isinstance(value, float) and math.isnan(value) else value
                for name, value in asdict(self).items()
            }
            print(json.dumps(fields | {"warnings": warnings}, indent=2))
            return
        for heading, text in self._lines():
            print(f"{heading:<15}{printable(text)}")

    def score_in_words(self) -> str:
        if self.classes is None:
            return f"R² {self.oob_score:.3f}, where chance is 0"
        return f"accuracy {self.oob_score:.1%}, where chance is {self.chance_score:.1%}"

    def _lines(self) -> list[tuple[str, str]]:
        by_reason: dict[str, list[str]] = {}
        for name, reason in self.left_out.items():
            by_reason.setdefault(reason, []).append(name)
        left_out = [f"{_some(names)} ({reason})" for reason, names in by_reason.items()]
        kind = "numbers" if self.classes is None else f"{self.classes:,} classes"
        if self.unlabelled_rows:
            kind += f"; {self.unlabelled_rows:,} rows with no label were placed too"
        top = ", ".join(f"{name} {drop:.3f}" for name, drop in self.top_variables.items())
        settings = ", ".join(f"{name} {value}" for name, value in self.settings.items())
        return [
            ("Mapped", f"{self.rows:,} rows by {len(self.columns_used):,} columns of {self.file}"),
            *(("" if at else "Left out", text) for at, text in enumerate(left_out)),
            ("Target", f"{self.target} ({kind})"),
            ("Out of bag", self.score_in_words()),
            ("Top variables", f"{top} (score lost when shuffled)"),
            ("Method", f"{self.method}: {settings}"),
            ("Wrote", ", ".join(self.written)),
        ]


def _some(names: list[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + (
        f" and {len(names) - most:,} more" if len(names) > most else ""
    )
