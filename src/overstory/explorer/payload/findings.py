"""The explanation as the page holds it: regions, doubtful labels, and similar and novel rows."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from overstory.explanation.analysis import Analysis
from overstory.explanation.doubts.listing import Doubts
from overstory.explanation.regions.rates import rate_of
from overstory.explanation.regions.region import Region
from overstory.explanation.regions.wording import (
    caution_on_curves,
    cuts_in_words,
    mixes_in_words,
    standing_in_words,
)
from overstory.explanation.rows.similar import measure_in_words, most_alike
from overstory.explorer.page import narrowest
from overstory.explorer.payload.doubts import describe_doubts
from overstory.novelty.drift import LEVEL
from overstory.reports.map_result import MapResult
from overstory.runtime import parallel
from overstory.support.arrays import Array
from overstory.tables.targets.base import Target

#: The titles of the columns that name each row's region and subregion.
REGION, SUBREGION = "Region", "Subregion"
_SIMILAR_ROWS = 8
#: Past this many rows, the page compares them by its own columns.
_MOST_COMPARED = 12_000


@dataclass
class Findings:
    """`labels` has each row's position in `regions`."""

    regions: list[dict[str, Any]] = field(default_factory=list)
    labels: Array | None = None
    doubts: Doubts | None = None
    similar: Array | None = None
    #: A p-value for each new row, and NaN for the others.
    novelty: Array | None = None
    subregions: Sequence[dict[str, Any]] = ()
    sublabels: Array | None = None
    #: What to say of regions whose number the user chose.
    cuts_note: str = ""
    curves_note: str = ""
    similar_note: str = ""

    @classmethod
    def of(cls, analysis: Analysis) -> "Findings":
        atlas = analysis.atlas
        result = analysis.result
        with analysis.threads():
            parts = atlas.subregions
        findings = cls(
            regions=_entries(atlas.regions, atlas.names, atlas.target),
            labels=atlas.labels,
            doubts=analysis.doubts,
            novelty=analysis.novelty,
            subregions=_entries(parts.regions, parts.names, atlas.target),
            sublabels=parts.labels,
            cuts_note=cuts_in_words(len(atlas.regions)) if atlas.are_cuts else "",
            curves_note=caution_on_curves(atlas.target, result.info.supervised),
        )
        findings.compare_rows(result)
        return findings

    def compare_rows(self, result: MapResult) -> None:
        """Find the rows most like each row, unless there are too many to compare."""
        if 1 < (n_rows := len(result.points)) <= _MOST_COMPARED:
            with parallel.threads(result.model.n_jobs):
                self.similar = most_alike(result, np.arange(n_rows), _SIMILAR_ROWS)[0]
            self.similar_note = measure_in_words(result)

    def columns(self) -> dict[str, pd.Series]:
        """Return the findings that the page holds as columns."""
        columns = {}
        levels = {REGION: (self.regions, self.labels), SUBREGION: (self.subregions, self.sublabels)}
        for title, (regions, labels) in levels.items():
            if regions:
                names = [region["name"] for region in regions]
                columns[title] = pd.Series(pd.Categorical.from_codes(labels, names))
        if self.novelty is not None:
            columns["Novelty"] = pd.Series(self.novelty.astype(np.float32))
        return columns

    def described(self, rows: Array, hide_target: bool) -> dict[str, Any]:
        """Return the findings' part of the payload, for a page that holds `rows`."""
        in_page = pd.Index(rows)
        similar = None
        # Similar rows are positions in the whole table, so a page with a sample cannot use them.
        if self.similar is not None and len(self.similar) == len(rows):
            similar = {"k": self.similar.shape[1], "rows": narrowest(self.similar.ravel())}
        novel = None
        if self.novelty is not None:
            novel = (self.novelty[rows] <= LEVEL).astype(np.uint8)
        return {
            "regions": [_with_page_rows(region, in_page) for region in self.regions],
            "subregions": [_with_page_rows(region, in_page) for region in self.subregions],
            "cutsNote": self.cuts_note,
            "curvesNote": self.curves_note,
            **describe_doubts(None if hide_target else self.doubts, in_page),
            "similar": similar,
            "similarNote": self.similar_note,
            "novel": novel,
        }


def _entries(
    regions: list[Region], names: list[str], target: Target | None
) -> list[dict[str, Any]]:
    """Return regions in the form that `static/core/payload.js` declares."""
    overall = None if target is None or not regions else target.overall_mix()
    return [
        {
            "name": name,
            "rule": region.rule.text if region.rule.fits else None,
            "query": region.rule.query if region.rule.fits else None,
            "precision": region.rule.precision,
            "recall": region.rule.recall,
            "baseline": region.rule.baseline,
            "mixes": [] if target is None else mixes_in_words(target, region.mix),
            "rate": rate_of(target, region.mix, overall) if target and overall else None,
            "distinctive": region.distinctive,
            "keywords": list(region.keywords),
            "standing": standing_in_words(region),
            "parent": region.parent,
            "examples": list(region.examples),
        }
        for name, region in zip(names, regions, strict=True)
    ]


def _with_page_rows(region: dict[str, Any], in_page: pd.Index) -> dict[str, Any]:
    """Give a region's examples their positions in the page, and drop any that it does not hold."""
    positions = in_page.get_indexer(region.get("examples", []))
    return region | {"examples": positions[positions >= 0].tolist()}
