"""`overstory drift`: say whether a later table differs from an earlier one, or from a model's."""

import zipfile
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from overstory.api.saving import load
from overstory.cli import outputs
from overstory.cli.request import PAGE, TABLES, DriftRequest
from overstory.cli.source import opened, policy_of
from overstory.cli.summary import Summary
from overstory.errors import InputError, silenced, warn
from overstory.explanation.analysis import Analysis
from overstory.files.write import write_table
from overstory.methods.base import MapEstimator
from overstory.runtime import parallel, progress
from overstory.tables import stream
from overstory.tables.frames import names_or_positions
from overstory.tables.names import bare
from overstory.workflow.dataset import Dataset
from overstory.workflow.drift import wording
from overstory.workflow.drift.changes import Changes, find_changes
from overstory.workflow.drift.kept import sides_of_model
from overstory.workflow.drift.page import content_for, map_of
from overstory.workflow.drift.sides import MOST_ROWS, Sides, sides_of_tables
from overstory.workflow.drift.slices import find_slices
from overstory.workflow.roles import find_column, find_columns


def run_drift(request: DriftRequest, warned: list[str]) -> Summary:
    policy = policy_of(request)
    sides = _from_model(request) if _is_model(request.old) else _from_tables(request)
    with parallel.threads(policy.n_jobs), progress.bar("Comparing", 1):
        changes = find_changes(sides, policy.seed)
        slices = find_slices(changes, policy.seed)
    if not changes.is_conclusive:
        warn(f"Drift: {wording.verdict(changes)}.")
    lines = wording.summary_lines(changes, slices)
    columns = wording.column_table(changes).reset_index()
    summary = Summary(lines=list(lines))
    summary.fields = {
        "old": str(request.old),
        "file": str(request.file),
        "old_rows": sides.totals[0],
        "rows": sides.totals[1],
        **verdict_fields(changes),
        "auc": changes.auc,
        "columns": wording.records(columns),
        "links": wording.records(wording.link_table(changes)),
        "slices": wording.records(wording.slice_table(slices)),
        "left_out": sides.left_out,
    }

    for path in request.ending_in(TABLES):
        write_table(columns.astype({"before": "string", "after": "string"}), path)
    analysis = cache(lambda: map_of(changes, policy))
    title = f"{request.old.name} and {request.name}"
    written = list(request.out)
    try:
        outputs.write_pictures(request, lambda: _draw(title, analysis()))
        if paths := request.ending_in(PAGE):
            content = content_for(analysis(), lines)
            content.title = title
            content.warnings = list(dict.fromkeys([*content.warnings, *warned]))
            if not request.hide:  # Another option may name a hidden column.
                content.recipe.append(request.as_typed())
            page = content.page()
            for path in paths:
                page.save(path)
    except InputError as error:  # The verdict stands, though the rows may be too few to map.
        warn(f"No map was written. {error}")
        written = list(request.ending_in(TABLES))
    summary.fields["written"] = []
    if written:
        summary.add_written(written)
    return summary


def verdict_fields(changes: Changes) -> dict[str, Any]:
    """`drifted` is None if there was too little to tell."""
    return {
        "drifted": changes.drifted if changes.is_conclusive else None,
        "p_value": changes.p_value,
        "tiny": changes.is_tiny,
        "moved_on": wording.clock_spans(changes),
        "wandering": changes.wandering,
    }


def _is_model(path: Path) -> bool:
    if not (path.is_file() and zipfile.is_zipfile(path)):
        return path.suffix == ".overstory"
    with zipfile.ZipFile(path) as archive:
        return "model.json" in archive.namelist()


def _read(request: DriftRequest, file: Path, model: MapEstimator | None = None) -> Dataset:
    """Read all of a file's columns, since one that is dropped or hidden may be in only one file."""
    with opened(
        replace(request, file=file, drop=(), hide=(), group=None), MOST_ROWS, model
    ) as source:
        return source.data


def _from_tables(request: DriftRequest) -> Sides:
    old, new = _read(request, request.old), _read(request, request.file)
    names = list(dict.fromkeys([*old.columns.names, *new.columns.names]))
    find_columns(request.drop, names, "--drop")  # This raises if neither file has one.
    dropped = [name for name in names if bare(name) in map(bare, request.drop)]
    return sides_of_tables(
        stream.without(old.features, dropped),
        stream.without(new.features, dropped),
        None if request.group is None else find_column(request.group, names, "--group"),
        find_columns(request.hide, names, "--hide"),
        request.seed,
        old.text.columns,
    )


def _from_model(request: DriftRequest) -> Sides:
    if request.keep or request.text or request.no_text:
        raise InputError(
            "A model reads columns as it did in training, so --keep, --text and --no-text are "
            "only for two tables."
        )
    model = load(request.old)
    new = _read(request, request.file, model)
    names = list(dict.fromkeys([*names_or_positions(new.features), *model.schema_.names]))
    hidden = find_columns(request.hide, names, "--hide")
    dropped = find_columns(request.drop, names, "--drop")
    groups = None
    if request.group is not None:
        groups = new.columns[find_column(request.group, new.columns.names, "--group")]
    sides = sides_of_model(model, new.features, groups, [*hidden, *dropped], request.seed)
    return replace(sides, n_hidden=len(hidden))


def _draw(name: str, analysis: Analysis) -> Any:
    from overstory.views.maps.result import draw_result

    with silenced():
        return draw_result(name, analysis, [])
