"""The content of a page that shows one model's map."""

import numpy as np
import pandas as pd

from overstory.explanation.explanation import Explanation
from overstory.explorer.payload.content import Content
from overstory.explorer.payload.findings import Findings
from overstory.reports import neighbors_kept
from overstory.reports.predictions import predictions
from overstory.reports.report import Report
from overstory.reports.scores import settings_in_words
from overstory.runtime import progress
from overstory.support.arrays import Array
from overstory.tables.columns.base import level_name
from overstory.tables.targets.base import Target


def content_of(found: Explanation, report: Report, novelty: Array | None = None) -> Content:
    result = found.result
    target, forest, verdicts = result.target, result.info.forest, list(report.verdicts)
    derived, kept = {}, report.kept
    with progress.bar("Scoring each row", 1):
        if target is not None:
            derived = _judged(found, target)
        findings = Findings.of(found, novelty)
        if kept is None:
            kept, _, _, near = neighbors_kept.kept_where_it_matters(result, report.ranking)
            verdicts.append(("Neighbours", near))
    by = f", {'mapped' if report.supervised else 'coloured'} by {target.name}" if target else ""
    return Content(
        subtitle=f"{report.title} of {len(result.points):,} rows{by}",
        table=result.columns,
        schema=result.model.schema_,
        target=target,
        held_out=result.held_out,
        maps=[{"name": report.title, "points": result.points}],
        forest=None if forest is None else (forest.ensemble, result.features),
        derived=derived | {"Neighbours kept": pd.Series(kept.round(3))},
        ranking=report.ranking,
        ranking_unit=report.ranking_unit,
        linked=report.linked,
        findings=findings,
        verdicts=verdicts,
        recipe=[f"{report.title}: {settings_in_words(report.settings)}"],
    )


def _judged(found: Explanation, target: Target) -> dict[str, pd.Series]:
    """The prediction is the model's own if it makes any, and otherwise the judge's."""
    judged, is_own = found.judged, found.judge is not None and found.judge.is_own
    predicted = None if is_own else predictions(found.result)
    if judged is None:
        return {} if predicted is None else _predicted(predicted, target)
    own = _predicted(judged["prediction"] if predicted is None else predicted, target)
    return own | {"Suspicion": judged["suspicion"].round(3).astype(np.float32)}


def _predicted(predicted: pd.Series, target: Target) -> dict[str, pd.Series]:
    if target.classes is None:
        errors = np.full(len(predicted), np.nan)
        errors[target.labelled] = np.abs(predicted[target.labelled] - target.values)
        return {"Prediction": predicted, "Error": pd.Series(errors)}
    # The target's own order of classes gives a class one colour in both columns.
    truth = target.as_column()
    codes = pd.Index(list(map(level_name, target.classes))).get_indexer(
        predicted.astype("category").map(level_name)
    )
    wrong = np.full(len(predicted), -1)
    wrong[target.labelled] = codes[target.labelled] != target.values
    return {
        "Prediction": predicted.astype(truth.dtype if (codes >= 0).all() else object),
        "Error": pd.Series(pd.Categorical.from_codes(wrong, ["right", "wrong"])),
    }
