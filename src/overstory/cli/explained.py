"""The summary's lines on a map's regions, and on the labels in doubt."""

import numpy as np
import pandas as pd

from overstory.cli.summary import Summary
from overstory.explanation.regions.atlas import Atlas
from overstory.explanation.rows.judging import doubt_in_words
from overstory.tables.columns.base import CONSTANT, EMPTY, level_name
from overstory.tables.schema import Schema
from overstory.workflow.dataset import Dataset

_REGIONS_SHOWN, _ROWS_SHOWN, _LETTERS = 8, 3, 40


def add_regions(summary: Summary, atlas: Atlas) -> None:
    for at, line in enumerate(atlas.in_words(_REGIONS_SHOWN)):
        summary.add("" if at else "Regions", line)
    summary.fields["regions"] = [
        {
            "region": at,
            "name": name,
            "size": region.size,
            "rule": region.rule.text if region.rule.fits else None,
            "precision": region.rule.precision if region.rule.fits else None,
            "recall": region.rule.recall if region.rule.fits else None,
            "distinctive": list(region.marks.values()),
            "mix": region.shares or None,
            "mean": region.mean,
        }
        for at, (name, region) in enumerate(zip(atlas.names, atlas.regions, strict=True))
    ]


def add_doubtful(
    summary: Summary, found: pd.DataFrame | None, data: Dataset, schema: Schema
) -> None:
    """Rows are counted from 1, as in the page."""
    summary.fields["doubtful_rows"] = listed = []
    if found is None or data.target is None:
        return
    classify, known_by = data.target.classes is not None, _known_by(data, schema)
    for at, (position, one) in enumerate(zip(found.index, found.to_dict("records"), strict=True)):
        row = int(data.in_input(np.array([position]))[0]) + 1
        names = {key: level_name(one[key]) for key in ("label", "prediction") if classify}
        listed.append({"row": row, **one, **names})
        if at >= _ROWS_SHOWN:
            continue
        name = "" if known_by is None else f" ({level_name(known_by.iloc[position])[:_LETTERS]})"
        said = doubt_in_words(data.target, one["label"], one["prediction"], one["confidence"])
        summary.add("" if at else "Doubtful", f"row {row:,}{name}: {said}")


def _known_by(data: Dataset, schema: Schema) -> pd.Series | None:
    """Return the first column of text that names the rows."""
    for name, reason in schema.left_out.items():
        if (
            reason not in (CONSTANT, EMPTY)
            and name not in data.hidden
            and name in data.columns.names
        ):
            values = data.columns[name]
            if not pd.api.types.is_numeric_dtype(values.dtype) and values.notna().all():
                return values
    return None
