"""Training rows beside rows that a map never saw, over the cells of its classes."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from overstory.errors import InputError
from overstory.explanation.rows.labels import readable_labels
from overstory.quality.inputs import as_map
from overstory.support.arrays import Array
from overstory.tables.columns.categories import level_name
from overstory.tables.frames import Columns
from overstory.tables.targets.base import Target
from overstory.tables.targets.reading import as_series, read_target
from overstory.tables.targets.survival import SurvivalTarget
from overstory.views.maps.curves import CurvePanel
from overstory.views.maps.figure import draw_map
from overstory.views.maps.panel import Panel
from overstory.views.maps.survival import curves_of_new_rows, risk_nearby


def voronoi(
    points: Any, labels: Any, held_out_points: Any, held_out_labels: Any, *, cells: Any = None
) -> Figure:
    """Draw a map's training rows and held-out rows side by side.

    Each class's cell is the part of the plane nearest to the mean of its training rows.

    Parameters
    ----------
    points : array of shape (rows, dimensions)
        A map, from any library.
    labels : array-like
        Each row's class. Rows with none are skipped.
    held_out_points : array of shape (rows, dimensions)
        The locations of rows that the map did not learn from.
    held_out_labels : array-like
        Their classes.
    cells : array-like or None, default=None
        With several centres a class, the model's `assignments_`.

    Returns
    -------
    matplotlib.figure.Figure
        The picture. It needs no display, and shows itself in a notebook.

    See Also
    --------
    overstory.CentroidEncoder

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> points = ov.TSNE().fit_transform(X)
    >>> figure = ov.plots.voronoi(points[::2], y[::2], points[1::2], y[1::2])
    """
    labels = as_series(labels)
    held_out_labels = as_series(held_out_labels)
    points = as_map(points, len(labels))
    held_points = as_map(held_out_points, len(held_out_labels))
    if held_points.shape[1] != points.shape[1]:
        raise InputError(f"The map has {points.shape[1]} axes, and its held-out rows do not.")
    target = read_target(labels, len(points))
    row_cells = np.full(len(points) + len(held_points), -1)
    if cells is None:
        row_cells[: len(points)][target.labelled] = target.values if target.is_categorical else -1
    elif len(cells) == len(points):
        row_cells[: len(points)] = cells
    else:
        raise InputError(f"The map has {len(points):,} rows, and cells has {len(cells):,}.")
    values = pd.concat([labels, held_out_labels], ignore_index=True).rename(target.name)
    is_held_out = np.arange(len(row_cells)) >= len(points)
    panels = split_panels(values, target.is_categorical, is_held_out, row_cells)
    subtitle = "Judge the map by the held-out rows, which took no part in making it."
    return draw_map(np.vstack([points, held_points]), panels, f"Mapped by {target.name}", subtitle)


def over_training(
    training_points: Array,
    target: Target | None,
    new_points: Array,
    labels: pd.Series | None,
    title: str,
    note: str,
    colours: Sequence[pd.Series] = (),
    table: Columns | None = None,
    hidden: Collection[str] = (),
) -> Figure:
    """Draw a map's training rows, and then new rows over them, for each target.

    `labels` and `colours` are columns of the new rows, whose `table` may hold the other targets.
    """
    points = np.vstack([training_points, new_points])
    is_new = np.arange(len(points)) >= len(training_points)
    training_note = f"{len(training_points):,} training rows"
    new_note = f"{len(new_points):,} new rows"
    panels: list[Panel | CurvePanel] = []
    has_new_rows = False
    for at, each in enumerate([] if target is None else target.all):
        if set(each.all_columns) & set(hidden):
            continue
        if at:
            labels = None if table is None else readable_labels(each, table)
        if labels is not None and not each.can_score(labels):
            labels = None
        if isinstance(each, SurvivalTarget):
            values = risk_nearby(each, training_points, points)
        else:
            values = _with_new_labels(each, labels).reindex(range(len(points)))
        panels.append(Panel(values, training_note, each.is_categorical, "no label", ~is_new))
        if labels is not None or isinstance(each, SurvivalTarget):
            panels.append(Panel(values, new_note, None, "no label", is_new, backdrop=True))
            has_new_rows = True
        if isinstance(each, SurvivalTarget) and labels is not None and labels.notna().any():
            panels.append(curves_of_new_rows(each, labels))
    if not has_new_rows:
        values = pd.Series(pd.Categorical.from_codes(np.where(is_new, 0, -1), ["new"]))
        placed = values.rename("Placed")
        panels.append(Panel(placed, new_note, None, "no label", is_new, backdrop=True))
    for column in colours:
        padded = column.set_axis(np.flatnonzero(is_new)).reindex(range(len(points)))
        panels.append(Panel(padded, new_note, None, "missing", is_new, backdrop=True))
    is_paired = target is not None and bool(target.others)
    return draw_map(points, panels, title, note, 2 if is_paired else None)


def _with_new_labels(target: Target, labels: pd.Series | None) -> pd.Series:
    """Return the training rows' labels, and then any of the new rows."""
    if labels is None:
        return target.as_column()
    parts = [target.as_column(), labels]
    if target.is_categorical:
        parts = [part.astype(object).map(level_name, "ignore") for part in parts]
    return pd.concat(parts, ignore_index=True).rename(target.name)


def split_panels(values: pd.Series, categorical: bool, is_held: Array, cells: Array) -> list[Panel]:
    """Return a panel of the training rows and one of the held-out rows, in the same colours."""
    return [
        Panel(values, f"{only.sum():,} {note}", categorical, "no label", only, cells)
        for note, only in (("training rows", ~is_held), ("held-out rows", is_held))
    ]
