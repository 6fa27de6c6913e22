"""The explanation as the page holds it: regions, doubtful labels, like rows and novel ones."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from overstory.explanation.analysis import Analysis
from overstory.explanation.rows.similar import most_alike
from overstory.explorer.page import narrowest
from overstory.novelty.drift import LEVEL
from overstory.runtime import parallel
from overstory.support.arrays import Array

#: The most doubtful labels that a page lists.
SUSPECTS = 100
_ALIKE = 8
#: Past this many rows, the page compares them by its own columns.
_MOST_COMPARED = 12_000


@dataclass
class Findings:
    """`labels` has each row's position in `regions`, and `suspects` words for some rows."""

    regions: list[dict[str, Any]] = field(default_factory=list)
    labels: Array | None = None
    suspects: dict[int, str] = field(default_factory=dict)
    similar: Array | None = None
    #: A p-value for each new row, and NaN for the others.
    novelty: Array | None = None

    @classmethod
    def of(cls, analysis: Analysis) -> "Findings":
        atlas = analysis.atlas
        result = analysis.result
        regions = [
            {
                "name": name,
                "rule": one.rule.text if one.rule.fits else None,
                "query": one.rule.query if one.rule.fits else None,
                "precision": one.rule.precision,
                "recall": one.rule.recall,
                "mix": atlas.target and atlas.target.mix_in_words(one.mix),
                "distinctive": one.distinctive,
            }
            for name, one in zip(atlas.names, atlas.regions, strict=True)
        ]
        suspects, similar, n_rows = {}, None, len(result.points)
        if atlas.target is not None and analysis.can_doubt_labels:
            suspects = analysis.measures.doubts(atlas.target, atlas.target.as_column(), SUSPECTS)
        if n_rows <= _MOST_COMPARED:
            with parallel.threads(result.model.n_jobs):
                similar = most_alike(result, np.arange(n_rows), _ALIKE)[0]
        return cls(regions, atlas.labels, suspects, similar, analysis.novelty)

    def columns(self) -> dict[str, pd.Series]:
        found = {}
        if self.regions:
            names = [region["name"] for region in self.regions]
            found["Region"] = pd.Series(pd.Categorical.from_codes(self.labels, names))
        if self.novelty is not None:
            found["Novelty"] = pd.Series(self.novelty.astype(np.float32))
        return found

    def described(self, rows: Array, hide_target: bool) -> dict[str, Any]:
        """`rows` are those that the page holds."""
        where = pd.Index(rows).get_indexer(list(self.suspects))
        suspects = zip(where.tolist(), self.suspects.values(), strict=True)
        is_whole = self.similar is not None and len(self.similar) == len(rows)
        return {
            "regions": self.regions,
            "suspects": [[row, said] for row, said in suspects if row >= 0 and not hide_target],
            "similar": {"k": self.similar.shape[1], "rows": narrowest(self.similar.ravel())}
            if is_whole and self.similar is not None
            else None,
            "novel": None
            if self.novelty is None
            else (self.novelty[rows] <= LEVEL).astype(np.uint8),
        }
