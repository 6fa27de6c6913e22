"""The summary's lines on a map's regions, and on the labels in doubt."""

from typing import Any

import numpy as np
import pandas as pd

from overstory.cli.summary import Summary
from overstory.explanation.doubts.listing import Doubts
from overstory.explanation.regions.atlas import Atlas
from overstory.explanation.regions.target_figures import by_target, figures_of
from overstory.tables.columns.categories import level_name
from overstory.tables.columns.recognising import CONSTANT, EMPTY
from overstory.tables.schema import Schema
from overstory.tables.targets.base import Mix
from overstory.workflow.dataset import Dataset

_REGIONS_SHOWN = 8
_ROWS_SHOWN = 3
_ROWS_IN_JSON = 20
_MOST_NAME_LETTERS = 40


def add_regions(summary: Summary, atlas: Atlas, data: Dataset) -> None:
    """Add the regions. Their examples are counted from 1, as in the page."""
    for at, line in enumerate(atlas.in_words(_REGIONS_SHOWN)):
        summary.add("" if at else "Regions", line)
    overall = Mix({}, None) if atlas.target is None else atlas.target.overall_mix()

    def row_numbers(positions: tuple[int, ...]) -> list[int]:
        return [int(row) + 1 for row in data.in_input(np.array(positions, int))]

    def of_targets(mix: Mix) -> dict[str, Any]:
        figures = figures_of(atlas.target, mix, overall)
        if atlas.target is not None and atlas.target.others:
            parts = zip(by_target(atlas.target, mix), (overall, *overall.others), strict=True)
            figures["targets"] = [
                {"target": target.name} | figures_of(target, part, of_all)
                for (target, part), of_all in parts
            ]
        return figures

    summary.fields["regions_are_cuts"] = atlas.are_cuts
    summary.fields["regions"] = [
        {
            "region": at,
            "name": name,
            "size": region.size,
            "rule": region.rule.text if region.rule.fits else None,
            "precision": region.rule.precision if region.rule.fits else None,
            "recall": region.rule.recall if region.rule.fits else None,
            "distinctive": list(region.marks.values()),
            **of_targets(region.mix),
            "share": region.share,
            "separate": region.separate,
            "stability": region.stability,
            "examples": row_numbers(region.examples),
            "baseline": region.rule.baseline if region.rule.fits else None,
            "keywords": list(region.keywords),
            "example_texts": list(region.example_texts),
        }
        for at, (name, region) in enumerate(zip(atlas.names, atlas.regions, strict=True))
    ]


def add_doubtful(summary: Summary, doubts: Doubts | None, data: Dataset, schema: Schema) -> None:
    """Add how many labels seem wrong, and the worst. Rows are counted from 1, as in the page."""
    summary.fields |= {"doubtful_rows": [], "wrong_labels": None, "labels_judged": 0}
    if doubts is None:
        return
    summary.add(
        "Doubtful", doubts.in_words, wrong_labels=doubts.n_wrong, labels_judged=doubts.n_judged
    )
    target = doubts.target
    row_names = _row_names(data, schema)
    worst = doubts.rows.head(_ROWS_IN_JSON)
    for rank, (position, doubt) in enumerate(worst.to_dict("index").items()):
        row = int(data.in_input(np.array([position]))[0]) + 1
        summary.fields["doubtful_rows"].append(
            {
                "row": row,
                "prediction": target.plain_label(doubt["suggestion"]),
                "confidence": doubt["confidence"],
                "suspicion": doubt["suspicion"],
                "label": target.plain_label(doubt["label"]),
            }
        )
        if rank < _ROWS_SHOWN:
            name = ""
            if row_names is not None:
                name = f" ({level_name(row_names.iloc[position])[:_MOST_NAME_LETTERS]})"
            words = target.doubt_in_words(doubt["label"], doubt["suggestion"], doubt["confidence"])
            summary.add("", f"row {row:,}{name}: {words}")


def _row_names(data: Dataset, schema: Schema) -> pd.Series | None:
    """Return the first column of text that was left out of the fit and can name every row."""
    for name, reason in schema.left_out.items():
        if reason in (CONSTANT, EMPTY) or name in data.hidden or name not in data.columns.names:
            continue
        values = data.columns[name]
        if not pd.api.types.is_numeric_dtype(values.dtype) and values.notna().all():
            return values
    return None
