"""The explanation as the page holds it: regions, doubtful labels, and similar and novel rows."""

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
_SIMILAR_ROWS = 8
#: Past this many rows, the page compares them by its own columns.
_MOST_COMPARED = 12_000


@dataclass
class Findings:
    """`labels` has each row's position in `regions`. `suspects` words the doubts, by row."""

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
                "rule": region.rule.text if region.rule.fits else None,
                "query": region.rule.query if region.rule.fits else None,
                "precision": region.rule.precision,
                "recall": region.rule.recall,
                "mix": None if atlas.target is None else atlas.target.mix_in_words(region.mix),
                "distinctive": region.distinctive,
            }
            for name, region in zip(atlas.names, atlas.regions, strict=True)
        ]
        suspects = {}
        if atlas.target is not None and analysis.can_doubt_labels:
            suspects = analysis.measures.doubts(atlas.target, atlas.target.as_column(), SUSPECTS)
        similar = None
        n_rows = len(result.points)
        if n_rows <= _MOST_COMPARED:
            with parallel.threads(result.model.n_jobs):
                similar = most_alike(result, np.arange(n_rows), _SIMILAR_ROWS)[0]
        return cls(regions, atlas.labels, suspects, similar, analysis.novelty)

    def columns(self) -> dict[str, pd.Series]:
        """Return the findings that the page holds as columns."""
        columns = {}
        if self.regions:
            names = [region["name"] for region in self.regions]
            columns["Region"] = pd.Series(pd.Categorical.from_codes(self.labels, names))
        if self.novelty is not None:
            columns["Novelty"] = pd.Series(self.novelty.astype(np.float32))
        return columns

    def described(self, rows: Array, hide_target: bool) -> dict[str, Any]:
        """Return the findings' part of the payload, for a page that holds `rows`."""
        suspects = []
        if not hide_target:
            page_rows = pd.Index(rows).get_indexer(list(self.suspects)).tolist()
            doubts = zip(page_rows, self.suspects.values(), strict=True)
            suspects = [[row, doubt] for row, doubt in doubts if row >= 0]
        similar = None
        # Similar rows are positions in the whole table, so a page with a sample cannot use them.
        if self.similar is not None and len(self.similar) == len(rows):
            similar = {"k": self.similar.shape[1], "rows": narrowest(self.similar.ravel())}
        novel = None
        if self.novelty is not None:
            novel = (self.novelty[rows] <= LEVEL).astype(np.uint8)
        return {"regions": self.regions, "suspects": suspects, "similar": similar, "novel": novel}
