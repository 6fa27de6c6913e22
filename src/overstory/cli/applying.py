"""`overstory apply`: place new rows on a saved map."""

from dataclasses import replace
from functools import cache
from typing import Any

from overstory.api.saving import load
from overstory.cli import outputs
from overstory.cli.drift import verdict_fields
from overstory.cli.map_summary import add_doubtful
from overstory.cli.request import ApplyRequest
from overstory.cli.source import opened
from overstory.cli.summary import Summary
from overstory.explanation.rows.new_judging import NewJudge
from overstory.explanation.rows.new_rows import NewRows, territory_of
from overstory.explorer.payload.content import Content
from overstory.explorer.payload.placed import placed_content
from overstory.methods import internals
from overstory.methods.base import MapEstimator
from overstory.novelty.drift import LEVEL
from overstory.runtime import parallel, progress
from overstory.support.percentages import percent
from overstory.tables import stream
from overstory.tables.sampling import subsample_rows
from overstory.tables.targets.base import Target
from overstory.workflow.applying import Applied, Scored, apply_map
from overstory.workflow.drift import wording
from overstory.workflow.drift.kept import why_untestable
from overstory.workflow.drift.regions import region_shares
from overstory.workflow.placed import Placed
from overstory.workflow.placing_trust import trust_in_placing

_ROWS_SHOWN = 100_000
_MOST_LISTED = 4

_NEW_ROWS_JUDGED = 20_000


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

    data = applied.data
    info = internals.fit_info(model)
    target = info.target
    description = f"{data.n_total:,} rows on a saved {info.title} map of {len(model.embedding_):,}"
    summary = Summary()
    summary.add(
        "Placed", description, file=str(request.file), model=str(request.model), rows=data.n_total
    )
    if target is not None:
        _add_scores(summary, target, applied.scores)
    _add_drift(summary, model, applied)
    _add_regions(summary, model, applied)
    _add_novelty(summary, applied)
    verdicts = wording.with_headings([(str(heading), text) for heading, text in summary.lines])
    _add_doubtful_rows(summary, model, applied)  # The page has its own panel for these.

    trust = trust_in_placing(info, applied)

    def content() -> Content:
        placed = placed_content(
            model, data.features, data.columns, applied.points, verdicts, measures()
        )
        return replace(placed, trust=trust)

    outputs.write_pictures(request, lambda: _draw(request.name, description, model, applied))
    outputs.write_pages(request, data, content, warned)
    summary.add_verdict(trust, warned)
    summary.add_written(request.written)
    return summary


def _measures(model: MapEstimator, applied: Applied) -> NewRows:
    """Return the measures of the new rows, with region names that mention no hidden column."""
    territory = territory_of(model)
    territory = replace(territory, names=tuple(territory.names_without(applied.data.hidden)))
    internals.keep_regions(model, territory)
    return NewRows(model, territory, applied.data.features, applied.points, applied.labels)


def _add_scores(summary: Summary, target: Target, scores: dict[str, Scored]) -> None:
    if first := scores.get(target.name):
        summary.add(
            "Held out",
            f"neighbours tell '{target.name}' with {first.by_neighbors.in_words()}",
            held_out_rows=first.n_rows,
            **first.by_neighbors.fields("held_out"),
            chance_score=first.by_neighbors.chance,
        )
        if first.by_model is not None:
            in_words = f"predicts '{target.name}' with {first.by_model.in_words()}"
            summary.add("The model", in_words, **first.by_model.fields("model_held_out"))
    others = {name: each.by_neighbors for name, each in scores.items() if name != target.name}
    for name, score in others.items():
        summary.add("Held out", f"neighbours tell '{name}' with {score.in_words()}")
    if target.others:
        summary.fields["other_held_out_scores"] = {name: s.value for name, s in others.items()}
        summary.fields["other_chance_scores"] = {name: s.chance for name, s in others.items()}
    if scores:
        _add_learnt_rows(summary, next(iter(scores.values())))


def _add_learnt_rows(summary: Summary, scored: Scored) -> None:
    summary.fields |= {"learnt_rows_left_out": scored.n_left_out, "learnt_rows": scored.n_learnt}
    if scored.n_left_out:
        summary.add(
            "Not new", f"{scored.n_left_out:,} rows are training rows, so the scores leave them out"
        )
    elif scored.n_learnt:
        count = "all" if scored.n_learnt == scored.n_rows else f"about {scored.n_learnt:,}"
        summary.add("Not new", f"{count} of the rows are training rows, which flatters the scores")


def _add_drift(summary: Summary, model: MapEstimator, applied: Applied) -> None:
    changes = applied.changes
    if changes is None:
        summary.add("Drift", f"not tested: {why_untestable(model)}", drift=None)
        return
    columns = wording.column_table(changes).reset_index()
    fields = verdict_fields(changes) | {"columns": wording.records(columns[columns["drifted"]])}
    summary.add("Drift", wording.verdict(changes), drift=fields)
    summary.lines += wording.column_lines(changes, _MOST_LISTED)


def _add_regions(summary: Summary, model: MapEstimator, applied: Applied) -> None:
    """Add the regions' shares. One is said to have moved only if the rows have drifted."""
    shares = region_shares(model, applied.points, applied.data.hidden)
    summary.fields["region_shares"] = wording.records(shares)
    if len(shares) < 2 or applied.changes is None or not applied.changes.is_conclusive:
        return
    moved = shares[shares["moved"] & applied.changes.drifted].head(_MOST_LISTED)
    for at, region in enumerate(moved.itertuples()):
        text = f"{region.name}: {percent(region.after)} of rows, was {percent(region.before)}"
        summary.add("" if at else "Regions", text)
    if moved.empty:
        largest = 100 * (shares["after"] - shares["before"]).abs().max()
        summary.add("Regions", f"the largest move in a region's share is {largest:.1f} points")


def _add_novelty(summary: Summary, applied: Applied) -> None:
    if applied.novelty is None:
        summary.add(
            "Novelty", "needs a refit: the model is from an earlier version", novel_share=None
        )
        return
    share = float((applied.novelty <= LEVEL).mean())
    n_judged = len(applied.judged)
    rows = "the rows" if n_judged == applied.data.n_total else f"a random {n_judged:,} rows"
    verdict = f"{share:.0%} of {rows} are unlike the training rows, where {LEVEL:.0%} is usual"
    summary.add("Novelty", verdict, novel_share=share)


def _draw(name: str, description: str, model: MapEstimator, applied: Applied) -> Any:
    from overstory.views.maps.held_out import over_training

    target = internals.fit_info(model).target
    data = applied.data
    colours = [data.columns[column] for column in data.colours]
    return over_training(
        model.embedding_,
        target,
        applied.points,
        applied.labels,
        name,
        f"{description}.",
        colours,
        data.columns,
        data.hidden,
    )


def _add_doubtful_rows(summary: Summary, model: MapEstimator, applied: Applied) -> None:
    """Add the doubtful labels among the new rows, or among a sample of them if they are many."""
    data = applied.data
    target = internals.fit_info(model).target
    doubts = None
    if target is not None and applied.labels is not None and target.name not in data.hidden:
        rows = subsample_rows(len(applied.points), _NEW_ROWS_JUDGED)
        features = stream.rows_of(data.features, rows)
        judge = NewJudge(model, target, features, applied.points[rows], applied.labels.iloc[rows])
        with parallel.threads(model.n_jobs):
            doubts = judge.doubts(rows)
    add_doubtful(summary, doubts, data, model.schema_)
