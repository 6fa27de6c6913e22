"""`overstory map`: read the table, fit, and write what was asked for."""

from typing import Any

from overstory.cli import outputs
from overstory.cli.explained import add_doubtful, add_regions
from overstory.cli.request import PAGE, MapRequest
from overstory.cli.source import opened, policy_of
from overstory.cli.summary import Summary
from overstory.explanation.explanation import Explanation
from overstory.explorer.payload.single import content_of
from overstory.reports.report import Report, report_on
from overstory.runtime import progress
from overstory.workflow.dataset import announce
from overstory.workflow.fitting import fit_map, make_model
from overstory.workflow.placed import Placed

_DOUBTFUL_ROWS = 20


def run_map(request: MapRequest, warned: list[str]) -> Summary:
    policy = policy_of(request)
    with opened(request, policy.most_rows(request.method)) as source:
        data = source.data
        model = make_model(request.method, data, policy, **request.settings())
        result = fit_map(
            model, data, policy.sample, request.explain or bool(request.ending_in(PAGE))
        )
        announce(data, model.schema_, request.task)
        report, found = report_on(result), Explanation(result, data.hidden)
        with progress.bar("Explaining the map", 1):
            model.keep_regions(found.atlas.territory)
            doubtful = found.doubtful(_DOUBTFUL_ROWS)
            more = found.for_output() if request.explain else None
        if request.save is not None:
            from overstory.store.archive import save

            save(model, request.save)
        source.write_rows(Placed(model, result.points, more))

    summary = Summary()
    summary.add_table("Mapped", request.file, data, model.schema_, data.n_total)
    summary.fields["rows_fitted"] = n_fitted = len(model.embedding_)
    if n_fitted < data.n_total:
        how = f"a random {n_fitted:,} of the {data.n_total:,} rows; the others were placed on it"
        report.verdicts.insert(0, ("Fitted on", how))
    outputs.write_pictures(request, lambda: _draw(request.name, found, report, data.colours))
    outputs.write_pages(request, data, lambda: content_of(found, report), warned)
    summary.add_report(report)
    add_regions(summary, found.atlas)
    add_doubtful(summary, doubtful, data, model.schema_)
    summary.add_method(request.method, report)
    summary.add_written([*request.out, *filter(None, [request.save])])
    return summary


def _draw(name: str, found: Explanation, report: Report, colours: list[str]) -> Any:
    from overstory.views.maps.result import draw_result

    return draw_result(name, found, report, colours)
