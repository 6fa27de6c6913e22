"""`overstory apply`: place new rows on a saved map."""

from dataclasses import replace
from functools import cache
from typing import Any

from overstory.api.saving import load
from overstory.cli import outputs
from overstory.cli.request import ApplyRequest
from overstory.cli.source import opened
from overstory.cli.summary import Summary
from overstory.explanation.rows.new_rows import NewRows, territory_of
from overstory.explorer.payload.placed import placed_content
from overstory.methods import internals
from overstory.methods.base import MapEstimator
from overstory.novelty.drift import LEVEL
from overstory.runtime import progress
from overstory.workflow.applying import Applied, apply_map
from overstory.workflow.placed import Placed

_ROWS_SHOWN = 100_000


def run_apply(request: ApplyRequest, warned: list[str]) -> Summary:
    model = load(request.model).set_params(n_jobs=request.jobs or -1)
    with opened(request, _ROWS_SHOWN, model) as source:
        applied = apply_map(model, source.data)
        measures = cache(lambda: _measures(model, applied))
        explained = None
        if request.explain:
            with progress.bar("Explaining the rows", 1):
                explained = measures().written()
        source.write_rows(Placed(model, applied.points, explained))

    data, target = applied.data, internals.fit_info(model).target
    title = internals.fit_info(model).title
    said = f"{data.n_total:,} rows on a saved {title} map of {len(model.embedding_):,}"
    summary = Summary()
    summary.add("Placed", said, file=str(request.file), model=str(request.model), rows=data.n_total)
    if target is not None and applied.score is not None:
        in_words = target.score_in_words(applied.score, applied.auc)
        summary.add(
            "Held out",
            f"neighbours tell '{target.name}' with {in_words}",
            held_out_rows=applied.n_scored,
            held_out_score=applied.score,
            **({} if applied.auc is None else {"held_out_auc": applied.auc}),
            chance_score=float(target.chance),
        )
    _add_novelty(summary, applied)
    verdicts = [(str(heading), text) for heading, text in summary.lines]
    shown = model, data.features, data.columns, applied.points, verdicts
    outputs.write_pictures(request, lambda: _draw(request.name, said, model, applied))
    outputs.write_pages(request, data, lambda: placed_content(*shown, measures()), warned)
    summary.add_written(request.out)
    return summary


def _measures(model: MapEstimator, applied: Applied) -> NewRows:
    territory = territory_of(model)
    territory = replace(territory, names=tuple(territory.names_without(applied.data.hidden)))
    internals.keep_regions(model, territory)
    return NewRows(model, territory, applied.data.features, applied.points, applied.labels)


def _add_novelty(summary: Summary, applied: Applied) -> None:
    if applied.novelty is None:
        summary.add(
            "Novelty", "needs a refit: the model is from an earlier version", novel_share=None
        )
        return
    share, n_judged = float((applied.novelty <= LEVEL).mean()), len(applied.judged)
    rows = "the rows" if n_judged == applied.data.n_total else f"a random {n_judged:,} rows"
    said = f"{share:.0%} of {rows} are unlike the training rows, where {LEVEL:.0%} is usual"
    summary.add("Novelty", said, novel_share=share)


def _draw(name: str, said: str, model: MapEstimator, applied: Applied) -> Any:
    from overstory.views.maps.held_out import over_training

    target, data = internals.fit_info(model).target, applied.data
    colours = [data.columns[one] for one in data.colours]
    return over_training(
        model.embedding_, target, applied.points, applied.labels, name, f"{said}.", colours
    )
