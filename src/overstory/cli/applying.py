"""`overstory apply`: place new rows on a saved map."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from overstory.arrays import Array
from overstory.cli import outputs
from overstory.cli.loading import Loaded
from overstory.cli.request import ApplyRequest
from overstory.cli.source import opened
from overstory.cli.summary import Summary
from overstory.errors import warn
from overstory.methods.base import MapEstimator
from overstory.methods.named import title_of
from overstory.quality.preservation import vote
from overstory.reports import findings
from overstory.reports.unseen_categories import warn_of_unseen_categories
from overstory.store.archive import load
from overstory.tables.columns import level_name
from overstory.tables.names import match_names
from overstory.tables.sampling import subsample_rows
from overstory.tables.target import Target
from overstory.views.explorer.content import Content

_ROWS_SHOWN = 100_000
_ROWS_SCORED = 20_000


def run_apply(request: ApplyRequest, warned: list[str]) -> Summary:
    model = load(request.model).set_params(n_jobs=request.jobs or -1)
    with opened(request, _ROWS_SHOWN) as source:
        loaded = _spelt_as_in_training(source.loaded, model)
        points = model.transform(loaded.features)
        warn_of_unseen_categories(model.schema_, loaded.columns)
        source.write_rows(model, points)

    title, target = title_of(model), model._target
    said = f"{source.n_rows:,} rows on a saved {title} map of {len(model.embedding_):,}"
    summary = Summary()
    summary.add(
        "Placed", said, file=str(request.file), model=str(request.model), rows=source.n_rows
    )
    labels = None
    if target is not None and target.name in loaded.columns.names:
        labels = loaded.columns[target.name]
        _score(summary, model.embedding_[target.labelled], target, points, labels)
    verdicts = [(str(heading), text) for heading, text in summary.lines]
    outputs.write_pictures(request, lambda: _draw(request.name, said, model, points, labels))
    outputs.write_pages(request, loaded, lambda: _content(model, loaded, points, verdicts), warned)
    summary.add_written(request.out)
    return summary


def _spelt_as_in_training(loaded: Loaded, model: MapEstimator) -> Loaded:
    """The page ties columns to the forest by name, also those that it must hide."""
    known = [*model.schema_.names, *([model._target.name] if model._target else [])]
    new = {met: name for name, met in match_names(known, loaded.columns.names).items()}
    hidden = [new.get(name, name) for name in loaded.hidden]
    return replace(loaded, columns=loaded.columns.renamed(new), hidden=hidden)


def _score(
    summary: Summary, known: Array, target: Target, points: Array, labels: pd.Series
) -> None:
    """Add how well the training rows around each new row tell its target."""
    some = np.flatnonzero(labels.notna())
    some = some[subsample_rows(len(some), _ROWS_SCORED)]
    if not len(some):
        return
    guesses = vote(known, target.values, points[some], 5, target.classes is not None)
    if target.classes is not None:
        names = np.array(list(map(level_name, target.classes)))
        score = float(np.mean(names[guesses] == labels.iloc[some].map(level_name).to_numpy(str)))
    elif pd.api.types.is_numeric_dtype(labels.dtype):
        misses = (guesses - labels.iloc[some].to_numpy(float)) / np.ptp(target.values)
        score = float(1 - np.mean(misses**2) / np.var(target.values / np.ptp(target.values)))
    else:
        warn(f"'{target.name}' is not plain numbers here, so the new rows were not scored.")
        return
    summary.add(
        "Held out",
        f"neighbours tell '{target.name}' with {findings.score_in_words(score, target)}",
        held_out_score=score,
        chance_score=float(target.chance),
    )


def _draw(
    name: str, said: str, model: MapEstimator, points: Array, labels: pd.Series | None
) -> Any:
    from overstory.views.held_out import over_training

    return over_training(model.embedding_, model._target, points, labels, name, f"{said}.")


def _content(
    model: MapEstimator, loaded: Loaded, points: Array, verdicts: list[tuple[str, str]]
) -> Content:
    forest = getattr(getattr(model, "kernel_", None), "ensemble", None)
    return Content(
        subtitle=f"{len(points):,} new rows over the training rows, which are grey",
        table=loaded.columns,
        schema=model.schema_,
        target=None,
        held_out=np.zeros(len(points), bool),
        maps=[{"name": "", "points": points, "backdrop": model.embedding_}],
        forest=forest and (forest(), loaded.features),
        colour_by=model._target.name if model._target else None,
        verdicts=verdicts,
        recipe=[" ".join(repr(model).split())],
    )
