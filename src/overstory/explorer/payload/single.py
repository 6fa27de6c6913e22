"""The content of a page that shows one model's map."""

from overstory.explanation.analysis import Analysis
from overstory.explanation.regions.wording import names_in_words
from overstory.explorer.payload.content import Content
from overstory.explorer.payload.findings import Findings
from overstory.explorer.payload.reasons import PageReasons
from overstory.reports.scores import settings_in_words
from overstory.runtime import progress
from overstory.tables.frames import names_or_positions


def content_of(analysis: Analysis) -> Content:
    result = analysis.result
    report = analysis.report
    target = result.target
    forest = result.info.forest
    verdicts = list(report.verdicts)
    with progress.bar("Scoring each row", 1):
        derived = analysis.measures.titled()
        other_predictions = analysis.measures.other_predictions()
        findings = Findings.of(analysis)
    if report.kept is None:
        verdicts.append(("Neighbours", analysis.kept_where_it_matters.full))
    subtitle = f"{report.title} of {len(result.points):,} rows"
    if target is not None:
        verb = "mapped" if report.supervised else "coloured"
        subtitle += f", {verb} by {names_in_words(target.all)}"
    return Content(
        subtitle=subtitle,
        table=result.columns,
        schema=result.model.schema_,
        target=target,
        held_out=result.held_out,
        maps=[{"name": report.title, "points": result.points}],
        forest=None if forest is None else (forest.ensemble, result.features),
        derived=derived,
        other_predictions=other_predictions,
        ranking=report.ranking,
        ranking_unit=report.ranking_unit,
        linked=report.linked,
        findings=findings,
        reasons=PageReasons.of(analysis),
        genes=() if result.genes is None else names_or_positions(result.genes),
        trust=analysis.trust,
        verdicts=verdicts,
        recipe=[f"{report.title}: {settings_in_words(report.settings)}"],
    )
