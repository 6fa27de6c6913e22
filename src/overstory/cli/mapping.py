"""`overstory map`: read the table, fit, and write what was asked for."""

from pathlib import Path

import pandas as pd

from overstory.cli.request import PICTURE_ENDINGS, MapRequest, find_column
from overstory.cli.summary import Outcome, Summary
from overstory.errors import InputError, listing
from overstory.tables.read import interpret, read_as_saved
from overstory.tables.write import with_map, write_table

_PANELS = 4


def run_map(request: MapRequest) -> Summary:
    saved = read_as_saved(
        request.file,
        encoding=request.encoding,
        delimiter=request.delimiter,
        decimal=request.decimal,
    )
    names = list(saved.columns)
    target = None if request.target is None else find_column(request.target, names, "--target")
    dropped = [find_column(name, names, "--drop") for name in request.drop]
    if target in dropped:
        raise InputError(f"'{target}' is the target, so it cannot be dropped.")
    table = interpret(saved.drop(columns=dropped), request.day_first)
    features = table.drop(columns=[] if target is None else target)
    for name in request.keep:
        _keep(features, find_column(name, list(features.columns), "--keep"))

    labels = None if target is None else table[target]
    if request.method not in ("rf-phate", "centroid-encoder"):
        from overstory.cli.unsupervised import map_without_labels

        outcome = map_without_labels(request, features, labels)
    elif labels is None:
        raise InputError(f"{request.method} needs a --target: one of {listing(names, 12)}.")
    elif request.method == "rf-phate":
        from overstory.cli.supervised import map_by_labels

        outcome = map_by_labels(request, features, labels)
    else:
        from overstory.cli.network import map_by_network

        outcome = map_by_network(request, features, labels)

    pictures = [path for path in request.outputs if path.suffix.lower() in PICTURE_ENDINGS]
    for path in request.outputs:
        if path not in pictures:
            write_table(with_map(saved, outcome.points), path)
    if pictures:
        _draw(request.file.name, pictures, table, outcome)
    return Summary(request, outcome, dropped)


def _keep(features: pd.DataFrame, name: str) -> None:
    """Give a column a type that is never taken for an identifier."""
    if pd.api.types.is_integer_dtype(features[name].dtype):
        features[name] = features[name].astype(float)
    elif pd.api.types.is_string_dtype(features[name]):
        features[name] = features[name].astype("category")


def _draw(name: str, paths: list[Path], table: pd.DataFrame, outcome: Outcome) -> None:
    from overstory.views.figures import save_figure
    from overstory.views.held_out import split_panels
    from overstory.views.map_figure import Panel, draw_map

    panels, target = [], outcome.target
    if target is not None:
        note = "target" if outcome.kept is None else "not used in the map"
        values, categorical = table[target.name], target.classes is not None
        if outcome.held_out is None or outcome.cells is None:
            panels.append(Panel(values, note, categorical, "no label"))
        else:
            panels += split_panels(values, categorical, outcome.held_out, outcome.cells)
        name += f", {'mapped' if outcome.kept is None else 'coloured'} by {target.name}"
    last = (
        []
        if outcome.kept is None
        else [Panel(pd.Series(outcome.kept, name="Neighbours kept"), "where to trust the map")]
    )
    for rank, variable in enumerate(
        list(outcome.top_variables)[: _PANELS - len(panels) - len(last)], 1
    ):
        panels.append(Panel(table[variable], f"no. {rank} in {outcome.ranked_by}"))
    figure = draw_map(outcome.points, panels + last, name, outcome.caption)
    for path in paths:
        save_figure(figure, path)
