"""`overstory apply`: place new rows on a saved map."""

from typing import Any

from overstory.cli import outputs
from overstory.cli.request import ApplyRequest
from overstory.cli.source import opened
from overstory.cli.summary import Summary
from overstory.methods.base import MapEstimator
from overstory.reports import findings
from overstory.reports.map_result import title_of
from overstory.store.archive import load
from overstory.views.explorer.placed import placed_content
from overstory.workflow.applying import Applied, apply_map

_ROWS_SHOWN = 100_000


def run_apply(request: ApplyRequest, warned: list[str]) -> Summary:
    model = load(request.model).set_params(n_jobs=request.jobs or -1)
    with opened(request, _ROWS_SHOWN, model) as source:
        applied = apply_map(model, source.data)
        source.write_rows(model, applied.points)

    data, target = applied.data, model.fit_info().target
    said = f"{data.n_total:,} rows on a saved {title_of(model)} map of {len(model.embedding_):,}"
    summary = Summary()
    summary.add("Placed", said, file=str(request.file), model=str(request.model), rows=data.n_total)
    if target is not None and applied.score is not None:
        in_words = findings.score_in_words(applied.score, target, applied.auc)
        summary.add(
            "Held out",
            f"neighbours tell '{target.name}' with {in_words}",
            held_out_rows=applied.n_scored,
            held_out_score=applied.score,
            **({} if applied.auc is None else {"held_out_auc": applied.auc}),
            chance_score=float(target.chance),
        )
    verdicts = [(str(heading), text) for heading, text in summary.lines]
    shown = model, data.features, data.columns, applied.points, verdicts
    outputs.write_pictures(request, lambda: _draw(request.name, said, model, applied))
    outputs.write_pages(request, data, lambda: placed_content(*shown), warned)
    summary.add_written(request.out)
    return summary


def _draw(name: str, said: str, model: MapEstimator, applied: Applied) -> Any:
    from overstory.views.held_out import over_training

    target = model.fit_info().target
    return over_training(model.embedding_, target, applied.points, applied.labels, name, f"{said}.")
