"""The doubtful labels as the page holds them, with what it needs to accept or correct each."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from overstory.explanation.doubts.listing import Doubts
from overstory.tables.columns.categories import level_name
from overstory.tables.targets.classes import ClassTarget

#: The most doubtful labels that a page lists.
MOST_LISTED = 10_000


def describe_doubts(doubts: Doubts | None, in_page: pd.Index) -> dict[str, Any]:
    """Return the doubts' part of the payload, for a page that holds the rows `in_page`."""
    if doubts is None:
        return {"suspects": [], "suspectsNote": "", "doubts": None}
    held = doubts.rows[doubts.rows.index.isin(in_page)]
    listed = held.head(MOST_LISTED)
    sentences = replace(doubts, rows=listed).sentences(MOST_LISTED).values()
    rows = in_page.get_indexer(listed.index).tolist()
    return {
        "suspects": list(zip(rows, sentences, strict=True)),
        "suspectsNote": doubts.as_sentence,
        "doubts": {
            "target": doubts.target.name,
            "count": len(doubts.rows),
            "held": len(held),
            **_labels(doubts, listed),
        },
    }


def classes_by_name(doubts: Doubts) -> dict[str, Any] | None:
    """Return each class by the name that it has in the page, or None for a target of numbers."""
    if not isinstance(doubts.target, ClassTarget):
        return None
    return {level_name(label): label for label in pd.Index(doubts.target.classes).tolist()}


def _labels(doubts: Doubts, listed: pd.DataFrame) -> dict[str, Any]:
    """Return the labels and what is suggested in their place, as names of classes or as numbers."""
    columns = listed["label"], listed["suggestion"]
    if (classes := classes_by_name(doubts)) is not None:
        names, suggested = ([level_name(label) for label in column] for column in columns)
        return {"classes": list(classes), "labels": names, "suggestions": suggested}
    labels, suggestions = (list(map(doubts.target.plain_label, column)) for column in columns)
    return {
        "classes": None,
        # A new row's label may be infinite, for which JSON has no number.
        "labels": [label if np.isfinite(label) else str(label) for label in labels],
        "suggestions": list(map(_rounded, suggestions, labels)),
    }


def _rounded(suggestion: float, label: float) -> float:
    """Keep the digits that give three figures of the suggestion's distance from the label."""
    distance = abs(suggestion - label)
    if not 0 < distance < np.inf:
        return suggestion
    return round(suggestion, max(2 - int(np.floor(np.log10(distance))), 0))
