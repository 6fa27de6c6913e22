"""`overstory map`: read the table, fit, and write what was asked for."""

from functools import partial
from typing import Any

from overstory.cli import outputs
from overstory.cli.map_summary import add_doubtful, add_regions
from overstory.cli.request import PAGE, MapRequest
from overstory.cli.source import opened, policy_of
from overstory.cli.summary import Summary
from overstory.explanation.analysis import Analysis
from overstory.explanation.region_count import check_count
from overstory.explorer.payload.single import content_of
from overstory.methods import internals
from overstory.methods.given_map import GIVEN
from overstory.runtime import progress
from overstory.workflow.dataset import announce
from overstory.workflow.fitting import fit_map, make_model
from overstory.workflow.given import make_given
from overstory.workflow.placed import Placed


def run_map(request: MapRequest, warned: list[str]) -> Summary:
    policy = policy_of(request)
    method = request.method
    # Only a cluster reads a part of the table, and given points are never on one.
    with opened(request, 0 if method is None else policy.most_rows(method)) as source:
        data = source.data
        check_count(request.regions, data.n_rows)
        make = make_given if method is None else partial(make_model, method)
        model = make(data, policy, request.equal_weights, **request.settings())
        judges_rows = request.explain or bool(request.ending_in(PAGE) or request.report)
        result = fit_map(model, data, policy.sample, judges_rows)
        announce(data, model.schema_, request.task)
        analysis = Analysis(result, data.hidden, n_regions=request.regions)
        report = analysis.report
        with progress.bar("Explaining the map", 1):
            internals.keep_regions(model, analysis.atlas.territory)
            doubts = analysis.doubts_of_learnt
            explained = analysis.measures.written() if request.explain else None
        if request.save is not None:
            from overstory.api.saving import save

            save(model, request.save)
        source.write_rows(Placed(model, result.points, explained))

    summary = Summary()
    summary.add_table(
        "Explained" if method is None else "Mapped", request.file, data, model.schema_, data.n_total
    )
    n_fitted = len(model.embedding_)
    summary.fields["rows_fitted"] = n_fitted
    if n_fitted < data.n_total:
        sample_note = (
            f"a random {n_fitted:,} of the {data.n_total:,} rows; the others were placed on it"
        )
        report.verdicts.insert(0, ("Fitted on", sample_note))
    outputs.write_pictures(request, lambda: _draw(request.name, analysis, data.colours))
    with analysis.threads():
        outputs.write_pages(request, data, lambda: content_of(analysis), warned)
    summary.add_report(report)
    add_regions(summary, analysis.atlas, data)
    add_doubtful(summary, doubts, data, model.schema_)
    summary.add_verdict(analysis.trust, warned)
    summary.add_method(method or GIVEN, report)
    summary.add_written(request.written)
    return summary


def _draw(name: str, analysis: Analysis, colours: list[str]) -> Any:
    from overstory.views.maps.result import draw_result

    return draw_result(name, analysis, colours)
