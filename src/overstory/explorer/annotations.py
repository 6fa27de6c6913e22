"""A person's own findings, as the page sends them to the widget, made into a frame."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from overstory.explorer.payload.doubts import classes_by_name
from overstory.explorer.payload.findings import REGION, Findings
from overstory.support.arrays import Array

#: What one kind of annotation holds. See `static/annotations/sharing.js`.
Shared = dict[str, Any]


@dataclass(frozen=True)
class AnnotatedRows:
    """The table's rows, of which the page holds those that `in_page` masks."""

    index: pd.Index
    in_page: Array
    findings: Findings

    def frame(self, named: Shared, renamed: Shared, reviewed: Shared) -> pd.DataFrame:
        """Return a column for each annotation, under the title that it has in a saved CSV."""
        columns = {
            **{entry["title"]: self._regions(entry) for entry in renamed.get("content", ())},
            **{entry["title"]: self._members(entry["rows"]) for entry in named.get("content", ())},
            **self._review(reviewed.get("content")),
        }
        return pd.DataFrame(columns, index=self.index)

    def _regions(self, entry: Shared) -> pd.Categorical:
        codes = self.findings.labels if entry["level"] == REGION else self.findings.sublabels
        return pd.Categorical.from_codes(codes, entry["names"])

    def _members(self, rows: list[int]) -> Any:
        """A row that a sampled page lacks is missing, since nobody could have chosen it."""
        is_member = np.zeros(len(self.index), bool)
        is_member[rows] = True
        if self.in_page.all():
            return is_member
        return pd.arrays.BooleanArray(is_member, ~self.in_page)

    def _review(self, content: Shared | None) -> dict[str, Any]:
        if not content or self.findings.doubts is None:
            return {}
        corrected, corrections = content["corrected"], content["corrections"]
        outcomes = np.full(len(self.index), -1)
        outcomes[content["accepted"]] = 0
        outcomes[corrected] = 1
        if (classes := classes_by_name(self.findings.doubts)) is None:
            labels = np.full(len(self.index), np.nan)
            labels[corrected] = corrections
        else:
            codes = np.full(len(self.index), -1)
            codes[corrected] = pd.Index(list(classes)).get_indexer(corrections)
            labels = pd.array(list(classes.values())).take(codes, allow_fill=True)
        outcome_title, label_title = content["titles"]
        return {
            outcome_title: pd.Categorical.from_codes(outcomes, ["accepted", "corrected"]),
            label_title: labels,
        }
