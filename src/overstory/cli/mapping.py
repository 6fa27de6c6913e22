"""`overstory map`: read the table, fit, and write what was asked for."""

import numpy as np
import pandas as pd

from overstory.cli.console import notice, printable
from overstory.cli.request import PICTURE_ENDINGS, MapRequest, find_column
from overstory.cli.summary import Summary
from overstory.errors import InputError, listing, warn
from overstory.methods.rfphate import RFPHATE
from overstory.quality.leaks import gives_away
from overstory.tables.read import interpret, read_as_saved
from overstory.tables.write import with_map, write_table

_TOP_VARIABLES = 5
_VARIABLES_DRAWN = 3


def run_map(request: MapRequest) -> Summary:
    saved = read_as_saved(
        request.file,
        encoding=request.encoding,
        delimiter=request.delimiter,
        decimal=request.decimal,
    )
    names = list(saved.columns)
    if request.target is None:
        raise InputError(f"Name the column to explain with --target: one of {listing(names, 12)}.")
    target = find_column(request.target, names, "--target")
    dropped = [find_column(name, names, "--drop") for name in request.drop]
    if target in dropped:
        raise InputError(f"'{target}' is the target, so it cannot be dropped.")
    table = interpret(saved.drop(columns=dropped), request.day_first)
    features = table.drop(columns=target)
    for name in request.keep:
        _keep(features, find_column(name, list(features.columns), "--keep"))

    model = RFPHATE(
        request.dims,
        n_estimators=request.trees or "auto",
        task=request.task,
        n_jobs=request.jobs or -1,
        random_state=request.seed,
    ).fit(features, table[target])
    summary = _summarise(request, model, dropped)
    _comment(request, model, table, summary)
    _write(request, model, saved, table, summary)
    return summary


def _keep(features: pd.DataFrame, name: str) -> None:
    """Give a column a type that is never taken for an identifier."""
    if pd.api.types.is_integer_dtype(features[name].dtype):
        features[name] = features[name].astype(float)
    elif pd.api.types.is_string_dtype(features[name]):
        features[name] = features[name].astype("category")


def _summarise(request: MapRequest, model: RFPHATE, dropped: list[str]) -> Summary:
    schema, target = model.schema_, model.kernel_.target_
    importances = model.feature_importances_
    ranked = sorted(schema.positions, key=lambda position: -importances[position])
    return Summary(
        file=str(request.file),
        method="rf-phate",
        rows=len(model.embedding_),
        unlabelled_rows=int((~target.labelled).sum()),
        columns_used=[column.name for column in schema.columns],
        left_out=dict.fromkeys(dropped, "dropped") | schema.left_out,
        target=target.name,
        task=model.task_,
        classes=None if target.classes is None else len(target.classes),
        oob_score=model.oob_score_,
        chance_score=model.chance_score_,
        top_variables={schema.names[at]: float(importances[at]) for at in ranked[:_TOP_VARIABLES]},
        settings={
            "trees": model.n_estimators_,
            "t": model.t_,
            "dims": request.dims,
            "seed": request.seed,
        },
        written=[str(path) for path in request.outputs],
    )


def _comment(request: MapRequest, model: RFPHATE, table: pd.DataFrame, summary: Summary) -> None:
    """Say what was decided for the user, and what should make them doubt the map."""
    schema, target = model.schema_, model.kernel_.target_
    for message in schema.notices:
        notice(printable(message))
    if request.task == "auto" and pd.api.types.is_numeric_dtype(table[target.name].dtype):
        if target.classes is not None and len(target.classes) > 2:
            notice("The target's values were taken as classes. For numbers: --task regression.")
        elif target.classes is None and not (target.values % 1).any():
            notice("The target's values were taken as amounts. For classes: --task classification.")

    margin = np.sqrt(summary.chance_score * (1 - summary.chance_score) / len(target.values))
    if summary.oob_score <= summary.chance_score + 2 * margin:
        warn(
            f"The forest predicts '{target.name}' no better than chance, so groups in this map "
            "say little about it."
        )
    for column in schema.columns:
        if column.name in summary.top_variables and gives_away(
            column.encode(table[column.name]), target
        ):
            warn(
                f"'{column.name}' alone gives '{target.name}' away. If it is derived from the "
                "target, leave it out with --drop."
            )


def _write(
    request: MapRequest, model: RFPHATE, saved: pd.DataFrame, table: pd.DataFrame, summary: Summary
) -> None:
    pictures = [path for path in request.outputs if path.suffix.lower() in PICTURE_ENDINGS]
    for path in request.outputs:
        if path not in pictures:
            write_table(with_map(saved, model.embedding_), path)
    if not pictures:
        return

    from overstory.views.map_figure import Panel, draw_map, save_figure

    panels = [Panel(table[summary.target], "target", summary.classes is not None, "no label")]
    for rank, name in enumerate(list(summary.top_variables)[:_VARIABLES_DRAWN], 1):
        panels.append(Panel(table[name], f"no. {rank} in importance"))
    figure = draw_map(
        model.embedding_,
        panels,
        f"{request.file.name}, mapped by {summary.target}",
        f"RF-PHATE of {summary.rows:,} rows. Out-of-bag {summary.score_in_words()}.",
    )
    for path in pictures:
        save_figure(figure, path)
