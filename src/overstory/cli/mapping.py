"""`overstory map`: read the table, fit, and write what was asked for."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from overstory import progress
from overstory.cli import outputs
from overstory.cli.console import notice
from overstory.cli.loading import Loaded, announce
from overstory.cli.request import MapRequest
from overstory.cli.source import opened
from overstory.cli.summary import Summary
from overstory.methods.named import METHODS, make
from overstory.reports.map_result import MapResult
from overstory.reports.report import Report, report_on
from overstory.tables import stream
from overstory.tables.groups import grouped, groups_of
from overstory.tables.sampling import hold_out, subsample_rows
from overstory.tables.target import read_target
from overstory.views.explorer.single import content_of

_ROWS_AT_ONCE = 98_304
_PANELS = 4
_CANDIDATES = 12


def run_map(request: MapRequest, warned: list[str]) -> Summary:
    most = request.sample or METHODS[request.method].most_rows
    with opened(request, most) as source:
        loaded = source.loaded
        with source.growing():
            mapped, n_fitted = _fit(request, loaded, most)
        announce(request, loaded, mapped.model.schema_)
        report = report_on(mapped)
        if request.save is not None:
            from overstory.store.archive import save

            save(mapped.model, request.save)
        source.write_rows(mapped.model, mapped.points)

    summary = Summary()
    summary.add_table("Mapped", request.file, loaded, mapped.model.schema_, source.n_rows)
    summary.fields["rows_fitted"] = n_fitted
    if n_fitted < source.n_rows:
        how = f"a random {n_fitted:,} of the {source.n_rows:,} rows; the others were placed on it"
        report.verdicts.insert(0, ("Fitted on", how))
    outputs.write_pictures(request, lambda: _draw(request.name, mapped, report))
    outputs.write_pages(request, loaded, lambda: content_of(mapped, report), warned)
    summary.add_report(request.method, report)
    summary.add_written([*request.out, *filter(None, [request.save])])
    return summary


def _fit(request: MapRequest, loaded: Loaded, most: int) -> tuple[MapResult, int]:
    """Fit on at most `most` rows, and place the rest."""
    supervised = METHODS[request.method].supervised
    target = loaded.require_target(request.method) if supervised else loaded.target
    model = make(
        request.method,
        n_components=request.dims,
        n_estimators=request.trees,
        refine=request.refine,
        anchor=request.anchor_strength,
        task=target and target.task,
        scale=request.scale or loaded.usual_scale,
        epsilon=request.epsilon,
        n_pca=request.pca,
        n_centers=request.centers,
        n_jobs=request.jobs,
        random_state=request.seed,
    )
    rows = subsample_rows(loaded.n_rows, most, target, request.seed)
    held_out = np.ones(loaded.n_rows, bool)
    held_out[rows] = False
    rest = np.flatnonzero(held_out)
    if len(rest):
        notice(
            f"Fitting on a random {len(rows):,} of the {loaded.n_rows:,} rows. To change: --sample."
        )
    features, labels, groups = loaded.some(rows)
    target = target and grouped(target, loaded.features, loaded.groups)
    if request.method == "centroid-encoder" and target and labels is not None and not len(rest):
        held_out = hold_out(target, request.seed)
        labels = labels.mask(held_out)
    model.fit(features, labels if supervised else None, groups)
    if target is not None and not supervised:  # so that a saved map keeps its colours
        own = read_target(labels, len(rows), target.task)
        model._target = replace(own, groups=groups_of(target.groups, rows))

    points = np.empty((loaded.n_rows, request.dims))
    points[rows] = model.embedding_
    with progress.bar("Placing rows" if len(rest) else None, len(rest)) as advance:
        for start in range(0, len(rest), _ROWS_AT_ONCE):  # all at once would copy the table
            some = rest[start : start + _ROWS_AT_ONCE]
            points[some] = model.transform(stream.rows_of(loaded.features, some))
            advance(len(some))
    return MapResult(model, loaded.features, loaded.columns, points, target, held_out), len(rows)


def _draw(name: str, mapped: MapResult, report: Report) -> Any:
    from overstory.views.held_out import split_panels
    from overstory.views.map_figure import Panel, draw_map, unlike

    panels, target = [], mapped.target
    if target is not None:
        values, categorical = mapped.columns[target.name], target.classes is not None
        cells = getattr(mapped.model, "assignments_", None)
        if cells is None:
            note = "target" if report.supervised else "not used in the map"
            panels.append(Panel(values, note, categorical, "no label"))
        else:
            own = np.full(len(values), -1)
            own[slice(None) if len(cells) == len(own) else ~mapped.held_out] = cells
            panels += split_panels(
                values, categorical, mapped.held_out, np.where(categorical, own, -1)
            )
        name += f", {'mapped' if report.supervised else 'coloured'} by {target.name}"
    last = []
    if report.kept is not None:
        last = [Panel(pd.Series(report.kept, name="Neighbours kept"), "where to trust the map")]
    leaders = [mapped.columns[name] for name in list(report.ranking)[:_CANDIDATES]]
    for at in unlike(leaders)[: _PANELS - len(panels) - len(last)]:
        panels.append(Panel(leaders[at], f"no. {at + 1} in {report.ranked_by}"))
    caption = f"{report.title} of {len(mapped.points):,} rows. {report.headline}."
    return draw_map(mapped.points, panels + last, name, caption)
